"""Sealed, versioned bids."""
