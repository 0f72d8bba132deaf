"""Checks the stored records against one another, and changes nothing."""
