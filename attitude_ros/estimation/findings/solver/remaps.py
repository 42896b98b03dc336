"""From how the sensors' axes relate to which sensor to remap, and whether the motion leaves a choice."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....samples import FloatArray
from .costs import REMAPS, SAME_HAND, beats, lead
from .fits import UNMAPPED, Fit, Fits, Pair
from .track import Track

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
# The likeliest cure must lead each rival by this much in cost and changes, beyond so many doubts.
LEAST_MARGIN, RIVAL_DOUBTS = 0.95, 1.25
# Where no remap is clear, acceleration may have favoured them all, so they must gain this much.
UNCLEAR_GAIN = 1.5
# A remap hides the tilting if it leaves less than this share of it.
HIDDEN_SHARE = 0.5
# A tilt is no swing if it goes this far, and this share of the way in one direction.
WIDEST_SWING, ONE_WAY_SHARE = 0.8, 0.7  # rad
# A body that tilts more gently than this, and at a lower frequency, may be afloat.
SWELL_RATE, SWELL_FREQUENCY = 0.2, 3.0  # rad/s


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


class Choice(NamedTuple):
    fitting: list[Remaps]  # all that fit the motion, likeliest first
    rivals: list[Remaps]  # those that dispute one of the first one's changes
    is_clear: bool = True  # the first is likelier than each of its rivals


class _Option(NamedTuple):
    remaps: Remaps
    cost: FloatArray  # of each window
    oddity: float  # how seldom a driver is wrong in this way, as a cost


def choose_remaps(fits: Fits, scale: float, dips: FloatArray | None) -> Choice:
    """No change, unless the motion overturns the present axes."""
    fit = fits[scale]
    up = fits.gravity.vector[fits.gravity.filled].mean(axis=0)
    up /= np.linalg.norm(up) or 1.0
    ranked = [
        _Option(remaps, fit.cost(pair), _oddity(remaps, up))
        for pair in _tied_pairs(fit)
        for remaps in _cures(REMAPS[pair[0]], REMAPS[pair[1]], up, dips if fits.field else None)
    ]
    ranked.sort(key=lambda each: each.cost.sum() + each.oddity)
    unchanged = Choice([UNCHANGED, *(each.remaps for each in ranked)], [])
    if not (ranked and ranked[0].remaps.changed() and fits.overturns(fit, fit.cost(UNMAPPED))):
        return unchanged
    first = ranked[0]
    if not beats(fit.field[fit.pair[1]], fit.field[0]) and _is_only_sway(fits.gravity, fit, up):
        return unchanged
    ranked = [each for each in ranked if len(each.remaps.changed()) <= len(first.remaps.changed())]
    turning = np.sqrt(np.mean((fits.gravity.rate[fits.gravity.filled] * scale) ** 2, axis=0)) > IDLE_RATE
    rivals = [each for each in ranked if _disputes(each.remaps, first.remaps, turning)]
    margins = (lead(first.cost, each.cost, RIVAL_DOUBTS) + each.oddity - first.oddity for each in rivals)
    is_clear = all(margin > LEAST_MARGIN for margin in margins)
    # An offset that no rest has shown can seem to flip the one axis about which gravity shows no turn.
    flipped_vertical = (_IDENTITY - 2 * np.outer(up, up)).round()
    only_vertical = not fits.field and np.array_equal(REMAPS[fit.pair[0]], flipped_vertical)
    if not is_clear and (only_vertical or not fits.overturns(fit, fit.cost(UNMAPPED), UNCLEAR_GAIN)):
        return unchanged
    return Choice([each.remaps for each in ranked], [each.remaps for each in rivals], is_clear)


def _is_only_sway(track: Track, fit: Fit, up: FloatArray) -> bool:
    """Whether a sound sensor could show this gravity, on a body whose acceleration goes with its tilt.

    A swell carries a boat to and fro as it pitches. A crane's load, a balancing robot and an aircraft tilt
    while their accelerometers hardly show it, which fits a remap that takes the tilt for a turn.
    """
    rates = track.rate * track.filled[..., None] * fit.scale
    tilting, remapped = np.cross(rates, up), np.cross(rates @ REMAPS[fit.pair[0]].T, up)
    speeds = np.linalg.norm(tilting, axis=2)
    changes = np.linalg.norm(np.diff(tilting, axis=1), axis=2) / track.step
    is_gentle = speeds.max() < SWELL_RATE and changes.sum() < SWELL_FREQUENCY * speeds.sum()
    if is_gentle and not fit.by_drag[fit.pair[0]]:
        return True
    net = np.linalg.norm(tilting.sum(axis=1), axis=1)
    one_way = (net * track.step > WIDEST_SWING) & (net > ONE_WAY_SHARE * speeds.sum(axis=1))
    return bool(np.linalg.norm(remapped) < HIDDEN_SHARE * np.linalg.norm(tilting) and not one_way.any())


def _oddity(remaps: Remaps, up: FloatArray) -> float:
    changes = sum(SENSOR_COST + CHANGE_COST * _changes(each) for each in remaps.changed().values())
    return float(changes + TIPPED_COST * (abs(remaps.accel @ up)[2] < UPRIGHT))


def _tied_pairs(fit: Fit) -> list[Pair]:
    """The pairs of remaps that the best one does not beat."""
    to_accel, to_mag = fit.pair
    gravity = np.flatnonzero(~beats(fit.gravity[to_accel], fit.gravity)).tolist()
    field = np.flatnonzero(~beats(fit.field[to_mag], fit.field)).tolist() if fit.field.size else []
    return [(one, other) for one in gravity for other in field or [one] if SAME_HAND[one, other]]


def _disputes(other: Remaps, first: Remaps, turning: NDArray[np.bool_]) -> bool:
    """Whether it differs in one of the first one's changes, on an axis that matters here."""
    for sensor, remap in first.changed().items():
        rows = (remap != _IDENTITY).any(axis=1)
        if sensor == "gyro":
            rows &= np.abs(remap) @ turning > 0
        if (getattr(other, sensor) != remap)[rows].any():
            return True
    return False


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
