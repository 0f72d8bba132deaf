"""Bounds on input, well above real use. Past them a document is refused before any work is done."""

MOST_SLOTS = 2_000
MOST_DEVICES = 200
MOST_NESTING = 20
LARGEST_NUMBER = 1e12
LONGEST_NAME = 100
