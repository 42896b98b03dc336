"""The gyro's bias from still spells, and the accelerometer's offset and scale from still poses."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.maths.gravity import GRAVITY
from ..figures import triple
from ..samples import FloatArray
from ..units import ACCEL_UNITS
from .ellipsoid import Shape, fit_ellipsoid
from .stillness import ACCEL, GYRO, Spell
from .support import Fit, cells, face_coverage, worst_error

MIN_STILL_SECONDS = 2.0
ENOUGH_STILL_SECONDS = 5.0
# Warming up moves a cheap gyro's bias by about this much. Spells further apart were not all still.
BIAS_AGREEMENT = 0.01  # rad/s
# The filter learns the bias better than this by itself.
MAX_BIAS_ERROR = 0.001  # rad/s

# A pose is an outlier from this share of g off the fit, at the earliest and at the latest.
POSE_NEAR, POSE_FAR = 0.005, 0.03
# A chip's own non-linearity, as a share of g. No fit is better than this, however well it matches.
POSE_SCATTER = 0.002
# The nine unknowns that include cross-axis terms need a few poses to spare.
CROSS_AXIS_POSES = 14
# As a share of g. This tilts by half a degree, which an uncalibrated chip often matches.
MAX_ACCEL_ERROR = 0.01
# Data sheets allow a few per cent and 0.1 g; clones reach 0.3 g.
MAX_SCALE_ERROR = 0.2
MAX_ACCEL_OFFSET = 0.35 * GRAVITY  # m/s²


def fit_gyro(spells: Sequence[Spell]) -> Fit:
    seconds = sum(spell.seconds for spell in spells)
    progress = f"still for {seconds:.0f} s of {ENOUGH_STILL_SECONDS:.0f}"
    cure = f"Leave it untouched on a firm surface for {ENOUGH_STILL_SECONDS:.0f} s, with the motors off."
    if seconds < MIN_STILL_SECONDS:
        return Fit(progress, lines=[f"The sensor lay still for only {seconds:.1f} s. {cure}"])
    blocks = np.concatenate([spell.means[:, GYRO] for spell in spells])
    bias = np.median(blocks, axis=0)
    agree = np.linalg.norm(blocks - bias, axis=1) <= BIAS_AGREEMENT
    # A spell that reads less than the rest may be the only one that was not turning.
    slowest = min(np.linalg.norm(spell.mean[GYRO]) for spell in spells)
    if agree.mean() <= 0.5 or slowest < np.linalg.norm(bias) - BIAS_AGREEMENT:
        return Fit(progress, lines=[f"The still spells disagree, so some were slow, even turns. {cure}"])
    error = float(blocks[agree].std(axis=0, ddof=1).max() / np.sqrt(agree.sum()))
    if error > MAX_BIAS_ERROR:
        return Fit(progress, lines=[f"The bias is known only to {error:.4f} rad/s. {cure}"])
    before, after = (np.degrees(_rms(np.linalg.norm(blocks[agree] - b, axis=1))) for b in (0.0, bias))
    lines = [
        f"from {seconds * agree.mean():.1f} s of stillness",
        f"offset {triple(bias, 5)} rad/s, each ± {error:.5f}",
        f"rate at rest: {before:.3f}°/s before, {after:.3f}°/s after",
    ]
    return Fit(progress, {"gyro_offset": bias}, lines, complete=seconds >= ENOUGH_STILL_SECONDS)


def fit_accel(spells: Sequence[Spell]) -> Fit:
    poses = _distinct(np.reshape([spell.mean[ACCEL] for spell in spells], (-1, 3)))
    shape: Shape = "any" if len(poses) >= CROSS_AXIS_POSES else "aligned"
    surface, kept = fit_ellipsoid(poses, shape, POSE_NEAR, POSE_FAR) or (None, np.ones(len(poses), bool))
    coverage = face_coverage(poses[kept])
    missing = [face for face, count in coverage.items() if not count]
    progress = f"{len(coverage) - len(missing)} of 6 sides" + (
        f", missing {' '.join(missing)} up" if missing else ""
    )

    def refused(reason: str) -> Fit:
        return Fit(progress, lines=[reason])

    strength = np.linalg.norm(poses, axis=1)
    if len(poses) and not 0.5 < np.median(strength) / GRAVITY < 2.0:
        return refused(
            f"It reads {np.median(strength):.3g} at rest, not 9.81. "
            f"Give its unit with --accel-unit: {' or '.join(ACCEL_UNITS)}."
        )
    if missing:
        return refused(f"No sound still pose has {', '.join(missing)} up. Rest it on each side for 3 s.")
    cure = "Rest it on each side again, on a firm surface."
    if surface is None or worst_error(surface, shape, poses[kept], POSE_SCATTER) > MAX_ACCEL_ERROR:
        return refused(f"The {len(poses)} still poses do not pin down one offset and scale. {cure}")
    matrix = surface.matrix * GRAVITY / surface.radius
    offset = f"offset {triple(surface.centre, 3)} m/s², then scaled by {triple(np.diag(matrix), 4, sign='')}"
    if np.abs(matrix - np.eye(3)).max() > MAX_SCALE_ERROR or np.abs(surface.centre).max() > MAX_ACCEL_OFFSET:
        return refused(f"The fit ({offset}) is beyond any working sensor. Check the driver's range. {cure}")
    before = _rms(strength[kept] - GRAVITY)
    after = _rms(surface.misfit(poses[kept])) * GRAVITY
    exact = " (six poses always fit exactly)" if kept.sum() == len(coverage) else ""
    lines = [
        f"from {kept.sum()} still poses"
        + ("" if kept.all() else f", leaving out {np.sum(~kept)} that disagree"),
        offset,
        f"error in gravity's strength: {before:.3f} m/s² before, {after:.3f} m/s² after{exact}",
    ]
    return Fit(progress, {"accel_offset": surface.centre, "accel_matrix": matrix}, lines, complete=True)


def _distinct(poses: FloatArray) -> FloatArray:
    """One pose for each cell of directions: of those that share a cell, the one of middling strength."""
    poses = poses[np.argsort(np.linalg.norm(poses, axis=1))]
    cell = cells(poses)
    groups = (np.flatnonzero(cell == each) for each in np.unique(cell))
    return poses[[group[len(group) // 2] for group in groups]]


def _rms(values: FloatArray) -> float:
    return float(np.sqrt(np.mean(values**2)))
