"""Cooperative games among kinds of identical players. A coalition is a count of each kind."""
