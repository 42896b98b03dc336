"""WGS 84 geodetic coordinates, Earth-centred Earth-fixed (ECEF) coordinates, and local east-north-up.

A geodetic position is (latitude, longitude, height): radians, radians, and metres above the ellipsoid.
"""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, SingularityError, checked, norm, refuse, split, vector, vectors
from ._euler import quat_from_euler
from ._positions import cartesian_from_cylindrical, cylindrical_from_cartesian
from ._quaternion import CONJUGATE, quat_rotate

# The two numbers that define the WGS 84 ellipsoid, and what follows from them.
_EQUATOR_RADIUS = 6378137.0  # m
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)
# Within 43 km of the centre, several normals of the ellipsoid pass through each point.
_INNERMOST = 100e3  # m
# Bowring's iteration reaches rounding in two steps near the surface, and in four at _INNERMOST.
_ITERATIONS = 4
# A pole's latitude is still one after it has been rounded up to four decimals.
_LATITUDE_LIMIT = 1.5708  # rad


def ecef_from_geodetic(geodetic: ArrayLike) -> Array:
    """ECEF coordinates in metres."""
    latitude, longitude, height = _geodetic(geodetic, "geodetic")
    sin = np.sin(latitude)
    normal = _EQUATOR_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * sin**2)
    across, z = (normal + height) * np.cos(latitude), (normal * (1 - _ECCENTRICITY_SQUARED) + height) * sin
    return cartesian_from_cylindrical(vector(across, longitude, z))


def geodetic_from_ecef(ecef: ArrayLike) -> Array:
    """(latitude, longitude, height) of a point at least 100 km from the centre. A pole's longitude is 0."""
    ecef = checked(ecef, "ecef", 3)
    message = "the point is within 100 km of the Earth's centre, too deep for a latitude; is it in metres?"
    refuse(norm(ecef) < _INNERMOST, message, SingularityError)
    across, longitude, z = split(cylindrical_from_cartesian(ecef))
    squash, reach = 1 - _FLATTENING, _ECCENTRICITY_SQUARED * _EQUATOR_RADIUS
    latitude = np.arctan2(z, squash**2 * across)
    for _ in range(_ITERATIONS):
        reduced = np.arctan2(squash * np.sin(latitude), np.cos(latitude))
        latitude = np.arctan2(
            z + reach / squash * np.sin(reduced) ** 3, across - reach * np.cos(reduced) ** 3
        )
    sin = np.sin(latitude)
    surface = _EQUATOR_RADIUS * np.sqrt(1 - _ECCENTRICITY_SQUARED * sin**2)
    return vector(latitude, longitude, across * np.cos(latitude) + z * sin - surface)


def local_frame_quat(origin: ArrayLike) -> Array:
    """q_ecef_enu at a geodetic position: it turns local vectors and attitudes into ECEF axes."""
    latitude, longitude, _ = _geodetic(origin, "origin")
    return quat_from_euler(vector(np.pi / 2 - latitude, 0, np.pi / 2 + longitude), "sxyz")


def enu_from_ecef(ecef: ArrayLike, origin: ArrayLike) -> Array:
    """A point's metres east, north and up from the geodetic position `origin`."""
    ecef, origin = vectors(ecef=ecef, origin=origin)
    return quat_rotate(local_frame_quat(origin) * CONJUGATE, ecef - ecef_from_geodetic(origin))


def ecef_from_enu(enu: ArrayLike, origin: ArrayLike) -> Array:
    """The ECEF coordinates of a point given in metres east, north and up from `origin`."""
    enu, origin = vectors(enu=enu, origin=origin)
    return quat_rotate(local_frame_quat(origin), enu) + ecef_from_geodetic(origin)


def enu_from_geodetic(geodetic: ArrayLike, origin: ArrayLike) -> Array:
    """As `enu_from_ecef`, for a geodetic position."""
    geodetic, origin = vectors(geodetic=geodetic, origin=origin)
    return enu_from_ecef(ecef_from_geodetic(geodetic), origin)


def geodetic_from_enu(enu: ArrayLike, origin: ArrayLike) -> Array:
    """The geodetic position of a point given in metres east, north and up from `origin`."""
    return geodetic_from_ecef(ecef_from_enu(enu, origin))


def _geodetic(value: ArrayLike, name: str) -> list[Array]:
    latitude, longitude, _ = parts = split(checked(value, name, 3))
    message = f"{name} has a latitude beyond ±π/2 or a longitude beyond ±2π; if it is in degrees, use radians"
    refuse((np.abs(latitude) > _LATITUDE_LIMIT) | (np.abs(longitude) > 2 * np.pi), message)
    return parts
