"""The one rule by which the node and replay pair another sensor's messages with the IMU's samples.

A message starts at the IMU sample that arrived last before it, and moves on while `moves_on` holds. It never
moves back, since that sample has been published: it is given with its age instead. A sample takes its first
speed and heading, and its last usable field. Each function takes nanoseconds, as ints or as arrays.
"""

from typing import Any

from ..samples import NANOSECOND

# A message that is stamped further than this ahead of the IMU, or behind it, is on another clock.
LONGEST_WAIT_NS = 100_000_000
LONGEST_DELAY_NS = 1_000_000_000
# An accelerometer on a topic of its own serves each gyro sample with its last reading, for this long at most.
LONGEST_HOLD_NS = 250_000_000


def moves_on(message_ns: Any, sample_ns: Any, following_ns: Any) -> Any:
    """Whether a message with this stamp leaves a sample for the following one."""
    nearer = abs(message_ns - following_ns) < abs(message_ns - sample_ns)
    return nearer & (message_ns - following_ns <= LONGEST_WAIT_NS)


def is_ahead(message_ns: Any, sample_ns: Any) -> Any:
    """Whether an accelerometer's message waits for a later gyro sample than this one."""
    return (message_ns > sample_ns) & (message_ns - sample_ns <= LONGEST_WAIT_NS)


def age_at(message_ns: Any, sample_ns: Any) -> Any:
    """The seconds by which a message precedes its sample: 0 if it does not, or is on another clock."""
    delay = sample_ns - message_ns
    return delay * ((delay > 0) & (delay <= LONGEST_DELAY_NS) & (message_ns != 0)) * NANOSECOND
