"""What the input messages mean: readings from messages, live or recorded, and messages from samples."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..aids import HEADING, MAGNETOMETER, OUTSIDE, POSITION, RECEIVER, SOURCES, VELOCITY, WHEELS, Source
from ..estimation.findings import Finding
from ..messages import cdr
from ..messages import decode as types
from ..messages.decode import Decoded
from ..samples import FloatArray, Samples
from .fixes import Differencer, Fix, Velocity
from .frames import Pose, clean_frame

# Receivers and trackers go on publishing without a solution, and say so only by a variance far above these.
MAX_HEADING_VARIANCE = 0.25  # rad²
MAX_VELOCITY_VARIANCE = 4.0  # m²/s²

# Where twist.linear.x and twist.angular.z lie. In Odometry they come after the pose and its covariance.
_FORWARD_AND_YAW_RATE = np.array([0, 5])
_POSE_VALUES = 7 + 36
# Where a message's quaternion starts, and where its yaw's variance lies.
_ORIENTATIONS = {
    types.QUATERNION: (0, None),
    types.IMU: (0, cdr.IMU_ORIENTATION_COVARIANCE.stop - 1),
    types.POSE: (3, None),
    types.COVARIANCE_POSE: (3, _POSE_VALUES - 1),
    types.ODOMETRY: (3, _POSE_VALUES - 1),
}
_FORWARD = (1.0, 0.0, 0.0)
_UNKNOWN_COVARIANCE_TYPE = 0  # of a NavSatFix
_MESSAGES_TO_NAME = 20
_UNSOLVED = {
    HEADING: (
        f"each has no quaternion, or a yaw variance that is negative or over {MAX_HEADING_VARIANCE} rad²",
        "Check that its source has a solution.",
    ),
    VELOCITY: (
        "none has a solution",
        "Check the antenna's view of the sky, and the driver's status and covariance.",
    ),
}


class Reader:
    """Turns one topic's messages into its source's readings. It must see each message once, in order."""

    def __init__(self, source: Source, base_in: Callable[[str], Pose | None] = lambda frame: None) -> None:
        """`base_in` gives the base's pose in another frame of the robot, if /tf_static has it."""
        self.source = source
        self.fixes = Differencer()
        self._base_in = base_in
        self._has_turned = self._has_given = False
        self._messages = 0

    @property
    def finding(self) -> Finding | None:
        """That its position has frozen, or why a source of north has given nothing yet."""
        if self.fixes.has_frozen:
            seen = "The GNSS position stopped dead under way, so it is frozen. It is left out until it moves."
            return Finding("velocity_unusable", seen, advice="Have the driver stop when it has no new fix.")
        aid = self.source.aids[0]
        if self._has_given or self._messages < _MESSAGES_TO_NAME or aid not in _UNSOLVED:
            return None
        cause, advice = self.fixes.refusal or _UNSOLVED[aid]
        return Finding(
            f"{aid.name}_unusable", f"{aid.label}: no message can be used, because {cause}.", advice=advice
        )

    def read(self, kind: str, messages: Decoded) -> FloatArray:
        """A row for each message, with NaN for what it does not hold."""
        readings = self._read(kind, messages)
        if not self._has_given:
            self._has_given = bool(self.source.holds_a_value(readings).any())
            self._messages = self.fixes.refusals if kind == types.FIX else self._messages + len(readings)
        return readings

    def _read(self, kind: str, messages: Decoded) -> FloatArray:
        values = np.where(messages.whole[:, None], messages.values, np.nan)
        if kind == types.FIX:
            return self._differences(messages.stamp_ns.tolist(), values)
        if self.source is MAGNETOMETER:
            return values[:, :3]  # an absent field is zeros, which the filter leaves out
        if self.source is WHEELS:
            return self._motions(values[:, _FORWARD_AND_YAW_RATE + _POSE_VALUES * (kind == types.ODOMETRY)])
        if self.source is OUTSIDE:
            base = self._base_in(clean_frame(messages.child_frame_id)) if messages.child_frame_id else None
            return _yaws(kind, values, *(base.dcm[:, 0] if base else _FORWARD))[:, None]
        return _velocities(kind, values)

    def _motions(self, motions: FloatArray) -> FloatArray:
        """A source that measures only speed leaves its yaw rate at 0, so zeros count once it has turned."""
        if not self._has_turned:
            turned = np.logical_or.accumulate(np.abs(motions[:, 1]) > 0.0)
            motions[~turned, 1], self._has_turned = np.nan, bool(turned.any())
        return motions

    def _differences(self, stamps: list[int], values: FloatArray) -> FloatArray:
        velocities = []
        for stamp_ns, row in zip(stamps, values.tolist(), strict=True):
            latitude, longitude, _, *covariance, status, covariance_type = row
            known = covariance_type != _UNKNOWN_COVARIANCE_TYPE
            variance = max(0.0, covariance[0], covariance[4]) if known else 0.0
            velocities.append(self.fixes.take(Fix(stamp_ns, latitude, longitude, status, variance)))
        return np.reshape(velocities, (-1, len(Velocity._fields)))


def _yaws(kind: str, values: FloatArray, a: float, b: float, c: float) -> FloatArray:
    """Of the body's direction (a, b, c). A quaternion may have any length but zero."""
    start, variance_at = _ORIENTATIONS[kind]
    x, y, z, w = values[:, start : start + 4].T
    with np.errstate(all="ignore"):
        east = (w * w + x * x - y * y - z * z) * a + 2.0 * ((x * y - w * z) * b + (x * z + w * y) * c)
        north = (w * w - x * x + y * y - z * z) * b + 2.0 * ((x * y + w * z) * a + (y * z - w * x) * c)
    unsolved = (east == 0.0) & (north == 0.0)
    if variance_at:
        unsolved |= (values[:, variance_at] < 0.0) | (values[:, variance_at] > MAX_HEADING_VARIANCE)
    if kind == types.IMU:
        unsolved |= values[:, cdr.IMU_ORIENTATION_COVARIANCE.start] == cdr.UNKNOWN_COVARIANCE
    return np.where(unsolved, np.nan, np.arctan2(north, east))


def _velocities(kind: str, values: FloatArray) -> FloatArray:
    """Drivers put the antenna's frame on east and north, so the frame id says nothing."""
    if kind != types.COVARIANCE_TWIST:
        return values[:, :2]
    east, north, up, variance = values[:, [0, 1, 2, 6]].T
    unsolved = (variance > MAX_VELOCITY_VARIANCE) | cdr.is_absent(east, north, up, variance)
    return np.where(unsolved[:, None], np.nan, values[:, :2])


def in_use(available: list[Source]) -> list[Source]:
    """Those that the filter takes. A receiver's own velocity is better than its fixes' differences."""
    return [source for source in available if not (source is POSITION and RECEIVER in available)]


def imu_values(samples: Samples) -> FloatArray:
    """Those of an Imu message for each row, with the recording's own orientation where it has one."""
    values = np.zeros((len(samples), cdr.IMU_VALUES))
    values[:, cdr.IMU_GYRO], values[:, cdr.IMU_ACCEL] = samples.gyro, samples.accel
    reference = np.full((len(samples), 4), np.nan) if samples.reference is None else samples.reference
    known = np.isfinite(reference.sum(axis=1))
    values[:, cdr.IMU_XYZW] = np.where(known[:, None], np.roll(reference, -1, axis=1), (0.0, 0.0, 0.0, 1.0))
    values[~known, cdr.IMU_ORIENTATION_COVARIANCE.start] = cdr.UNKNOWN_COVARIANCE
    return values


def aid_values(samples: Samples) -> Iterator[tuple[Source, FloatArray, NDArray[np.bool_]]]:
    """For each source that the samples have: its message's values in each row, and the rows that have one."""
    for source in in_use(list(SOURCES.values())):
        if (column := getattr(samples, source.aids[0].name)) is None:
            continue
        values = np.zeros((len(samples), types.VALUES[source.topics[-1].usual_type]))
        if source is WHEELS:
            turning = np.full(len(samples), np.nan) if samples.yaw_rate is None else samples.yaw_rate
            values[:, _FORWARD_AND_YAW_RATE] = column = np.column_stack([column, turning])
        elif source is OUTSIDE:
            half = np.where(np.isfinite(column), 0.5 * column, np.nan)
            values[:, 2:] = column = np.column_stack([np.sin(half), np.cos(half)])
        else:
            values[:, : source.width] = column = column[:, : source.width]
        yield source, values, np.asarray(~np.isnan(column).all(axis=1))
