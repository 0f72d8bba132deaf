"""Who takes part, how they prove it, and the log of what they did."""
