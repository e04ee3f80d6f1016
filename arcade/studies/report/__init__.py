"""Runs the analyses that a report shows."""
