"""Day-ahead demand response: hubs sell load reductions along a falling price line, at the game's Nash equilibrium."""
