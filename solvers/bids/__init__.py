"""What the mechanisms' bids have in common: orders, sizes, drafts from files, and synthetic profiles."""
