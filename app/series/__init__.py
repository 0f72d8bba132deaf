"""Reads prices, loads, readings and weather from a file onto a market's slots. Nothing here touches the database."""
