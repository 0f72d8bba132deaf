"""Auctions, from opening to the frozen case."""
