"""Sealed bids, standing bids, drafts from files, and the rounds of a distributed clearing."""
