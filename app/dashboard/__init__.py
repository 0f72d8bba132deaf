"""A market's figures over time."""
