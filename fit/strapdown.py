"""What the core's strapdown would have made of a block, from the block's nominal integrals."""

from __future__ import annotations

import casadi as ca

from attitude_ros.core.tilt.aid import GAINED, LAG, SPEED_AXES, VALUE
from attitude_ros.core.tilt.model import BIAS, SCALE
from attitude_ros.core.tilt.tilt import Tilt

from .records import Record


def rotation(vector: ca.SX) -> ca.SX:
    """Rodrigues' formula, in half angles."""
    cross, angle = ca.skew(vector), ca.sqrt(ca.sumsqr(vector) + 1e-12)
    half = ca.sin(angle / 2.0) / angle
    return ca.SX.eye(3) + 2.0 * half * (ca.cos(angle / 2.0) * cross + half * cross @ cross)


def small_rotation(vector: ca.SX) -> ca.SX:
    """Cayley's rotation matrix, which is the exponential to the second order."""
    cross = ca.skew(vector)
    return ca.SX.eye(3) + (cross + cross @ cross / 2.0) / (1.0 + ca.sumsqr(vector) / 4.0)


def listed(matrix: ca.SX) -> list[ca.SX]:
    """Row by row, as the core keeps it."""
    return list(ca.vertsplit(ca.densify(ca.vec(matrix.T))))


def matrix_of(numbers: list[ca.SX]) -> ca.SX:
    return ca.reshape(ca.vertcat(*numbers), 3, 3).T


def fill_block(tilt: Tilt, frame: ca.SX, last: ca.SX, nominal: Record, usual_bias: ca.SX) -> ca.SX:
    """Give tilt its block and aids.

    `frame` turns the nominal attitude into tilt's, and the result is its new value.

    `last` is tilt's attitude at the block's start.
    """
    x, block, seconds = tilt.model.kalman.x, tilt.block, nominal.T
    bias, scale = ca.vertcat(*x[BIAS : BIAS + 3]) - usual_bias, ca.vertcat(*x[SCALE : SCALE + 3])
    drift = -frame @ (nominal.axes @ (bias - scale * bias) + nominal.by_scale @ scale)
    half, end = small_rotation(drift / 2.0) @ frame, small_rotation(drift) @ frame

    def since(integral: ca.SX, lag: ca.SX) -> list[ca.SX]:
        vector = end @ integral
        return listed((vector - ca.cross(drift, vector) * (lag / 2.0 / seconds))[:2])

    block.seconds, block.sample_time, block.gyro = seconds, nominal.dt, listed(nominal.gyro)
    block.axes, block.raw_force = listed(half @ nominal.axes / seconds), listed(half @ nominal.dv / seconds)
    block.axes_rate = listed((end @ nominal.attitude - last)[:2, :] / seconds)
    block.late_gain = since(nominal.since_mean, 2.0 * seconds / 3.0)
    block.gyro_rough, block.accel_rough, block.lost_tilt = (
        nominal.gyro_rough,
        nominal.accel_rough,
        nominal.lost_tilt,
    )
    tilt.measured_bias = ca.dot(ca.vertcat(*block.axes[6:]), nominal.measured_bias)
    tilt.measured_bias_variance, tilt.measured_bias_weight = (
        nominal.measured_bias_variance,
        nominal.has_measured_bias,
    )
    given = vars(nominal)
    for name, aid in (("speed", tilt.speed.aid), ("velocity", tilt.velocity.aid)):
        aid.weight, aid.variance, aid.means[LAG] = (
            given[key] for key in (f"has_{name}", f"{name}_variance", f"{name}_lag")
        )
        aid.means[GAINED : GAINED + 2] = since(given[f"since_{name}"], aid.means[LAG])
        aid.means[VALUE : VALUE + given[name].numel()] = listed(given[name])
    tilt.speed.aid.means[SPEED_AXES : SPEED_AXES + 6] = listed((half @ nominal.speed_axes)[:2, :])
    return end
