"""Vehicles with a consumer IMU, no compass, and a GNSS velocity that has the faults of real receivers."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from attitude_ros import estimate, geometry
from attitude_ros.simulation.bodies import BODIES
from attitude_ros.simulation.sensor import CONSUMER, read_imu
from attitude_ros.simulation.signals import Dice, spline
from attitude_ros.simulation.trajectory import Trajectory, trajectory

from .attitude_errors import Array, rms, tilt_error, yaw_error

VEHICLES = ("car", "multirotor", "glider")
TILT_LIMIT, YAW_LIMIT = 0.5, 3.0  # deg RMS

RATE = 100.0  # Hz
EVERY = 20  # rows from one velocity to the next
NOISE = 0.1  # m/s on each axis
SECONDS = 150.0
# Yaw shows only in accelerations. So a vehicle is drawn again until the changes of its level velocity, from
# second to second, add up to MANOEUVRES before the scoring starts.
SCORED_FROM = 60.0  # s
MANOEUVRES = 20.0  # m/s
FAULT_AT = 90.0  # s
MULTIPATH = 2.0  # m/s RMS on each axis, wandering within two seconds


@dataclass(frozen=True)
class Receiver:
    latency: float = 0.0  # s
    stated: bool = False  # the filter is told the latency
    outage: float = 0.0  # s
    multipath: float = 0.0  # s


RECEIVERS = {
    "clean": Receiver(),
    "0.3 s late, stated": Receiver(latency=0.3, stated=True),
    "0.3 s late, not stated": Receiver(latency=0.3),
    "20 s outage": Receiver(outage=20.0),
    "8 s of multipath": Receiver(multipath=8.0),
}


@cache
def journey(vehicle: str, seed: int) -> tuple[Trajectory, Array, Array]:
    """The truth, which starts facing any way, and the gyro's and the accelerometer's readings."""
    random = np.random.default_rng([seed, VEHICLES.index(vehicle)])
    while True:
        body = BODIES[vehicle](Dice(random, SECONDS))
        changes = np.diff(body.motion.velocity(np.arange(SCORED_FROM))[:, :2], axis=0)
        if np.linalg.norm(changes, axis=1).sum() >= MANOEUVRES:
            break
    path = trajectory(body.motion, np.arange(SECONDS * RATE) / RATE, RATE)
    facing = geometry.quat_from_rotvec([0.0, 0.0, random.uniform(-np.pi, np.pi)])
    path = replace(
        path,
        wxyz=geometry.quat_multiply(facing, path.wxyz),
        velocity=geometry.quat_rotate(facing, path.velocity),
    )
    gyro, accel, _ = read_imu(path, replace(CONSUMER, accel_shake=body.shake), random)
    return path, gyro, accel


def read_velocity(path: Trajectory, receiver: Receiver, seed: int) -> Array:
    """East and north on the rows at which they arrive, and NaN between."""
    random, late = np.random.default_rng(seed), round(receiver.latency * RATE)
    rows = np.arange(late, len(path.t), EVERY)
    values = path.velocity[rows - late, :2] + random.normal(0.0, NOISE, (len(rows), 2))
    since = path.t[rows] - FAULT_AT
    reflected = (since >= 0.0) & (since < receiver.multipath)
    knots = random.normal(0.0, 1.45 * MULTIPATH, (int(receiver.multipath) + 4, 2))
    values[reflected] += spline(knots, 1.0 + since[reflected] / 2.0)
    values[(since >= 0.0) & (since < receiver.outage)] = np.nan
    velocity = np.full((len(path.t), 2), np.nan)
    velocity[rows] = values
    return velocity


def errors(vehicle: str, receiver: Receiver, seed: int) -> tuple[float, float]:
    """The RMS errors of tilt and of yaw after the first manoeuvres, deg, with the default settings."""
    path, gyro, accel = journey(vehicle, seed)
    velocity, age = read_velocity(path, receiver, seed), receiver.latency * receiver.stated
    wxyz = estimate(path.t, gyro, accel, velocity=velocity, age={"velocity": age}).wxyz
    scored = path.t >= SCORED_FROM
    return rms(tilt_error(wxyz, path.wxyz)[scored]), rms(yaw_error(wxyz, path.wxyz)[scored])
