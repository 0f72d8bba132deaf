"""The versions of the rules for grids and stores. A result records its version, so that it can be cleared again."""

FIRST_RULES = 1
"""An export earns its full price, and a store may charge and discharge at full power at once."""
CURRENT_RULES = 2
"""An export earns at most the import price, and a store's two flows share a slot's time."""
