"""When a figure is so far from its history that someone should look again. A doubt refuses nothing."""

FAR_FACTOR = 10
"""A slipped decimal point gives this much, and a wrong unit more."""
# A price that moved by exactly one decimal place must count, whatever its last digits.
_NEARLY = 0.999


def is_far_above(size: float | None, usual: float | None) -> bool:
    """False where either is unknown, or there is no history to speak of."""
    return size is not None and usual is not None and usual > 0 and size >= _NEARLY * FAR_FACTOR * usual


def is_far_off(size: float | None, usual: float | None) -> bool:
    """Far above, or far below. Nothing at all is far below any usual size."""
    return is_far_above(size, usual) or is_far_above(usual, size) or (size == 0 and bool(usual))
