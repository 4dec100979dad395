"""Time in the machine is a whole number of ticks. A tick is one T-state of the 8085."""

TICKS_PER_SECOND = 3_072_000


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_SECOND)


def seconds(ticks: int) -> float:
    return ticks / TICKS_PER_SECOND


def nanoseconds(ticks: int) -> int:
    """Rounds to the nearest nanosecond."""
    return (ticks * 10**9 + TICKS_PER_SECOND // 2) // TICKS_PER_SECOND
