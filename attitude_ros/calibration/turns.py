"""The gyro's scale and axes, from the turns between still poses.

Gravity's direction before a turn, carried along by the gyro, must meet its direction after it. That gives two
equations a turn, for the nine entries of the matrix; what they leave open stays as a data sheet has it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .. import geometry
from ..figures import triple
from ..samples import FloatArray
from .stillness import ACCEL, GYRO, MIN_SPELL_BLOCKS, Spell, is_usable
from .support import Fit

# Data sheets allow a few per cent of scale, and 2 % between axes at most. These are one sigma.
SCALE_SIGMA, CROSS_AXIS_SIGMA = 0.1, 0.01
# Two poses' directions differ by this much from the truth, after the accelerometer's own fit.
POSE_SIGMA = 0.0015  # rad
# One sigma of a scale: what more turns are asked for above, and what nothing is written above.
GOOD_SIGMA, MAX_SIGMA = 0.003, 0.015
# Between the two, an axis is corrected only if it is this many sigmas off. A sound one could be made worse.
SIGNIFICANT_SIGMAS = 2.0
MAX_SCALE_ERROR = 0.2  # beyond it, the driver has the range or the unit wrong
# A turn is integrated from this far inside each pose, whose first and last moments may hold some motion.
MARGIN_BLOCKS = 2
MIN_TURN = 0.3  # rad; less says little of the scale
MAX_TURN_SECONDS = 30.0  # in a longer one, the bias wanders by more than the poses' error
MAX_STEP_PERIODS = 10.0  # a longer step is a hole in the turn
# The smallest full scale is 125°/s. Above it, an extreme that is read this often is the end of the range.
LEAST_RANGE, CLIPPED_ROWS = 2.0, 3  # rad/s, and a count
# A turn that misses by this many sigmas was knocked, or has lost samples.
OUTLIER_SIGMAS = 5.0
MAX_OUTLIER_SHARE = 0.25
MAX_TURNS = 60  # more would cost time, and add little
ITERATIONS = 5


@dataclass(frozen=True, eq=False)
class _Turn:
    steps: FloatArray  # (N, 3), rad, as read, less the bias
    before: FloatArray  # up, as a unit vector
    after: FloatArray

    def miss(self, matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
        """How far the gyro misses the second pose, rad, and the derivative by the matrix's entries."""
        dcm = geometry.dcm_from_quat(geometry.integrate_quat([1, 0, 0, 0], self.steps @ matrix.T, 1.0))
        carried = dcm[-1] @ self.after
        turned = np.einsum("nij,nk->ijk", dcm, self.steps).reshape(3, 9)
        return carried - self.before, -geometry.skew(carried) @ turned


def add_gyro_matrix(
    gyro: Fit, accel: Fit, t: FloatArray, rates: FloatArray, spells: Sequence[Spell], axes: FloatArray
) -> Fit:
    """The fit of the gyro's bias, with its matrix or why there is none. `axes` takes accel's axes to its."""
    if not gyro.values:
        return gyro
    if not accel.values:
        return replace(gyro, lines=[*gyro.lines, "no scale: that needs the accelerometer's six sides too"])
    turns, spoilt = _turns(
        t, rates, spells, accel.values["accel_offset"], axes @ accel.values["accel_matrix"]
    )
    scale = _fit(turns[-MAX_TURNS:])
    lines = [*gyro.lines, *scale.lines]
    if spoilt:
        lines.append(f"left out {spoilt} of the turns, which pass the gyro's range or have lost samples")
    progress = scale.progress if gyro.complete else gyro.progress
    return Fit(progress, gyro.values | scale.values, lines, gyro.complete and scale.complete)


def _turns(
    t: FloatArray, rates: FloatArray, spells: Sequence[Spell], offset: FloatArray, matrix: FloatArray
) -> tuple[list[_Turn], int]:
    """The turns that can be integrated, and how many cannot."""
    usable = is_usable(rates, may_be_zero=True)
    if usable.sum() < 2:
        return [], 0
    t, rates, rows = t[usable], rates[usable], np.cumsum(np.append(0, usable))
    period, extremes = np.mean(np.diff(t)), np.array([rates.min(axis=0), rates.max(axis=0)])
    turns, spoilt = [], 0
    for first, second in pairwise(spells):
        margin = MARGIN_BLOCKS * len(first.rows) // len(first.means)
        start, stop = rows[first.rows.stop - margin], rows[second.rows.start + margin]
        dt, read = np.diff(t[start:stop]), rates[start:stop][1:]
        ends = np.median([first.means[-MIN_SPELL_BLOCKS:], second.means[:MIN_SPELL_BLOCKS]], axis=1)
        steps = (read - (first.mean[GYRO] + second.mean[GYRO]) / 2.0) * dt[:, None]
        if dt.sum() > MAX_TURN_SECONDS or np.linalg.norm(steps, axis=1).sum() < MIN_TURN:
            continue
        at_rail = (read[:, None] == extremes) & (np.abs(extremes) > LEAST_RANGE)
        if at_rail.sum(axis=0).max() >= CLIPPED_ROWS or dt.max() > MAX_STEP_PERIODS * period:
            spoilt += 1
            continue
        up = (ends[:, ACCEL] - offset) @ matrix.T
        turns.append(_Turn(steps, *(up / np.linalg.norm(up, axis=1, keepdims=True))))
    return turns, spoilt


def _fit(turns: list[_Turn]) -> Fit:
    kept = list(turns)
    matrix, sigmas, misses = _solve(kept)
    while misses.max(initial=0.0) > OUTLIER_SIGMAS * POSE_SIGMA:
        if len(turns) - len(kept) + 1 > MAX_OUTLIER_SHARE * len(turns):
            reason = "the turns disagree with gravity. Run `attitude check` for its unit and axes"
            return Fit("the turns disagree", lines=[f"no scale: {reason}"], complete=True)
        del kept[int(misses.argmax())]
        matrix, sigmas, misses = _solve(kept)
    rough = " and ".join(np.array(["x", "y", "z"])[sigmas > GOOD_SIGMA])
    progress = f"needs turns about a level {rough}" if rough else "done"
    cure = (
        f"too few turns about {rough}. Hold such an axis level, and turn about it from one rest to the next."
    )
    if sigmas.max() > MAX_SIGMA:
        return Fit(progress, lines=[f"no scale: {cure}"])
    unproven = (sigmas > GOOD_SIGMA) & (np.abs(np.diag(matrix) - 1.0) < SIGNIFICANT_SIGMAS * sigmas)
    if unproven.any():
        matrix, _, misses = _solve(kept, np.where(unproven, POSE_SIGMA, SCALE_SIGMA))
    scaled = f"scaled by {triple(np.diag(matrix), 4, sign='')}"
    if np.abs(matrix - np.eye(3)).max() > MAX_SCALE_ERROR:
        reason = f"the fit ({scaled}) is beyond any working sensor. Check the driver's range."
        return Fit("wrong range", lines=[f"no scale: {reason}"], complete=True)
    raw = [np.linalg.norm(turn.miss(np.eye(3))[0]) for turn in kept]
    before, after = (np.degrees(np.sqrt(np.mean(np.square(each)))) for each in (raw, misses))
    dropped = f", leaving out {len(turns) - len(kept)} that disagree" if len(kept) < len(turns) else ""
    lines = [
        f"then {scaled}, ± {triple(sigmas, 4, sign='')}, from {len(kept)} turns{dropped}",
        f"tilt error of a turn: {before:.2f}° before, {after:.2f}° after",
    ]
    if rough:
        lines.append(f"the scale is rough: {cure}")
    return Fit(progress, {"gyro_matrix": matrix}, lines, complete=not rough)


def _solve(
    turns: Sequence[_Turn], scale_sigma: FloatArray | float = SCALE_SIGMA
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """By Gauss-Newton: the matrix, one sigma of each scale, and each turn's miss."""
    prior = np.diag(np.where(np.eye(3), scale_sigma, CROSS_AXIS_SIGMA).ravel() ** -2.0) * POSE_SIGMA**2
    matrix = np.eye(3)
    for _ in range(ITERATIONS):
        found = [turn.miss(matrix) for turn in turns]
        misses = np.reshape([miss for miss, _ in found], (-1, 3))
        jacobian = np.reshape([derivative for _, derivative in found], (-1, 9))
        inverse = np.linalg.inv(jacobian.T @ jacobian + prior)
        gradient = jacobian.T @ misses.ravel() + prior @ (matrix - np.eye(3)).ravel()
        matrix = matrix - (inverse @ gradient).reshape(3, 3)
    freedom = 2 * len(turns) - 9 + np.trace(inverse @ prior)
    scatter = max(POSE_SIGMA, np.sqrt(np.sum(misses**2) / max(freedom, 1.0)))
    return matrix, scatter * np.sqrt(np.diag(inverse)[::4]), np.linalg.norm(misses, axis=1)
