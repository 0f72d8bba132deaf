"""Uploaded prices and weather, and the series of a config that they fill."""
