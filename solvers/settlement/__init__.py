"""Settles a whole community on its meters: pooled, or shared by a key."""
