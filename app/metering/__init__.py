"""Meter readings, and the settlement of what they show against the awards."""
