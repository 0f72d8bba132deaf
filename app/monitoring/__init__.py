"""Whether the parts are alive, and how the work is going."""
