"""Counters that cannot overflow."""

COUNT_LIMIT = 1000000000  # a board's small integers still hold it


def increment(count: int) -> int:
    return min(count + 1, COUNT_LIMIT)
