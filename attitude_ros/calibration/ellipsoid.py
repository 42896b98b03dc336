"""Robust fits of a sphere or an ellipsoid, in two or three dimensions.

The surface is x'Qx = 2p'x + k, where Q is the identity plus traceless terms. That is linear in the
unknowns, and does not depend on where the origin lies or how the axes are turned.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ..samples import FloatArray

Shape = Literal["sphere", "aligned", "any"]  # "aligned" stretches along the sensor's axes alone

# With a third of the points wrong, one draw of nine in 40 is clean, so this finds about ten.
DRAWS = 400
# A draw is rough, so the best few are each refitted to their inliers before one is chosen.
FINALISTS = 12
REFITS = 8
# This many random directions leave no hole wider than about 20° on a sphere.
PROBES = 300
# Soft iron seldom stretches one axis by half. Past this ratio, the fit has found something else.
MAX_STRETCH = 2.5
# For a normal distribution, sigma over the median absolute deviation.
SIGMA_PER_MAD = 1.4826
OUTLIER_SIGMAS = 3.5


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """`matrix @ (point - centre)` has the length `radius`. The matrix is symmetric, with determinant 1."""

    centre: FloatArray
    matrix: FloatArray
    radius: float

    def unit(self, points: FloatArray) -> FloatArray:
        """The points, corrected and scaled so that those on the surface have length 1."""
        return np.asarray((points - self.centre) @ self.matrix / self.radius)

    def misfit(self, points: FloatArray) -> FloatArray:
        """How far outside the surface each point is, as a share of the radius."""
        return np.asarray(np.linalg.norm(self.unit(points), axis=-1) - 1.0)


def fit_ellipsoid(
    points: FloatArray, shape: Shape, near: float, far: float
) -> tuple[Ellipsoid, NDArray[np.bool_]] | None:
    """The surface that most points lie on, and which do; None if no plausible one fits.

    As shares of the radius, a point within `near` is never an outlier, and one beyond `far` always is.
    Between the two, the points' own scatter decides.
    """
    basis = _basis(points.shape[1], shape)
    needed = unknowns(points.shape[1], shape)
    if len(points) < needed:
        return None
    origin = np.median(points, axis=0)
    size = float(np.median(np.linalg.norm(points - origin, axis=1)))
    if size == 0.0:
        return None
    scaled = (points - origin) / size
    terms, squares = _terms(scaled, basis), np.sum(scaled**2, axis=1)

    # Random sample consensus. Distances are in units of the cloud's size, or a huge sphere would win.
    draws = np.random.default_rng(0).random((DRAWS, len(points))).argpartition(needed - 1)[:, :needed]
    candidates = np.einsum("dij,dj->di", np.linalg.pinv(terms[draws]), squares[draws])

    def cost(surface: Ellipsoid, cap: float) -> float:
        return float(np.minimum(np.abs(surface.misfit(scaled)) * surface.radius, cap).sum())

    def refine(surface: Ellipsoid) -> tuple[Ellipsoid, NDArray[np.bool_]] | None:
        inliers = np.abs(surface.misfit(scaled)) <= far
        for _ in range(REFITS):
            refit = _surface(_least_squares(terms[inliers], squares[inliers]), basis)
            if refit is None or inliers.sum() < needed:
                return None
            surface, misfit = refit, np.abs(refit.misfit(scaled))
            scatter = SIGMA_PER_MAD * np.median(misfit[inliers])
            inliers = misfit <= np.clip(OUTLIER_SIGMAS * scatter, near, far)
        return surface, inliers

    drawn = [surface for each in candidates if (surface := _surface(each, basis))]
    finalists = sorted(drawn, key=lambda surface: cost(surface, far))[:FINALISTS]
    refined = [result for surface in finalists if (result := refine(surface))]
    if not refined:
        return None
    best, inliers = min(refined, key=lambda result: cost(result[0], far / 2.0))
    return Ellipsoid(origin + size * best.centre, best.matrix, size * best.radius), inliers


def unknowns(dimensions: int, shape: Shape) -> int:
    return len(_basis(dimensions, shape)) + dimensions + 1


def dilution(directions: FloatArray, shape: Shape) -> float:
    """By how much an error in each of these unit readings grows, at the worst point of the fitted surface."""
    basis = _basis(directions.shape[1], shape)
    probes = np.random.default_rng(0).normal(size=(PROBES, directions.shape[1]))
    probes /= np.linalg.norm(probes, axis=1, keepdims=True)
    seen, wanted = _terms(directions, basis), _terms(probes, basis)
    strengths, modes = np.linalg.eigh(seen.T @ seen)
    variance = (wanted @ modes) ** 2 @ (1.0 / np.maximum(strengths, np.finfo(float).eps))
    return float(np.sqrt(variance.max()))


def _basis(dimensions: int, shape: Shape) -> FloatArray:
    """The traceless symmetric matrices that Q may contain."""
    axes = np.eye(dimensions)
    matrices = []
    if shape != "sphere":
        matrices += [np.diag(axis - axes[-1]) for axis in axes[:-1]]
    if shape == "any":
        matrices += [np.outer(a, b) + np.outer(b, a) for a, b in combinations(axes, 2)]
    return np.reshape(matrices, (-1, dimensions, dimensions))


def _terms(points: FloatArray, basis: FloatArray) -> FloatArray:
    """The columns whose weighted sum is |x|² on the surface."""
    stretches = -np.einsum("ni,kij,nj->nk", points, basis, points)
    return np.column_stack([stretches, 2.0 * points, np.ones(len(points))])


def _least_squares(terms: FloatArray, wanted: FloatArray) -> FloatArray:
    """By the normal equations. LAPACK's solver starts threads, which on a busy machine is 30 times slower."""
    return np.asarray(
        np.linalg.pinv(np.einsum("ni,nj->ij", terms, terms)) @ np.einsum("ni,n->i", terms, wanted)
    )


def _surface(weights: FloatArray, basis: FloatArray) -> Ellipsoid | None:
    count, dimensions, _ = basis.shape
    quadric = np.eye(dimensions) + np.tensordot(weights[:count], basis, 1)
    scales, axes = np.linalg.eigh(quadric)
    if not scales[0] * MAX_STRETCH**2 > scales[-1]:
        return None
    centre = np.asarray(np.linalg.solve(quadric, weights[count:-1]), np.float64)
    level = weights[-1] + centre @ weights[count:-1]
    if not level > 0.0:
        return None
    mean_scale = np.prod(scales) ** (1.0 / dimensions)
    return Ellipsoid(centre, axes * np.sqrt(scales / mean_scale) @ axes.T, float(np.sqrt(level / mean_scale)))
