"""Carries a distributed clearing's messages between the worker and the bidders' agents, through the database."""
