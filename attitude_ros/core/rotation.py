"""The little quaternion algebra that the filter needs. Quaternions are wxyz; matrices are row-major."""

from math import atan2, cos, sin, sqrt

from .floats import Floats

PI = 3.141592653589793


def wrap_angle(angle: float) -> float:
    """The same direction, in [-pi, pi]."""
    if abs(angle) <= PI:
        return angle
    return atan2(sin(angle), cos(angle))


def premultiply(q: Floats, w: float, x: float, y: float, z: float) -> None:
    """Turn `q` by the quaternion (w, x, y, z) about the world's axes, and restore its unit length."""
    a = w * q[0] - x * q[1] - y * q[2] - z * q[3]
    b = w * q[1] + x * q[0] + y * q[3] - z * q[2]
    c = w * q[2] - x * q[3] + y * q[0] + z * q[1]
    d = w * q[3] + x * q[2] - y * q[1] + z * q[0]
    scale = 1.0 / sqrt(a * a + b * b + c * c + d * d)
    q[0], q[1], q[2], q[3] = a * scale, b * scale, c * scale, d * scale


def turn_in_world(q: Floats, x: float, y: float, z: float) -> None:
    """Turn `q` by the rotation vector (x, y, z) about the world's axes."""
    square = x * x + y * y + z * z
    if square < 1e-4:
        half = 0.5 + square * (1.0 / 24.0 + square * (1.0 / 240.0))  # tan(angle / 2) / angle
        premultiply(q, 1.0, half * x, half * y, half * z)
    else:
        angle = sqrt(square)
        half = sin(0.5 * angle) / angle
        premultiply(q, cos(0.5 * angle), half * x, half * y, half * z)


def fill_matrix(matrix: Floats, q: Floats) -> None:
    """Write the rotation matrix of the unit quaternion `q`."""
    w, x, y, z = q[0], q[1], q[2], q[3]
    x2, y2, z2 = x + x, y + y, z + z
    xx, yy, zz = x * x2, y * y2, z * z2
    xy, xz, yz = x * y2, x * z2, y * z2
    wx, wy, wz = w * x2, w * y2, w * z2
    matrix[0], matrix[1], matrix[2] = 1.0 - yy - zz, xy - wz, xz + wy
    matrix[3], matrix[4], matrix[5] = xy + wz, 1.0 - xx - zz, yz - wx
    matrix[6], matrix[7], matrix[8] = xz - wy, yz + wx, 1.0 - xx - yy


def row_dot(matrix: Floats, row: int, vector: Floats) -> float:
    """One element of matrix @ vector."""
    return matrix[3 * row] * vector[0] + matrix[3 * row + 1] * vector[1] + matrix[3 * row + 2] * vector[2]


def fill_level(q: Floats, ax: float, ay: float, az: float) -> None:
    """Write the attitude with zero yaw in which the body vector (ax, ay, az) points up."""
    roll = 0.5 * atan2(ay, az)
    pitch = 0.5 * atan2(-ax, sqrt(ay * ay + az * az))
    q[0], q[1], q[2], q[3] = cos(roll), sin(roll), 0.0, 0.0
    turn_in_world(q, 0.0, 2.0 * pitch, 0.0)
