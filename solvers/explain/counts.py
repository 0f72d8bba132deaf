"""Numbers with their nouns, for sentences."""


def counted(count: int, noun: str) -> str:
    """As in "1 slot" and "1,200 slots"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def days_are(count: int) -> str:
    return "1 day is" if count == 1 else f"{count} days are"
