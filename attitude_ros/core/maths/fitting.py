"""What lets the fit run the core's own code on symbols, and so differentiate it.

Code that is fitted may not branch on a float. It uses `min`, `max` and these, which fit/tracing.py replaces.
"""


def is_active(weight: float) -> bool:
    """Guards a step that changes nothing when its weight is zero. The fit always takes the step."""
    return weight > 0.0


def exceeds(value: float, limit: float) -> float:
    """A comparison as a number: 1 or 0."""
    return 1.0 if value > limit else 0.0


def detached(value: float) -> float:
    """The value itself, through which the fit passes no gradient."""
    return value


def has_vector_unit() -> bool:
    """Computers with doubles have one, and update whole rows faster than half a matrix, to the same bit."""
    return 1.0 + 1e-10 > 1.0
