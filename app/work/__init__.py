"""Background work: what is due, who holds it, and how a run ends."""
