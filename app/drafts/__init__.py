"""Bids made from a member's files, for it to review. Nothing here is stored or sent."""
