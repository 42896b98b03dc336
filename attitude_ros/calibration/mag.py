"""Hard and soft iron, from a field that should have the same strength whichever way the sensor faces."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..figures import field_unit, triple
from ..samples import FloatArray
from .ellipsoid import Ellipsoid, fit_ellipsoid
from .stillness import runs
from .support import CELLS_PER_FACE, SECTORS, Fit, cells, face_coverage, scatter, visited, worst_error

MIN_READINGS = 50
# A reading is an outlier from this share of the field off the fit, at the earliest and at the latest.
NEAR, FAR = 0.01, 0.08
# On the level only the horizontal field counts, which is weaker, and each bump tips the vertical into it.
LEVEL_FAR = 0.2
# With fewer readings on one surface, there is no telling which surface is the true one.
MIN_INLIERS = 0.6
# If most of this last share of the readings are off the surface, the iron has changed for good.
TAIL = 0.15
# A fit may be unsure by a fifth of what it corrects, within these shares of the field. One per cent
# is 0.6° of the field's direction, and two or three times that in heading.
ERROR_SHARE = 0.2
ERROR_LIMITS = (0.02, 0.05)
# A room's field varies by this share within arm's reach. A fit may absorb that, and look the better.
ROOM_SCATTER = 0.008
MIN_CELLS = 24  # of 54: nearly half the sphere
MIN_SECTORS = 10  # 300° of the circle
ENOUGH_CELLS_PER_FACE = 6
# Soft iron is fitted only if leaving it out raises the scatter this many times. Otherwise it fits noise.
SOFT_IRON_EVIDENCE = 1.25
# A ground robot keeps its vertical within this angle, most of the time.
LEVEL_ANGLE = np.radians(15.0)  # rad
LEVEL_SHARE = 0.8
VIBRATION_READINGS = 9  # the vertical is averaged over this many, to see through the motors' shaking
# Noise and bumps spread the horizontal field by this share. More is borne only where the fit gains much.
LEVEL_SPREAD = 0.05
# Soft iron tips the circle of a level turn by a few degrees. This slope is 27°.
MAX_CIRCLE_SLOPE = 0.5

_TURN_EVERY_WAY = "Turn it slowly through every direction, away from steel, magnets and motors."
_ALONG_THE_FIELD = "along the field (to the north, and down in the northern hemisphere)"


def fit_mag(t: FloatArray, field: FloatArray, accel: FloatArray) -> Fit:
    """Fit readings of `field` at times `t` (s). `accel` is in the magnetometer's axes."""
    if len(field) < MIN_READINGS:
        reason = f"It gave only {len(field)} usable readings in motion. {_TURN_EVERY_WAY}"
        return Fit("not turned yet", lines=[reason])
    accel = np.column_stack([_smooth(axis, VIBRATION_READINGS) for axis in accel.T])
    fit = _fit_all_round(t, field)
    up = np.median(accel, axis=0)
    upright = accel @ up > np.cos(LEVEL_ANGLE) * np.linalg.norm(accel, axis=1) * np.linalg.norm(up)
    if fit.values or upright.mean() < LEVEL_SHARE:
        return fit
    level = _fit_level(t[upright], field[upright], up / np.linalg.norm(up))
    return replace(
        level, progress=f"{level.progress}; now tip it over, unless it only drives", level_only=True
    )


def _fit_all_round(t: FloatArray, field: FloatArray) -> Fit:
    ellipsoid, sphere = fit_ellipsoid(field, "any", NEAR, FAR), fit_ellipsoid(field, "sphere", NEAR, FAR)
    # Early on, only the sphere fits. It shows the coverage, but the ellipsoid judges the support.
    found = ellipsoid or sphere
    if found is None:
        return Fit("not turned far enough yet", lines=[f"The readings outline no sphere. {_TURN_EVERY_WAY}"])
    surface, kept = found
    sound = field[visited(surface.unit(field), kept)]
    coverage = face_coverage(surface.unit(sound))
    missing = [face for face, count in coverage.items() if count < ENOUGH_CELLS_PER_FACE]
    progress = " ".join(f"{face} {count / CELLS_PER_FACE:.0%}" for face, count in coverage.items())
    progress += f", missing {' '.join(missing)}" if missing else ""
    covered = f"directions covered: {progress}"
    if reason := _disagreement(t, kept):
        return Fit(progress, lines=[reason])
    error = worst_error(surface, "any", sound, ROOM_SCATTER)
    if ellipsoid is None or error > _allowed_error(surface) or sum(coverage.values()) < MIN_CELLS:
        advice = _TURN_EVERY_WAY
        if missing:
            advice = f"Point each of {', '.join(missing)} {_ALONG_THE_FIELD}, and wave it about there."
        return Fit(progress, lines=[f"The readings leave the fit unsure. {advice}", covered])
    if sphere and scatter(sphere[0], "sphere", sound) < SOFT_IRON_EVIDENCE * scatter(surface, "any", sound):
        surface = sphere[0]
    lines = _describe(surface, surface.centre, field[kept], kept, error, "the field's strength")
    values = {"mag_offset": surface.centre, "mag_matrix": surface.matrix}
    return Fit(progress, values, [*lines, covered], complete=not missing)


def _fit_level(t: FloatArray, field: FloatArray, up: FloatArray) -> Fit:
    """Turns about `up` alone trace an ellipse. The offset along `up` cannot be seen, and stays 0."""
    across = np.linalg.svd(up[None])[2][1:]
    flat = field @ across.T
    found = fit_ellipsoid(flat, "any", NEAR, LEVEL_FAR)
    cure = f"A ground robot should drive two full circles. Anything else: {_TURN_EVERY_WAY.lower()}"
    if found is None:
        return Fit("no level turn yet", lines=[f"It stayed level, and traced no circle. {cure}"])
    circle, kept = found
    sound = flat[visited(circle.unit(flat), kept)]
    sectors = len(np.unique(cells(circle.unit(sound))))
    progress = f"level turn {sectors * 360 // SECTORS}° of 360°"
    if reason := _disagreement(t, kept):
        return Fit("no level turn yet", lines=[f"{reason} {cure}"])
    error = worst_error(circle, "any", sound, ROOM_SCATTER)
    if sectors < MIN_SECTORS or error > _allowed_error(circle):
        return Fit(progress, lines=[f"It stayed level, and leaves the fit unsure ({progress}). {cure}"])
    if circle.misfit(flat[kept]).std() > max(LEVEL_SPREAD, _spread(flat[kept]) / 3.0):
        reason = "It rocked too much for a level fit, and too little for a full one."
        return Fit(progress, lines=[f"{reason} {cure}"])
    # Soft iron also leaks the horizontal field into the vertical, so that the dip would seem to change.
    terms = np.column_stack([flat[kept] - circle.centre, np.ones(kept.sum())])
    slope = np.linalg.lstsq(terms, field[kept] @ up, rcond=None)[0][:2]
    if np.linalg.norm(slope) > MAX_CIRCLE_SLOPE:
        reason = "The field turns about another axis than the accelerometer's vertical."
        return Fit(progress, lines=[f"{reason} `attitude check` names the --mag-axes that fits."])
    offset = circle.centre @ across
    matrix = across.T @ circle.matrix @ across + np.outer(up, up - slope @ across)
    lines = _describe(circle, offset, flat[kept], kept, error, "the horizontal field's strength")
    lines.append("level turns only, as for a ground robot: the heading holds only while it stays level")
    return Fit(progress, {"mag_offset": offset, "mag_matrix": matrix}, lines)


def _allowed_error(surface: Ellipsoid) -> float:
    moved = np.linalg.norm(surface.centre) / surface.radius
    stretched = np.abs(np.linalg.eigvalsh(surface.matrix) - 1.0).max()
    return float(np.clip(ERROR_SHARE * (moved + stretched), *ERROR_LIMITS))


def _smooth(values: FloatArray, window: int) -> FloatArray:
    return np.asarray(np.convolve(values, np.ones(window) / window, "same"), np.float64)


def _spread(points: FloatArray) -> float:
    strength = np.linalg.norm(points, axis=1)
    return float(strength.std() / strength.mean())


def _disagreement(t: FloatArray, kept: NDArray[np.bool_]) -> str | None:
    """Why these inliers do not speak for the sensor as it is now, if they do not."""
    stale = kept[-round(TAIL * len(kept)) :].mean() < 0.5
    if kept.mean() >= MIN_INLIERS and not stale:
        return None
    window = max(len(kept) // 25, 1)
    agreeing = runs(_smooth(kept.astype(float), window) > 0.9)
    first, end = max(agreeing, key=lambda run: run[1] - run[0], default=(0, 0))
    if end - first < len(kept) / 4:
        return f"Only {kept.mean():.0%} of the readings agree: the field is disturbed, or it barely turned."
    start, stop = np.ceil(t[first]), np.floor(t[end - 1])
    return (
        f"Only the readings from {start:.0f} s to {stop:.0f} s agree, so a magnet or iron was moved. "
        f"Record again, or choose one stretch, as in --start {start:.0f} --end {stop:.0f}."
    )


def _describe(
    surface: Ellipsoid,
    offset: FloatArray,
    points: FloatArray,
    kept: NDArray[np.bool_],
    error: float,
    what: str,
) -> list[str]:
    stretch = np.linalg.cond(surface.matrix) - 1.0
    scale, unit = field_unit(surface.radius)
    digits = max(0, 3 - int(np.floor(np.log10(surface.radius * scale))))
    lines = [
        f"from {kept.sum()} readings, leaving out {1.0 - kept.mean():.0%} as outliers",
        f"hard iron {triple(offset * scale, digits)} ± {error * surface.radius * scale:.{digits}f} {unit}",
        f"soft iron stretches one axis {stretch:.1%} more than another" if stretch else "no soft iron shows",
        f"spread of {what}: {_spread(points):.1%} before, {surface.misfit(points).std():.1%} after",
    ]
    if scale == 1.0:
        lines.append("the readings are not in tesla, so this fit suits only sources with the same unit")
    return lines
