"""The recent motion, in numbers that no mounting and no heading changes. As `core/tilt/features.py`."""

from __future__ import annotations

import casadi as ca

from attitude_ros.core.maths.gravity import GRAVITY

from .algebra import Kalman, follow, level, plane_turn, square
from .records import Layout, Record

POWERS, BASIC, AIDED = 10, 50, 20
COUNT = BASIC + AIDED
BANDS = (0.3, 1.5, 6.0)  # s: the time constants that split the force into bands
MEMORY = Layout(
    age=1,
    gyro=3,
    accel=3,
    thrust=3,  # the slow mean of the specific force, in the sensor's axes
    force=(3, 3),  # a column for each of BANDS
    quick=POWERS,
    slow=POWERS,
    track=2,
    travelled=1,
    raw_force=3,
    misalignment=1,
    unsteady=1,
    steady=1,  # s for which the readings have kept within their noise
    moved=1,  # s of motion since the last rest
    resting=1,
    likely_rest=1,
    innovations=3,  # mean squares: of the transient's residual, of that over its noise, and of the correction
    turning=1,  # the slow mean of the rate about the vertical
)
AID_MEMORY = Layout(measured=1, fresh=3, moving=3, misfit=3, speed=6, velocity=6, yaw_rate=5, lasting=1)
LEAST_MOTION = (0.1, 0.6, 0.004)  # m/s, m/s and rad/s that each aid must show to rule rest out
GENTLE_TURN = 0.1  # rad/s: wheels hardly skid below this
AID_MEMORY_TIME = 1.5  # s after which a silent aid's features are gone


def misalignment(memory: Record, block: Record) -> ca.SX:
    """1 - cos of the mean force's angle from the vertical, as far as it is gravity alone."""
    memory.raw_force = mean = follow(
        memory.raw_force, block.force / GRAVITY, block.T, ca.fmin(memory.age, 1.0)
    )
    memory.misalignment = ca.fmax(1.0 - mean[2] - 2.0 * ca.fabs(ca.sqrt(square(mean) + 1e-12) - 1.0), 0.0)
    return memory.misalignment


def describe(kalman: Kalman, memory: Record, block: Record, motion: Record, told: Record) -> ca.SX:
    T, age, force, rate, up = block.T, memory.age, motion.force, motion.rate, block.axes[2, :]

    def smoothed(mean: ca.SX, value: ca.SX, tau: float) -> ca.SX:
        return follow(mean, value, T, ca.fmin(age, tau))

    memory.force = ca.horzcat(*(smoothed(memory.force[:, k], force, tau) for k, tau in enumerate(BANDS)))
    first, second, third = (memory.force[:, k] for k in range(3))
    bands = force - first, first - second, second - third
    memory.thrust = thrust = smoothed(memory.thrust, motion.accel, 20.0)
    motion.thrust_error = block.axes[:2, :] @ (
        motion.accel - thrust * ca.dot(thrust, motion.accel) / (square(thrust) + 1e-3)
    )
    now = ca.vertcat(
        square(rate[:2]),
        rate[2] ** 2,
        block.gyro_rough,
        block.accel_rough / 100.0,
        square(motion.thrust_error) / 10.0,
        *(square(band[:2]) / 10.0 for band in bands),
        bands[0][2] ** 2 / 10.0,
        bands[2][2] ** 2 / 10.0,
    )
    memory.quick, memory.slow = smoothed(memory.quick, now, 0.5), smoothed(memory.slow, now, 10.0)

    # Rest is steady readings, which are near a bias that has had little time to move.
    gyro_step, accel_step = (
        (age > 0.0) * square(block.gyro - memory.gyro),
        (age > 0.0) * square(motion.accel - memory.accel),
    )
    unsteady = gyro_step + accel_step / 100.0
    by_noise = (block.gyro_rough + block.accel_rough / 100.0) * block.dt / T
    memory.steady = ca.fmin(memory.steady + T, 10.0) / (1.0 + (unsteady / (4.0 * by_noise + 4e-6)) ** 2)
    tau = (age > 0.0) * ca.fmin(memory.steady, 3.0)
    memory.gyro, memory.accel = (
        follow(memory.gyro, block.gyro, T, tau),
        follow(memory.accel, motion.accel, T, tau),
    )
    memory.unsteady = follow(memory.unsteady, unsteady, T, ca.fmin(tau, 0.5))
    memory.moved = memory.moved * (1.0 - memory.likely_rest) + T * unsteady / (unsteady + 1e-5)
    memory.turning = smoothed(memory.turning, rate[2], 20.0)
    _follow_track(kalman, memory, block, rate[2], told)
    powers = ca.vertcat(
        memory.quick,
        memory.slow,
        *(square(slow[:2]) / 10.0 for slow in (first, second, third)),
        second[2] ** 2 / 10.0,
        square(kalman["transient"]) / 10.0,
        square(kalman["cruise"]) / 100.0 + 1e-4,
        kalman.variance(angle=ca.SX.eye(2)),
        block.dt,
        block.gyro_rough,
        gyro_step * 10.0,
        memory.unsteady * 10.0,
        square(rate[:2]) * 10.0,
        rate[2] ** 2 * 10.0,
        (up @ block.gyro) ** 2,
        kalman.variance(bias=up) * 100.0,
        ca.fmin(memory.moved, 300.0) / 300.0 + 1e-4,
        T * T / 10.0,
        memory.turning**2 * 10.0,
        square(block.axes[:2, :] @ kalman["bias"]) * 100.0,
        (up @ kalman["bias"]) ** 2 * 100.0,
        memory.innovations + 1e-5,
        memory.steady**2 / 100.0 + 1e-5,
        memory.misalignment**2 + 1e-5,
        kalman["drag"] ** 2 / 100.0 + 1e-4,
    )
    memory.age = age + T
    others = 2.0 / (1.0 + age / 3.0), 1.0 / (1.0 + age / 30.0), square(memory.track), told.wheeled
    return ca.vertcat(level(powers), *others)


def _follow_track(kalman: Kalman, memory: Record, block: Record, turning: ca.SX, told: Record) -> None:
    """The axis along which the body travels, as the cosine and sine of twice its angle, times how surely."""

    def doubled(vector: ca.SX, least: float) -> ca.SX:
        x, y = vector[0], vector[1]
        return ca.vertcat(x * x - y * y, 2.0 * x * y) / (square(vector) + least)

    track = plane_turn(2.0 * turning * block.T) @ memory.track
    cruise = kalman["cruise"]
    pace = square(cruise) / (square(cruise) + 0.05)
    track = follow(track, doubled(cruise, 0.01), block.T * pace, memory.travelled + 1.0)
    memory.travelled = ca.fmin(memory.travelled + block.T * pace, 9.0)
    memory.track = track + told.wheeled * (doubled(block.axes[:2, :] @ told.nose, 1e-4) - track)


def describe_aids(
    kalman: Kalman, memory: Record, block: Record, motion: Record, told: Record, residual: Record
) -> ca.SX:
    """Each aid's features are those of its last block, and fade to zero when it is silent."""
    given = ca.vertcat(block.has_speed, block.has_velocity, block.has_yaw_rate)
    memory.fresh = ca.fmax(given, memory.fresh - block.T / AID_MEMORY_TIME)
    misfit = (
        ca.vertcat(square(residual.speed), square(residual.velocity), residual.yaw_rate**2 * 100.0) / 10.0
    )
    memory.misfit = follow(memory.misfit, misfit, given * block.T, 2.0)
    shown = ca.vertcat(block.speed**2, square(block.velocity), block.yaw_rate**2) / ca.DM(LEAST_MOTION) ** 2
    memory.moving += given * (ca.fmin(shown, 10.0) - memory.moving)
    straight = block.has_yaw_rate * block.T / (1.0 + (block.yaw_rate / GENTLE_TURN) ** 2)
    memory.lasting = follow(memory.lasting, residual.yaw_rate, straight, 3.0)
    eye = ca.SX.eye(2)
    uncertainty = kalman.variance(transient=eye, cruise=eye) / 10.0
    powers = {
        "speed": (
            block.speed**2 / 100.0,
            residual.speed**2 / 10.0,
            memory.misfit[0],
            block.speed_variance,
            uncertainty,
        ),
        "velocity": (
            square(block.velocity) / 100.0,
            misfit[1],
            memory.misfit[1],
            block.velocity_variance,
            uncertainty,
            kalman.variance(course=eye) / 10.0,
        ),
        "yaw_rate": (
            block.yaw_rate**2,
            misfit[2],
            memory.misfit[2],
            block.yaw_rate_variance * 10.0,
            memory.lasting**2 * 10.0,
        ),
    }
    features = []
    for k, (name, values) in enumerate(powers.items()):
        held = getattr(memory, name)
        setattr(memory, name, held + given[k] * (level(ca.vertcat(*values)) - held))
        features.append(memory.fresh[k] * ca.vertcat(1.0, getattr(memory, name)))
    return ca.vertcat(*features)
