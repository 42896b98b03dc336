"""What the core's strapdown would have made of a block, from the block's nominal integrals."""

from __future__ import annotations

import casadi as ca

from .algebra import Kalman, square
from .records import Record
from .tilt import gyro_gain


def rotation(vector: ca.SX) -> ca.SX:
    """Rodrigues' formula, in half angles."""
    K, angle = ca.skew(vector), ca.sqrt(square(vector) + 1e-12)
    half = ca.sin(angle / 2.0) / angle
    return ca.SX.eye(3) + 2.0 * half * (ca.cos(angle / 2.0) * K + half * K @ K)


def small_rotation(vector: ca.SX) -> ca.SX:
    """Cayley's rotation matrix, which is the exponential to the second order."""
    K = ca.skew(vector)
    return ca.SX.eye(3) + (K + K @ K / 2.0) / (1.0 + square(vector) / 4.0)


def integrate(
    kalman: Kalman, frame: ca.SX, last: ca.SX, nominal: Record, told: Record
) -> tuple[Record, ca.SX]:
    """The block in the filter's frame, and the new `frame`: the rotation to it from the nominal one.

    `last` is the attitude at the block's start.
    """
    T, M = nominal.T, gyro_gain(kalman)
    bias = kalman["bias"] - told.usual_bias
    drift = -frame @ (nominal.axes @ (bias - M @ bias) + nominal.by_gain @ ca.vec(M.T))
    half, end = small_rotation(drift / 2.0) @ frame, small_rotation(drift) @ frame

    def since(integral: ca.SX, lag: ca.SX) -> ca.SX:
        vector = end @ integral
        return (vector - ca.cross(drift, vector) * (lag / 2.0 / T))[:2]

    block, axes = Record(**vars(nominal)), half @ nominal.axes / T
    block.axes, block.force, block.field = axes, half @ nominal.dv / T, half @ nominal.field
    block.field_axes = half @ nominal.field_axes
    block.attitude = end @ nominal.attitude
    block.swing = (block.attitude - last)[:2, :] / T
    block.since_mean = since(nominal.since_mean, 2.0 * T / 3.0)
    block.since_speed = since(nominal.since_speed, nominal.speed_lag)
    block.since_velocity = since(nominal.since_velocity, nominal.velocity_lag)
    block.speed_axes = (half @ nominal.speed_axes)[:2, :]
    block.yaw_rate_excess = (half @ nominal.yaw_rate_gyro + drift / T)[2] - nominal.yaw_rate
    return block, end
