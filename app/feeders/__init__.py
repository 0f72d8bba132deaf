"""Turns a utility's description of a feeder into the network market's `power` config."""
