"""Bounds on input, well above real use. Past them a document is refused before any work is done."""

MOST_SLOTS = 2_000
MOST_DEVICES = 200
MOST_NESTING = 20
LARGEST_NUMBER = 1e12
LARGEST_SOLVED_NUMBER = 1e8
"""In a sent bid that shares a numerical program with others. Far larger ones drown theirs in rounding error."""
LARGEST_KW_PER_K = 1e5
LARGEST_OUTPUT_RATIO = 1e3
LONGEST_NAME = 100
MOST_MODEL_FIELDS = 50

# Of a document that is sent to a server. Parsed, a value takes up to a hundred times its length.
MOST_SENT_VALUES = 2_000_000
MOST_SENT_CONTAINERS = 400_000
MOST_SENT_KEYS = 100_000
