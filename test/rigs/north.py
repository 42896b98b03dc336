"""Each source of north as its drivers publish it, wired rightly and wrongly. Every route runs the same cases.

A level rover weaves and changes its speed for 40 s. The truth is a closed form, and the positions come from
`geometry`'s WGS 84, which the code under test does not use.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from attitude_ros import geometry

from .recordings import START_NS, ZERO, Entry, G, Messages

RATE = 50  # Hz
T = np.arange(40 * RATE + 1) / RATE
# The declination is about -14° here, so it would show if it turned a true heading.
ORIGIN = np.radians([42.4, -71.1, 0.0])
OPTICAL = Rotation.from_euler("xyz", (-90, 0, -90), degrees=True)  # a camera's frame on the base
TOLERANCE_DEG = 5.0  # fixes at 1 Hz follow this weave only roughly


def yaw(t):
    return 2.0 + 0.8 * np.sin(0.5 * t)


def speed(t):
    return 3.0 + 1.5 * np.sin(0.7 * t)


def velocity(t):
    """East + j north."""
    return speed(t) * np.exp(1j * yaw(t))


@cache
def _track():
    t = np.arange(-2000, 41000) / 1000
    return t, cumulative_trapezoid(velocity(t), t, initial=0.0)


def geodetic(place):
    """Latitude and longitude in degrees, of east + j north in metres."""
    return np.degrees(geometry.geodetic_from_enu((place.real, place.imag, 0.0), ORIGIN)[:2]).tolist()


def stamp(t):
    return START_NS + round(t * 1e9)


def fix(make, t, held=None, status=0, variance=1.0, covariance_type=2):
    """`held` is the time of the position, if that is not the stamp's."""
    return make.make(
        "sensor_msgs/NavSatFix",
        make.header(stamp(t), "gps"),
        make.make("sensor_msgs/NavSatStatus", status, 1),
        *geodetic(np.interp(t if held is None else held, *_track())),
        np.nan,
        variance * np.eye(3).ravel(),
        covariance_type,
    )


def twist(make, t, level):
    motion = make.make("geometry_msgs/Twist", make.vector((level.real, level.imag, 0.0)), make.vector(ZERO))
    return make.make("geometry_msgs/TwistStamped", make.header(stamp(t), "gps"), motion)


def _pose(make, angle, on_base=None):
    turn = Rotation.from_rotvec((0, 0, angle)) * (on_base or Rotation.identity())
    point = make.make("geometry_msgs/Point", 1.0, 2.0, 3.0)
    return make.make("geometry_msgs/Pose", point, make.make("geometry_msgs/Quaternion", *turn.as_quat()))


def pose(make, t, angle):
    return make.make("geometry_msgs/PoseStamped", make.header(stamp(t), "map"), _pose(make, angle))


def _with_covariance(make, pose, variance):
    return make.make("geometry_msgs/PoseWithCovariance", pose, np.diag([9.0] * 5 + [variance]).ravel())


def slam(make, t, lost):
    """While it is lost it says so by its variance, as rtabmap does, and gives the identity."""
    covered = _with_covariance(make, _pose(make, 0.0 if lost else yaw(t)), 9999.0 if lost else 1e-3)
    return make.make("geometry_msgs/PoseWithCovarianceStamped", make.header(stamp(t), "map"), covered)


def odometry(make, t, child, on_base=None):
    motion = make.twist(0, speed(t), 0.4 * np.cos(0.5 * t)).twist
    return make.make(
        "nav_msgs/Odometry",
        make.header(stamp(t), "odom"),
        child,
        _with_covariance(make, _pose(make, yaw(t), on_base), 0.0),
        make.make("geometry_msgs/TwistWithCovariance", motion, np.zeros(36)),
    )


@dataclass(frozen=True)
class Topic:
    roles: str  # the sources that it is given as, separated by spaces
    build: Callable[[Messages, float], Any]  # its message that is stamped at a time
    rate: float = 5.0  # Hz
    delay: float = 0.1  # s from the stamp to the arrival


@dataclass(frozen=True)
class Case:
    name: str
    topics: Mapping[str, Topic]
    source: str  # `yaw_source` at the end, once any cure is applied
    settings: Mapping[str, Any] = field(default_factory=dict)
    code: str = ""  # the one finding that it draws
    cure: Mapping[str, Any] = field(default_factory=dict)
    static: tuple[Any, ...] = ()  # a transform's parent, child, xyz and xyzw

    def __str__(self) -> str:
        return self.name

    @property
    def options(self) -> dict[str, str]:
        """Those that name its topics in a recording."""
        return {f"{role}_topic": name for name, topic in self.topics.items() for role in topic.roles.split()}

    def entries(self, ros1: bool = False) -> Iterator[Entry]:
        """In their order of arrival. The IMU's topic is /imu/data_raw."""
        make = Messages(ros1)
        if self.static:
            yield "/tf_static", START_NS, make.tf(*self.static)
        for row, t in enumerate(T.tolist()):
            rate = (yaw(t) - yaw(t - 1 / RATE)) * RATE
            force = (1.05 * np.cos(0.7 * t), speed(t) * 0.4 * np.cos(0.5 * t), G)
            yield "/imu/data_raw", stamp(t), make.imu(stamp(t), (0.0, 0.0, rate), force)
            for index, (name, topic) in enumerate(self.topics.items(), 1):
                if row % round(RATE / topic.rate) == 0 and 1.0 <= t < T[-1]:
                    yield name, stamp(t) + index, topic.build(make, t - topic.delay)


def yaw_error_deg(wxyz):
    """The largest over the last ten seconds."""
    estimate = Rotation.from_quat(np.roll(wxyz, -1, axis=1)).as_euler("xyz")[:, 2]
    return np.degrees(np.abs(np.angle(np.exp(1j * (estimate - yaw(T))))))[T > 30].max()


FIXES = Topic("fix", fix)
FROZEN = Topic("fix", lambda make, t: fix(make, t, held=min(t, 10.0)))
VELOCITY = Topic("velocity", lambda make, t: twist(make, t, velocity(t)))
WHEELED = {"motion": "wheeled"}

CASES = [
    Case("fixes", {"/fix": FIXES}, "gnss"),
    Case("fixes_at_1_hz", {"/fix": Topic("velocity", fix, 1.0, 0.2)}, "gnss", WHEELED),
    Case(
        "a_velocity_beside_frozen_fixes",
        {"/vel": VELOCITY, "/fix": FROZEN},
        "gnss",
    ),
    Case(
        "motion_capture", {"/pose": Topic("heading", lambda make, t: pose(make, t, yaw(t)), 50.0)}, "heading"
    ),
    Case("slam", {"/pose": Topic("heading", lambda make, t: slam(make, t, 28 < t < 34), 2.0)}, "heading"),
    Case(
        "a_cameras_odometry",
        {"/vo": Topic("heading", lambda make, t: odometry(make, t, "optical", OPTICAL))},
        "heading",
        static=("base_link", "optical", ZERO, OPTICAL.as_quat().tolist()),
    ),
    Case(
        "odometry_as_speed_and_heading",
        {"/lio": Topic("speed heading", lambda make, t: odometry(make, t, "body"), 10.0)},
        "heading",
    ),
    Case(
        "nmea_heading",
        {"/heading": Topic("heading", lambda make, t: make.heading(stamp(t), np.pi / 2 - yaw(t)))},
        "heading",
        code="heading_unusable",
        cure={"heading_clockwise": True},
    ),
    Case(
        "ned_velocity",
        {"/vel": Topic("velocity", lambda make, t: twist(make, t, 1j * velocity(t).conjugate()))},
        "gnss",
        code="velocity_unusable",
        cure={"velocity_ned": True},
    ),
    Case(
        "antennas_across_the_vehicle",
        {"/pose": Topic("heading", lambda make, t: pose(make, t, yaw(t) + np.pi / 2)), "/fix": FIXES},
        "heading",
        code="north_mismatch",
        cure={"antenna_yaw": np.pi / 2},
    ),
    Case("frozen_fixes", {"/fix": FROZEN}, "gyro", code="velocity_unusable"),
    Case(
        "no_solution",
        {"/fix": Topic("fix", lambda make, t: fix(make, t, status=-1))},
        "gyro",
        code="velocity_unusable",
    ),
    Case(
        "slam_that_is_lost",
        {"/pose": Topic("heading", lambda make, t: slam(make, t, lost=True))},
        "gyro",
        code="heading_unusable",
    ),
]
