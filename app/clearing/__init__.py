"""Clearing runs and their published results."""
