"""Uploaded prices and weather, and how they reach auctions."""
