"""The delay and the mount between two tracks, from how they turn.

Turns about the body's own axes depend neither on the heading nor on where a track takes the vertical to be.
So an error in either cannot pass for a delay or a mount.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import geometry
from ..samples import FloatArray
from .tracks import Track

MAX_DELAY = 1.0  # s, either way
_DELAY_STEPS = (0.02, 0.002, 0.0002)  # s; of the search, and of each refinement
# A delay that the motion leaves open by more than this is not worth applying.
_LOOSEST_DELAY = 0.05  # s, either way
# Turns are taken over this long: less than a swing of a hand, or else enough for a car's or a boat's to
# rise above a pose's noise.
_WINDOWS = (0.4, 2.5)  # s
_MOST_WINDOWS = 8000
_FEWEST_WINDOWS = 8
# No two sources agree better than this in a window. It keeps rounding errors from counting as motion.
_NOISE_FLOOR = math.radians(0.002)
# A window that is this many times the median residual off holds a jump of the reference, or a clipped gyro.
_OUTLIER = 4.0
# Two tracks turn alike if the fit leaves less than this share of their turns' variance.
_UNEXPLAINED = 0.2
# The standard deviations within which a mount's axis, and its angle about that axis, count as found.
AXIS_SIGMA = math.radians(0.5)
_TWIST_SIGMA = math.radians(1.5)
# A fit up to this rough is taken too, if it lies so many standard deviations from what was assumed.
_ROUGH_SIGMA = math.radians(4.0)
_REFUTED = 5.0
_SIGMAS = 3.0  # within which two delays fit alike


@dataclass(frozen=True)
class Mount:
    """What the turns show of q_reference_imu."""

    wxyz: FloatArray
    axes: int  # about how many the body turned: 0, 1, or 2 for more. With 1, the angle about it is assumed.
    sigma: float = 0.0  # rad; of the direction of the main axis


@dataclass(frozen=True)
class _Fit:
    dcm: FloatArray
    ours: FloatArray  # the turns, less their mean, which is where a gyro's bias goes
    theirs: FloatArray

    @staticmethod
    def of(ours: FloatArray, theirs: FloatArray) -> _Fit:
        ours, theirs = ours - ours.mean(axis=0), theirs - theirs.mean(axis=0)
        left, _, right = np.linalg.svd(theirs.T @ ours)
        left[:, 2] *= np.sign(np.linalg.det(left @ right))
        return _Fit(left @ right, ours, theirs)

    @property
    def residuals(self) -> FloatArray:
        return self.theirs - self.ours @ self.dcm.T

    @property
    def cost(self) -> float:
        return float(np.sum(self.residuals**2)) / len(self.ours) + _NOISE_FLOOR**2

    @property
    def explains(self) -> bool:
        return self.cost < _UNEXPLAINED * float(np.sum(self.ours**2 + self.theirs**2)) / len(self.ours)


class Turns:
    """What the turns of two tracks show of how they are aligned."""

    def __init__(self, ours: Track, reference: Track) -> None:
        self._windows = [_Windows(ours, reference, seconds) for seconds in _WINDOWS]

    def delay(self, around: float) -> float | None:
        """By how much the reference is late, s; or None if the motion does not show it."""
        delays = (windows.delay(around) for windows in self._windows)
        return next((delay for delay in delays if delay is not None), None)

    def mount(self, delay: float, assumed: FloatArray) -> Mount:
        """What the turns leave open is taken from the `assumed` mount."""
        return max(
            (windows.mount(delay, assumed) for windows in self._windows),
            key=lambda mount: (mount.axes, -mount.sigma),
        )


class _Windows:
    """The turns of two tracks over the same stretches of time."""

    def __init__(self, ours: Track, reference: Track, seconds: float) -> None:
        self._ours, self._reference = ours, reference
        # The windows start and end on the sparser track's own rows, so that only the denser is interpolated.
        self._on_reference = reference.step >= ours.step
        sparse = reference if self._on_reference else ours
        rows = max(1, round(seconds / sparse.step))
        stride = max(1, rows // 8, math.ceil(len(sparse) / _MOST_WINDOWS))
        start, end = sparse.t[:-rows:stride], sparse.t[rows::stride]
        whole = end - start < 2.0 * rows * sparse.step
        self._start, self._end = start[whole], end[whole]
        self._independent = min(1.0, stride / rows)  # the share of the windows that do not overlap

    def delay(self, around: float) -> float | None:
        count = round(MAX_DELAY / _DELAY_STEPS[0])
        delays = around + _DELAY_STEPS[0] * np.arange(-count, count + 1)
        windows = self._covered(delays[0]) & self._covered(around) & self._covered(delays[-1])
        if windows.sum() < _FEWEST_WINDOWS:
            return None
        windows = self._inliers(self._rough_delay(delays, windows), windows)
        costs = self._costs(delays, windows)
        best = float(delays[costs.argmin()])
        for step in _DELAY_STEPS[1:]:
            finer = best + step * np.arange(-10, 11)
            best = float(finer[self._costs(finer, windows).argmin()])
        fit = self._fit(best, windows)
        rivals = delays[costs <= fit.cost * (1.0 + _SIGMAS**2 / (self._independent * windows.sum()))]
        is_sharp = bool((np.abs(rivals - best) <= _LOOSEST_DELAY).all())
        return best if is_sharp and fit.explains and delays[0] < best < delays[-1] else None

    def mount(self, delay: float, assumed: FloatArray) -> Mount:
        windows = self._covered(delay)
        if windows.sum() < _FEWEST_WINDOWS:
            return Mount(assumed, 0)
        fit = self._fit(delay, self._inliers(delay, windows))
        theirs, shared, ours = np.linalg.svd(fit.theirs.T @ fit.ours)
        # Along the main axis a residual is a wrong scale, such as a wheel's slip, which turns no axis.
        across = float(np.mean((fit.residuals @ theirs[:, 1:]) ** 2)) + _NOISE_FLOOR**2
        variance = across / self._independent
        if not fit.explains:
            return Mount(assumed, 0)
        axis_sigma, twist_sigma = np.sqrt(variance / shared[:2].clip(1e-300)).tolist()
        swing = shortest_turn(geometry.quat_rotate(assumed, ours[0]), theirs[:, 0])
        partial, whole = geometry.quat_multiply(swing, assumed), geometry.quat_from_dcm(fit.dcm)
        if not _is_worth_taking(partial, assumed, axis_sigma, AXIS_SIGMA):
            return Mount(assumed, 0)
        if not _is_worth_taking(whole, partial, twist_sigma, _TWIST_SIGMA):
            return Mount(partial, 1, axis_sigma)
        return Mount(whole, 2, axis_sigma)

    def _covered(self, delay: float) -> NDArray[np.bool_]:
        other, shift = (self._ours, -delay) if self._on_reference else (self._reference, delay)
        return other.covers(self._start + shift) & other.covers(self._end + shift)

    def _turns(self, delay: float, windows: NDArray[np.bool_]) -> tuple[FloatArray, FloatArray]:
        start, end = self._start[windows], self._end[windows]
        ours, theirs = (-delay, 0.0) if self._on_reference else (0.0, delay)
        return self._ours.turns(start + ours, end + ours), self._reference.turns(start + theirs, end + theirs)

    def _fit(self, delay: float, windows: NDArray[np.bool_]) -> _Fit:
        return _Fit.of(*self._turns(delay, windows))

    def _costs(self, delays: FloatArray, windows: NDArray[np.bool_]) -> FloatArray:
        return np.array([self._fit(delay, windows).cost for delay in delays])

    def _rough_delay(self, delays: FloatArray, windows: NDArray[np.bool_]) -> float:
        """By the turns' angles alone, and with no squares, so that a few wild windows count for little."""
        angles = (np.linalg.norm(self._turns(delay, windows), axis=2) for delay in delays)
        return float(delays[np.argmin([np.abs(ours - theirs).mean() for ours, theirs in angles])])

    def _inliers(self, delay: float, windows: NDArray[np.bool_]) -> NDArray[np.bool_]:
        ours, theirs = self._turns(delay, windows)
        angles = np.linalg.norm([ours, theirs], axis=2)
        shared = angles.min(axis=0) ** 2

        def is_usual(residuals: FloatArray) -> NDArray[np.bool_]:
            """The median is weighted by the motion, or after a long rest every turn would stand out."""
            order = np.argsort(residuals)
            weights = np.cumsum(shared[order])
            median = residuals[order[np.searchsorted(weights, weights[-1] / 2.0)]]
            return np.asarray(residuals <= _OUTLIER * max(median, np.median(residuals), _NOISE_FLOOR))

        kept = is_usual(np.abs(angles[0] - angles[1]))
        for _ in range(2):
            residuals = theirs - ours @ _Fit.of(ours[kept], theirs[kept]).dcm.T
            kept = is_usual(np.linalg.norm(residuals - residuals[kept].mean(axis=0), axis=1))
        inliers = windows.copy()
        inliers[windows] = kept
        return inliers


def _is_worth_taking(fitted: FloatArray, assumed: FloatArray, sigma: float, enough: float) -> bool:
    """A rough fit is still better than an assumption that it plainly refutes."""
    apart = float(geometry.quat_distance(fitted, assumed))
    return sigma < enough or sigma < min(_ROUGH_SIGMA, apart / _REFUTED)


def shortest_turn(source: FloatArray, target: FloatArray) -> FloatArray:
    """From one unit vector to another. Between opposite ones it is about x, as of an IMU upside down."""
    if source @ target > -math.cos(math.radians(10.0)):
        return geometry.quat_normalize(np.array([1.0 + source @ target, *np.cross(source, target)]))
    axis = np.eye(3)[0 if abs(source[0]) < 0.9 else 2]
    axis -= source * (axis @ source)
    flip = np.array([0.0, *axis / np.linalg.norm(axis)])
    return geometry.quat_multiply(shortest_turn(-source, target), flip)
