"""Runs requests on simulated hardware. It shares no solving code with the exact prediction."""
