"""Small helpers on single numbers."""

from math import atan2, cos, sin

PI = 3.141592653589793


def square(value: float) -> float:
    return value * value


def clamp(value: float, limit: float) -> float:
    return max(-limit, min(value, limit))


def follow(mean: float, value: float, dt: float, tau: float) -> float:
    """One step of a first-order low-pass filter. With tau the time so far, it is the running mean."""
    return mean + (value - mean) * dt / (tau + dt)


def pace(dt: float, tau: float) -> float:
    """The share of the way to a new value that `follow` goes."""
    return dt / (tau + dt)


def wrap_angle(angle: float) -> float:
    """The same direction, in [-pi, pi]."""
    if abs(angle) <= PI:
        return angle
    return atan2(sin(angle), cos(angle))
