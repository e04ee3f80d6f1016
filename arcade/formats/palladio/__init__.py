"""Reads models of the Palladio Component Model."""
