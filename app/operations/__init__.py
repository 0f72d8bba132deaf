"""The sweep that finds due work, and whether the parts are alive."""
