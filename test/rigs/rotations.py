"""Attitudes in the hard places, and independent answers, for the geometry tests."""

from collections.abc import Callable
from itertools import product

import numpy as np
from hypothesis import strategies
from scipy.spatial.transform import Rotation

from attitude_ros import geometry

NAMED = ("quat", "dcm", "rotvec", "angle_axis", "gibbs", "mrp", "cayley_klein")
REPRESENTATIONS = (*NAMED, *geometry.EULER_AXES)
# One Euler convention of each kind: static or rotating, even or odd, with or without a repeated axis.
SOME_REPRESENTATIONS = (*NAMED, "sxyz", "rxyz", "szxz", "rzyz")
NEARNESS = (0.0, 1e-15, 1e-12, 1e-9, 1e-6, 1e-3)  # rad


def assert_close(actual: object, expected: object, tolerance: float = 1e-12) -> None:
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance, equal_nan=False)


def assert_same_attitude(p: np.ndarray, q: np.ndarray, tolerance: float = 1e-12) -> None:
    assert_close(p, q * np.sign(np.sum(p * q, axis=-1, keepdims=True)), tolerance)


def scipy_rotation(wxyz: np.ndarray) -> Rotation:
    return Rotation.from_quat(np.roll(wxyz, -1, axis=-1))


def wxyz_of(rotation: Rotation) -> np.ndarray:
    return np.roll(rotation.as_quat(), 1, axis=-1)


def scipy_axes(axes: str) -> str:
    return axes[1:].upper() if axes[0] == "r" else axes[1:]


def lock_angles(axes: str) -> tuple[float, float]:
    return (0.0, np.pi) if axes[1] == axes[3] else (-np.pi / 2, np.pi / 2)


def normal(*shape: int, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).standard_normal(shape)


def ordinary_quats(count: int, seed: int = 0) -> np.ndarray:
    q = normal(count, 4, seed=seed)
    return q / np.linalg.norm(q, axis=-1, keepdims=True)


def hard_quats() -> np.ndarray:
    """Turns at and near 0°, 90°, 120° and 180° about a cube's axes and random ones, and ordinary turns."""
    axes = np.array([v for v in product((-1.0, 0.0, 1.0), repeat=3) if any(v)] + list(normal(6, 3)))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    angles = [turn * np.pi - near for turn in (0, 1 / 2, 2 / 3, 1) for near in NEARNESS]
    q = wxyz_of(Rotation.from_rotvec(np.concatenate([axes * angle for angle in angles])))
    return np.concatenate([q, -q[::3], np.eye(4), ordinary_quats(200)])


def ordinary_attitudes(representation: str, count: int = 6) -> np.ndarray:
    """Attitudes at least 0.2 rad from every representation's singularity."""
    q = ordinary_quats(60 * count, seed=3)
    entries = np.abs(scipy_rotation(q).as_matrix()).max(axis=(1, 2))
    return geometry.convert(q[(entries < np.cos(0.2)) & (q[:, 0] > 0.2)][:count], "quat", representation)


def coordinates(attitudes: np.ndarray) -> np.ndarray:
    """A batch (N, ...) as the real numbers (N, n) that Jacobians run over."""
    return np.ascontiguousarray(attitudes).reshape(len(attitudes), -1).view(float)


def slope(f: Callable[[float], np.ndarray], step: float = 1e-4) -> np.ndarray:
    """The derivative at 0, by fourth-order central differences."""
    return (8 * (f(step) - f(-step)) - (f(2 * step) - f(-2 * step))) / (12 * step)


def numeric_jacobian(f: Callable[[np.ndarray], np.ndarray], x: np.ndarray, step: float = 1e-4) -> np.ndarray:
    """The derivative of f by each real coordinate of a batch (N, ...), along a new last axis."""
    basis = np.eye(coordinates(x).shape[1]).view(x.dtype).reshape(-1, *x.shape[1:])
    return np.stack([slope(lambda h, unit=unit: f(x + h * unit), step) for unit in basis], axis=-1)


def vectors(size: float = 10.0) -> strategies.SearchStrategy:
    return strategies.tuples(*[strategies.floats(-size, size)] * 3).map(np.array)


def quats() -> strategies.SearchStrategy:
    """Unit quaternions of either sign, most of them at or near 0°, 180° or a gimbal lock."""
    near = strategies.sampled_from([sign * size for size in NEARNESS for sign in (1, -1)])
    angle = strategies.floats(-np.pi, np.pi)
    axis = vectors(1.0).filter(lambda v: v @ v > 0.01).map(lambda v: v / np.linalg.norm(v))
    turn = strategies.one_of(near, near.map(lambda off: np.pi + off), angle)
    about_axis = strategies.builds(lambda a, n: Rotation.from_rotvec(a * n), turn, axis)
    locked = strategies.builds(
        lambda axes, a, side, off, c: Rotation.from_euler(
            scipy_axes(axes), [a, lock_angles(axes)[side] + off, c]
        ),
        *(strategies.sampled_from(geometry.EULER_AXES), angle, strategies.integers(0, 1), near, angle),
    )
    return strategies.builds(
        lambda r, sign: sign * wxyz_of(r), about_axis | locked, strategies.sampled_from([1, -1])
    )
