"""Cylindrical (radius, azimuth, z) and spherical (radius, azimuth, polar angle) coordinates.

Azimuth runs from x towards y, in [−π, π]. The polar angle runs down from z, in [0, π]. An angle that a point
on the z axis leaves open is 0.
"""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import (
    SINGULAR,
    SMALLEST,
    Array,
    SingularityError,
    apply,
    checked,
    choose,
    matrix,
    refuse,
    split,
    transpose,
    vector,
    vectors,
)


def cartesian_from_cylindrical(cylindrical: ArrayLike) -> Array:
    """(x, y, z) from (radius, azimuth, z)."""
    radius, azimuth, z = split(checked(cylindrical, "cylindrical", 3))
    return vector(radius * np.cos(azimuth), radius * np.sin(azimuth), z)


def cylindrical_from_cartesian(cartesian: ArrayLike) -> Array:
    """(radius, azimuth, z) from (x, y, z)."""
    x, y, z = split(checked(cartesian, "cartesian", 3) + 0.0)  # −0 would turn an azimuth of 0 into π
    return vector(np.hypot(x, y), np.arctan2(y, x), z)


def cartesian_from_spherical(spherical: ArrayLike) -> Array:
    """(x, y, z) from (radius, azimuth, polar angle)."""
    radius, azimuth, polar = split(checked(spherical, "spherical", 3))
    return cartesian_from_cylindrical(vector(radius * np.sin(polar), azimuth, radius * np.cos(polar)))


def spherical_from_cartesian(cartesian: ArrayLike) -> Array:
    """(radius, azimuth, polar angle) from (x, y, z)."""
    across, azimuth, z = split(cylindrical_from_cartesian(cartesian))
    return vector(np.hypot(across, z), azimuth, np.arctan2(across, z))


def position_rates_matrix(position: ArrayLike, coordinates: str) -> Array:
    """E with velocity = E @ rates, for "cartesian", "cylindrical" or "spherical" coordinates."""
    directions, scales = _directions(position, coordinates)
    return transpose(directions * scales[..., None])


def position_rates_matrix_inverse(position: ArrayLike, coordinates: str) -> Array:
    """E⁻¹ with rates = E⁻¹ @ velocity. For cylindrical and spherical coordinates it exists off the z axis."""
    directions, scales = _directions(position, coordinates)
    radius = np.abs(scales[..., 2]) if coordinates == "spherical" else 0.0
    on_axis = np.abs(scales[..., 1]) <= SINGULAR * radius + SMALLEST
    refuse(
        on_axis, "the azimuth has no rate on the z axis; use Cartesian coordinates there", SingularityError
    )
    return directions / scales[..., None]


def velocity_from_position_rates(position: ArrayLike, rates: ArrayLike, coordinates: str) -> Array:
    """Cartesian velocity from a position and its rates, both in the named coordinates."""
    position, rates = vectors(position=position, rates=rates)
    return apply(position_rates_matrix(position, coordinates), rates)


def position_rates_from_velocity(position: ArrayLike, velocity: ArrayLike, coordinates: str) -> Array:
    """The rates of a position in the named coordinates, from Cartesian velocity."""
    position, velocity = vectors(position=position, velocity=velocity)
    return apply(position_rates_matrix_inverse(position, coordinates), velocity)


def _directions(position: ArrayLike, coordinates: str) -> tuple[Array, Array]:
    """As rows, the unit vectors along which each coordinate moves the point; and how far for each unit."""
    choose(coordinates, "coordinates", ("cartesian", "cylindrical", "spherical"))
    position = checked(position, "position", 3)
    if coordinates == "cartesian":
        return np.eye(3), np.ones_like(position)
    radius, azimuth, polar = split(position)
    c, s = np.cos(azimuth), np.sin(azimuth)
    if coordinates == "cylindrical":
        return matrix((c, s, 0), (-s, c, 0), (0, 0, 1)), vector(1, radius, 1)
    up, out = np.cos(polar), np.sin(polar)
    return matrix((c * out, s * out, up), (-s, c, 0), (c * up, s * up, -out)), vector(1, radius * out, radius)
