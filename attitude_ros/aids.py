"""The one declaration of what the filter takes beside the IMU, and of the topics that bring it.

The node's subscriptions, the launch arguments, the flags, and the columns of tables and batches come from it.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .figures import listed
from .messages import decode as types


class Aid(NamedTuple):
    """A quantity. Its name is a column of `Samples`, a keyword of `estimate`, and follows `update_`."""

    name: str
    label: str
    unit: str
    parts: tuple[str, ...] = ()  # of a vector
    shows_north: bool = False

    @property
    def width(self) -> int:
        return len(self.parts) or 1

    @property
    def age(self) -> str:
        """The column with the seconds by which each value precedes its row."""
        return f"{self.name}_age"

    @property
    def sigma(self) -> str:
        """The setting with its standard deviation, and the column of a source that knows its own."""
        return f"{self.name}_sigma"


SPEED = Aid("speed", "Speed", "m/s")
HEADING = Aid("heading", "Outside heading", "rad", shows_north=True)
YAW_RATE = Aid("yaw_rate", "Odometry's yaw rate", "rad/s")
VELOCITY = Aid("velocity", "GNSS velocity", "m/s", ("east", "north"), shows_north=True)
AIDS = (SPEED, HEADING, YAW_RATE, VELOCITY)
# It comes by a topic as they do, but it has neither an age nor a sigma.
FIELD = Aid("mag", "Magnetometer", "T", ("x", "y", "z"), shows_north=True)


class Topic(NamedTuple):
    name: str
    usual_type: str
    argument: str  # of the launch files


class Source(NamedTuple):
    """What one topic brings.

    A reading of it is a row of its aids' values. One that is made from several messages has two more: the
    seconds by which it precedes the last one's stamp, and its standard deviation.
    """

    name: str
    aids: tuple[Aid, ...]
    topics: tuple[Topic, ...]  # the node's. We publish on the last.
    types: tuple[str, ...]
    help: str

    @property
    def option(self) -> str:
        """The field of `ReadOptions`, and so the flag, that names its topic in a recording."""
        return f"{self.name}_topic"

    @property
    def width(self) -> int:
        return sum(aid.width for aid in self.aids)

    @property
    def fields(self) -> list[str]:
        """All those of `Samples` that it can fill."""
        return list(self.columns(np.zeros(self.width + 2 * (types.FIX in self.types)), 0.0))

    def holds_a_value(self, readings: NDArray[np.float64]) -> Any:
        """For one reading, or for each of several."""
        return np.any([np.isfinite(values).all(axis=-1) for _, values in self._split(readings)], axis=0)

    def columns(self, readings: NDArray[np.float64], ages: Any) -> dict[str, Any]:
        """One reading or several, as the fields of `Samples`. `ages` are those of their stamps."""
        columns = {}
        for aid, values in self._split(readings):
            columns[aid.name] = values if aid.parts else values[..., 0]
            if readings.shape[-1] > self.width:
                columns |= {aid.age: ages + readings[..., -2], aid.sigma: readings[..., -1]}
            elif aid is not FIELD:
                columns[aid.age] = ages
        return columns

    def _split(self, readings: NDArray[np.float64]) -> Iterator[tuple[Aid, NDArray[np.float64]]]:
        start = 0
        for aid in self.aids:
            yield aid, readings[..., start : start + aid.width]
            start += aid.width


MAGNETOMETER = Source(
    "mag",
    (FIELD,),
    (Topic("imu/mag", types.MAGNETIC_FIELD, "mag_topic"),),
    (types.MAGNETIC_FIELD, types.VECTOR3),
    "the magnetic field, in any one unit",
)
WHEELS = Source(
    "speed",
    (SPEED, YAW_RATE),
    (Topic("imu/odom", types.ODOMETRY, "odom_topic"), Topic("imu/twist", types.TWIST, "twist_topic")),
    (types.ODOMETRY, types.TWIST, types.COVARIANCE_TWIST, types.BARE_TWIST),
    "the base's forward speed and yaw rate, as its wheels measure them",
)
RECEIVER = Source(
    "velocity",
    (VELOCITY,),
    (Topic("imu/gnss_velocity", types.TWIST, "velocity_topic"),),
    # Not Odometry, whose twist is in the robot's own frame.
    (types.TWIST, types.COVARIANCE_TWIST, types.VECTOR3, types.FIX),
    "the GNSS velocity towards east and north",
)
POSITION = Source(
    "fix",
    (VELOCITY,),
    (Topic("imu/fix", types.FIX, "fix_topic"),),
    (types.FIX,),
    "the GNSS position, for the declination, and for the velocity if no other topic has that",
)
OUTSIDE = Source(
    "heading",
    (HEADING,),
    (Topic("imu/heading", types.QUATERNION, "heading_topic"),),
    (types.QUATERNION, types.IMU, types.POSE, types.COVARIANCE_POSE, types.ODOMETRY),
    "the base's heading, from two antennas, SLAM or motion capture",
)
# In the order in which the filter takes those of one sample.
SOURCES = {source.name: source for source in (MAGNETOMETER, WHEELS, RECEIVER, POSITION, OUTSIDE)}


def type_names(kinds: Iterable[str]) -> str:
    """As in `Odometry, Twist or TwistStamped`."""
    return listed((kind.rpartition("/")[2] for kind in kinds), "or")
