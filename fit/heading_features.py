"""What the heading filter's schedule sees. As `core/heading/features.py`."""

from __future__ import annotations

import casadi as ca

from .algebra import Kalman, across, follow, level, square
from .records import Layout, Record

GYRO_POWERS, FIELD_POWERS = 4, 7
COUNT = 22 + 6 + 29
MEMORY = Layout(
    age=1,
    gyro_slow=GYRO_POWERS,
    turning=1,
    rested=1,
    misfit=1,
    field_age=1,
    quick=FIELD_POWERS,
    slow=FIELD_POWERS,
    field=3,
    strength=1,
    lasting=2,  # the slow mean of the reading less the Earth's field: across it, and along it
    usual=1,
    recent_axes=(3, 3),
    past_axes=(3, 3),
)


def describe(
    kalman: Kalman, memory: Record, block: Record, field: Record, outside: Record, variance: ca.SX
) -> ca.SX:
    """The features of what is not given in this block are zero."""
    T = block.T
    memory.misfit = follow(memory.misfit, outside.residual**2, outside.given * T, 1.0)
    aid = level(ca.vertcat(outside.residual**2, memory.misfit, outside.variance, variance))
    return ca.vertcat(
        _describe_gyro(kalman, memory, block),
        outside.given * ca.vertcat(1.0, outside.by_course, aid),
        block.has_field * _describe_field(kalman, memory, block, field, variance),
    )


def _describe_gyro(kalman: Kalman, memory: Record, block: Record) -> ca.SX:
    T, age, up = block.T, memory.age, block.axes[2, :]
    now = ca.vertcat(
        square(block.rate[:2]) / 10.0,
        block.rate[2] ** 2 / 10.0,
        (up @ block.bias_step / T) ** 2 * 100.0,
        block.taken**2 * 100.0,
    )
    memory.gyro_slow = follow(memory.gyro_slow, now, T, ca.fmin(age, 10.0))
    memory.turning = follow(memory.turning, block.rate[2], T, ca.fmin(age, 20.0))
    memory.rested = follow(memory.rested, 1.0, T * block.resting, 0.5) / (1.0 + T / 200.0)
    memory.age = age + T
    powers = ca.vertcat(
        now,
        memory.gyro_slow,
        memory.turning**2 * 10.0,
        # A gyro whose offsets about the level axes are small has a small one about the vertical too.
        square(block.axes[:2, :] @ block.bias) * 100.0,
        (up @ block.bias) ** 2 * 100.0,
        (up @ (kalman["bias"] - block.bias_step)) ** 2 * 100.0,
        block.bias_variance * 100.0,
        kalman.variance(bias=up) * 100.0,
        block.tilt_variance,
        block.unsteady * 10.0,
        block.shake,
    )
    return ca.vertcat(
        level(powers),
        2.0 / (1.0 + age / 8.0),
        block.resting,
        memory.rested,
        block.odometry,
        block.velocity_aid,
    )


def _describe_field(kalman: Kalman, memory: Record, block: Record, field: Record, variance: ca.SX) -> ca.SX:
    T, age, earth, off = block.T * block.has_field, memory.field_age, field.earth, field.off

    def smoothed(mean: ca.SX, value: ca.SX, tau: float) -> ca.SX:
        return follow(mean, value, T, ca.fmin(age, tau) + (1.0 - block.has_field))

    north, strength = square(earth[:2]) + 1e-4, ca.sqrt(square(block.field))
    memory.field, memory.strength = (
        smoothed(memory.field, block.field, 1.0),
        smoothed(memory.strength, strength, 10.0),
    )
    memory.usual = smoothed(memory.usual, field.power, 100.0)
    memory.recent_axes = smoothed(memory.recent_axes, block.field_axes, 5.0)
    memory.past_axes = smoothed(memory.past_axes, block.field_axes, 100.0)
    now = (
        ca.vertcat(
            ca.dot(off[:2], across(earth[:2])) ** 2 / north,
            ca.dot(off[:2], earth[:2]) ** 2 / north,
            off[2] ** 2,
            square(off - kalman["local"]),
            (strength - memory.strength) ** 2,
            square(block.field - memory.field),
            square(block.field_axes - memory.recent_axes) * field.power / 10.0,
        )
        / field.power
    )
    memory.quick, memory.slow = smoothed(memory.quick, now, 0.3), smoothed(memory.slow, now, 8.0)
    unexplained = block.field[:2] - earth[:2]
    lasting = ca.vertcat(ca.dot(unexplained, across(earth[:2])), ca.dot(unexplained, earth[:2])) / north
    memory.lasting = smoothed(memory.lasting, lasting, 12.0)
    memory.field_age = age + T
    eye = ca.SX.eye(3)
    powers = ca.vertcat(
        memory.quick,
        memory.slow,
        now[3],
        variance,
        kalman.variance(iron=eye) / field.power,
        kalman.variance(local=eye) / field.power,
        square(kalman["iron"]) / field.power,
        north / field.power,
        (field.power / (memory.usual + 1e-9) - 1.0) ** 2,
        ca.fmax(1.0 - square(memory.past_axes) / 3.0, 0.0),
        square(block.correction) * 10.0,
        memory.lasting**2 + 1e-5,
        square(memory.past_axes[:2, :] @ kalman["iron"]) / north + 1e-5,
    )
    return ca.vertcat(level(powers), 1.0, 2.0 / (1.0 + age / 5.0), 1.0 / (1.0 + age / 40.0))
