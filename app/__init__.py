"""The market's life, from a participant's key to the posted payment."""
