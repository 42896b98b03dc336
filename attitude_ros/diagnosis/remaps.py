"""From how the sensors' axes relate to which sensor to remap, and whether the motion leaves a choice."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..samples import FloatArray
from .excerpt import Excerpt
from .odometry import turn_ratio
from .scales import Fit
from .scoring import REMAPS, SAME_HAND, beats

_IDENTITY = np.eye(3)
# Most wrong drivers have few things wrong. Each sign and each swap weighs as much as this cost.
CHANGE_COST = 1.0
SENSOR_COST = 4.0
# An axis that turns more slowly than this leaves the attitude as it is, whichever way it is mapped.
IDLE_RATE = 0.01  # rad/s RMS
# The accelerometer's z is up if it takes this share of gravity.
UPRIGHT = 0.7
TIPPED_COST = 2.0  # of a cure that leaves z neither up nor down, as few IMUs are mounted
# A field nearer to level than this does not show which way is down.
LEAST_DIP = 0.15  # rad
# Hard iron shows in the dip only as far as the vertical moves by more than this.
IRON_SWING = 0.1  # rad


class Remaps(NamedTuple):
    """For each sensor, a matrix to apply on top of the present settings."""

    gyro: FloatArray
    accel: FloatArray
    mag: FloatArray

    def against_accel(self, sensor: str) -> FloatArray:
        """What takes a sensor to the accelerometer's present axes."""
        mirror = round(np.linalg.det(self.accel)) if sensor == "gyro" else 1
        return np.asarray(mirror * self.accel.T @ getattr(self, sensor))

    def changed(self) -> dict[str, FloatArray]:
        return {name: remap for name, remap in self._asdict().items() if (remap != _IDENTITY).any()}


UNCHANGED = Remaps(_IDENTITY, _IDENTITY, _IDENTITY)


def tied_pairs(fit: Fit) -> list[tuple[int, int]]:
    """The pairs of remaps that the best one does not beat."""
    to_accel, to_mag = fit.pair
    gravity = np.flatnonzero(~beats(fit.gravity[to_accel], fit.gravity))
    field = np.flatnonzero(~beats(fit.field[to_mag], fit.field)) if fit.field.any() else None
    return [
        (int(one), int(other))
        for one in gravity
        for other in ([one] if field is None else field)
        if SAME_HAND[one, other]
    ]


def explanations(excerpt: Excerpt, fit: Fit) -> list[Remaps]:
    """The cures that fit, likeliest first. One that changes more sensors than the first is left out."""
    up = excerpt.known("accel").mean(axis=0)
    up /= np.linalg.norm(up) or 1.0
    dips = _dips(excerpt) if fit.field.any() else None
    ranked = []
    for pair in tied_pairs(fit):
        for remaps in _cures(REMAPS[pair[0]], REMAPS[pair[1]], up, dips):
            changes = sum(SENSOR_COST + CHANGE_COST * _changes(each) for each in remaps.changed().values())
            tipped = TIPPED_COST * (abs(remaps.accel @ up)[2] < UPRIGHT)
            ranked.append((fit.cost(pair).sum() + changes + tipped if changes else -np.inf, remaps))
    found = [remaps for _, remaps in sorted(ranked, key=lambda each: each[0])]
    if np.isfinite(excerpt.yaw_rate).any() and found[0].changed():
        turning = excerpt.gyro * fit.scale
        ratios = (turn_ratio(excerpt, turning @ each.gyro.T, excerpt.accel @ each.accel.T) for each in found)
        found = [
            each for each, ratio in zip(found, ratios, strict=True) if ratio is None or ratio > 0
        ] or found
    if not found[0].changed():
        return found
    return [remaps for remaps in found if len(remaps.changed()) <= len(found[0].changed())]


def rivals(excerpt: Excerpt, fit: Fit, found: list[Remaps]) -> list[Remaps]:
    """The explanations that dispute one of the first one's changes, on an axis that matters here."""
    first = found[0]
    turning = np.sqrt(np.mean((excerpt.known("gyro") * fit.scale) ** 2, axis=0)) > IDLE_RATE

    def disputes(other: Remaps) -> bool:
        for sensor, remap in first.changed().items():
            rows = (remap != _IDENTITY).any(axis=1)
            if sensor == "gyro":
                rows &= np.abs(remap) @ turning > 0
            if (getattr(other, sensor) != remap)[rows].any():
                return True
        return False

    return list(filter(disputes, found[1:]))


def _cures(
    to_accel: FloatArray, to_mag: FloatArray, up: FloatArray, dips: FloatArray | None
) -> Iterator[Remaps]:
    """Remap the gyro or, if it is not mirrored, the accelerometer. Turning hides a vector's overall sign."""
    gyro = Remaps(to_accel, _IDENTITY, _IDENTITY)
    options = [gyro]
    if np.linalg.det(to_accel) > 0 and gyro.changed():
        turned, mirrored = (Remaps(_IDENTITY, sign * to_accel.T, _IDENTITY) for sign in (1, -1))
        options += [turned, mirrored]
    if dips is not None:
        for option in options:
            mag = option.gyro @ to_mag.T
            for sign in (1, -1):
                # The field is taken to dip down, as it does north of the magnetic equator.
                rising = np.sum(option.accel.T @ (sign * mag) * dips) > LEAST_DIP
                untouched = (mag == _IDENTITY).all() and option is gyro
                if sign == 1 if untouched else not rising:
                    yield option._replace(mag=sign * mag)
    elif len(options) == 1:
        yield gyro
    else:
        # The first two differ only in whose axes are called the body's.
        upright = [(option.accel @ up)[2] > UPRIGHT for option in options]
        kept = 1 if upright[1] and not upright[0] else 0
        changes = {kept: _changes(to_accel), 2: _changes(-to_accel)}
        for one, other in ((kept, 2), (2, kept)):
            if upright[one] or not upright[other] or changes[one] < changes[other]:
                yield options[one]


def _changes(remap: FloatArray) -> int:
    return int((remap < 0).sum() + max(2 - np.count_nonzero(remap.diagonal()), 0))


def _dips(excerpt: Excerpt) -> FloatArray:
    """The matrix whose entries, weighted by a remap of the field, add up to the sine of its elevation."""
    both = excerpt.filled & np.isfinite(excerpt.mag).all(axis=2)
    up, field = excerpt.accel[both], excerpt.mag[both]
    up = up / np.maximum(np.linalg.norm(up, axis=1, keepdims=True), 1e-9)
    # The centre of the sphere that the readings lie on is the hard iron, as far as the turning shows it.
    spread = field - field.mean(axis=0)
    squares = (field**2).sum(axis=1)
    covariance = spread.T @ spread / len(field)
    ridge = IRON_SWING**2 * covariance.trace() * np.eye(3)
    iron = np.linalg.lstsq(covariance + ridge, spread.T @ squares / (2 * len(field)), rcond=None)[0]
    field = field - iron
    return np.asarray(up.T @ field / np.linalg.norm(field, axis=1).sum())
