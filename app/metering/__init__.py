"""Meter readings, and whose they are."""
