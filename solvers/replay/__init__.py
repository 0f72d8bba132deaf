"""Runs a community's past under each way of sharing, with the code that bids, clears and settles live."""
