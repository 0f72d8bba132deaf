"""A home or a building in plain words, and what it will take and give on a day."""
