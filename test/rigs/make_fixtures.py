"""Write test/fixtures/*.csv from closed forms, with none of our code: python -m test.rigs.make_fixtures"""

from collections.abc import Callable
from math import cos, pi, radians, sin
from typing import NamedTuple

from scipy.spatial.transform import Rotation

from test.rigs.fixtures import FOLDER, STEP

GRAVITY = 9.80665  # m/s²
FIELD = (0.0, 20e-6, -40e-6)  # T, in ENU
HEADER = (
    "time (s),gyro_x (rad/s),gyro_y (rad/s),gyro_z (rad/s),accel_x (m/s^2),accel_y (m/s^2),accel_z (m/s^2),"
    "mag_x (T),mag_y (T),mag_z (T),qw,qx,qy,qz"
)

Vector = tuple[float, float, float]


class State(NamedTuple):
    attitude: Rotation
    mean_rate: Vector = (0.0, 0.0, 0.0)  # rad/s, in the body, over the step that ends now
    weight: float = GRAVITY  # m/s²


def still(roll: float, pitch: float, yaw: float) -> Callable[[float], State]:
    return lambda t: State(Rotation.from_euler("xyz", (roll, pitch, yaw), degrees=True))


def turning(rate: Vector) -> Callable[[float], State]:
    return lambda t: State(Rotation.from_rotvec([axis * t for axis in rate]), rate)


def coning(t: float) -> State:
    """The body's z axis sweeps a cone about the vertical, so the rate never keeps its direction."""
    cone, frequency = radians(20.0), pi  # rad, rad/s
    now, before = frequency * t, frequency * (t - STEP)
    mean_rate = (
        sin(cone) * (cos(now) - cos(before)) / STEP,
        sin(cone) * (sin(now) - sin(before)) / STEP,
        frequency * (cos(cone) - 1.0),
    )
    return State(Rotation.from_rotvec((cone * cos(now), cone * sin(now), 0.0)), mean_rate)


def free_fall(t: float) -> State:
    """A second at rest, then a turn of 0.5 rad/s with no weight."""
    if t <= 1.0:
        return State(Rotation.identity())
    return turning((0.0, 0.0, 0.5))(t - 1.0)._replace(weight=0.0)


# name: (seconds, state at a time)
MOTIONS: dict[str, tuple[float, Callable[[float], State]]] = {
    "rest_level": (2.0, still(0.0, 0.0, 0.0)),
    "rest_tilted": (2.0, still(150.0, -20.0, 0.0)),
    "rest_northwest": (2.0, still(30.0, 10.0, 135.0)),
    "turn_yaw": (2.0, turning((0.0, 0.0, 0.5))),
    "turn_roll": (3.0, turning((1.5, 0.0, 0.0))),
    "turn_oblique": (3.0, turning((0.6, -0.8, 1.2))),
    "coning": (4.0, coning),
    "pitch_through_90": (3.0, turning((0.0, pi / 4.0, 0.0))),
    "free_fall": (3.0, free_fall),
}


def table(name: str) -> str:
    seconds, state_at = MOTIONS[name]
    lines = [HEADER]
    for row in range(round(seconds / STEP) + 1):
        t = round(row * STEP, 9)
        attitude, mean_rate, weight = state_at(t)
        accel = attitude.apply((0.0, 0.0, weight), inverse=True)
        field = attitude.apply(FIELD, inverse=True)
        x, y, z, w = attitude.as_quat()
        values = [round(value, 8) for value in (t, *mean_rate, *accel)]
        values += [round(value, 13) for value in field] + [round(value, 9) for value in (w, x, y, z)]
        lines.append(",".join(f"{value + 0.0:.10g}" for value in values))
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    for motion in MOTIONS:
        (FOLDER / f"{motion}.csv").write_text(table(motion))
