"""The little vector and quaternion algebra that the filter needs. Matrices are row-major."""

from math import atan2, cos, sin, sqrt

from .floats import Floats

# Below this squared angle, the series for the exponential is exact to double precision.
_SERIES_LIMIT = 0.04  # rad²


def multiply(product: Floats, q: Floats, w: float, x: float, y: float, z: float, on_left: bool) -> None:
    """Multiply `q` by (w, x, y, z), on its left or its right. `product` may be `q` itself."""
    a, b, c, d = q[0], q[1], q[2], q[3]
    if on_left:
        a, b, c, d, w, x, y, z = w, x, y, z, a, b, c, d
    product[0] = a * w - b * x - c * y - d * z
    product[1] = a * x + b * w + c * z - d * y
    product[2] = a * y - b * z + c * w + d * x
    product[3] = a * z + b * y - c * x + d * w


def turn_in_body(q: Floats, x: float, y: float, z: float) -> None:
    """Turn the quaternion `q` by the rotation vector (x, y, z) about the body's axes."""
    s = x * x + y * y + z * z
    if s < _SERIES_LIMIT:
        s2 = s * s  # terms in pairs, which need not wait for one another
        w = 1.0 + (s2 * (1.0 / 384.0 - s * (1.0 / 46080.0) + s2 * (1.0 / 10321920.0)) - 0.125 * s)
        half = 0.5 + (s2 * (1.0 / 3840.0 - s * (1.0 / 645120.0)) - s * (1.0 / 48.0))
    else:
        angle = sqrt(s)
        w = cos(0.5 * angle)
        half = sin(0.5 * angle) / angle
    multiply(q, q, w, half * x, half * y, half * z, False)


def turn_in_world(q: Floats, x: float, y: float, z: float) -> None:
    """Turn `q` by the rotation vector (x, y, z) about the world's axes, and restore its unit length."""
    q[0] = -q[0]  # the inverse attitude turns backwards about its own axes
    turn_in_body(q, -x, -y, -z)
    scale = 1.5 - 0.5 * (q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3])
    q[0], q[1], q[2], q[3] = -q[0] * scale, q[1] * scale, q[2] * scale, q[3] * scale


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


def fill_level(q: Floats, x: float, y: float, z: float) -> None:
    """Write the attitude with zero yaw in which the body vector (x, y, z) points up."""
    roll = 0.5 * atan2(y, z)
    q[0], q[1], q[2], q[3] = cos(roll), sin(roll), 0.0, 0.0
    turn_in_world(q, 0.0, atan2(-x, sqrt(y * y + z * z)), 0.0)


def dot(a: Floats, i: int, b: Floats, j: int) -> float:
    """The scalar product of the 3-vectors that start at a[i] and b[j]."""
    return a[i] * b[j] + a[i + 1] * b[j + 1] + a[i + 2] * b[j + 2]


def turn_pair(values: Floats, x: int, y: int, cosine: float, sine: float) -> None:
    """Turn the plane vector (values[x], values[y])."""
    values[x], values[y] = cosine * values[x] - sine * values[y], sine * values[x] + cosine * values[y]
