"""Bids by time of day that enter every auction of a market."""
