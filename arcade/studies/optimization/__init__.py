"""Finds the cheapest design that meets a target, or the design with the best measure."""
