"""Finds the remap or unit under which the gyro agrees with the accelerometer and the magnetometer.

`core.health.axes` gathers the sums. Here every candidate is tried on them, and one is named only if it
explains the motion well where the present settings plainly do not.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.health.axes import AXES_TERMS, AxesCheck
from ...core.tracker import Tracker
from ...samples import FloatArray
from ..remap import all_remaps

# A candidate may leave this share of the vector's motion unexplained: acceleration, or a sensor's delay.
MOST_MISFIT = 0.25
# One of 48 candidates fits a short motion by chance, so the allowance is earned entry by entry.
MISFIT_PER_ENTRY = 0.01
# The present settings are wrong if they leave this share, and this many times what the candidate leaves.
LEAST_PRESENT_MISFIT = 0.3
LEAST_GAIN = 6.0
# Candidates whose misfits are this close, as a factor and as a share, fit alike.
TIE_FACTOR, TIE_SHARE = 1.25, 0.02
# Acceleration alone mimics small tilts, so the allowance is full only after a wide swing.
WIDE_SWING = 0.14  # rad
LEAST_SWING = 0.04  # rad
# With more than this share of the evidence from fast spins, a wrong remap may seem to fit.
MOST_ALIASED = 0.05
# About 1.5 s of tipping that gravity does not show.
FEWEST_FALSE_TILTS = 5
# A field this near to level does not show which way is down.
LEAST_DIP = 0.15  # rad

_IDENTITY = np.eye(3)
_LEVI_CIVITA = np.cross(_IDENTITY[:, None], _IDENTITY).reshape(9, 3)


@dataclass(frozen=True)
class Mismatch:
    """What to apply, on top of the present settings, so that the sensors agree."""

    other_unit: bool
    gyro_remap: FloatArray | None
    mag_remap: FloatArray | None
    ambiguous: bool  # the motion so far fits other remaps as well


class _Evidence:
    """How one vector, gravity or the field, has moved against the gyro."""

    def __init__(self, check: AxesCheck) -> None:
        upper = np.reshape(check.sums, (AXES_TERMS, AXES_TERMS))
        self._sums = upper + upper.T - np.diag(upper.diagonal())
        self._motion = self._sums[9:, 9:].trace()
        self._swing = check.widest_swing**0.5
        self._aliased = check.aliased_weight > MOST_ALIASED * check.weight
        self._allowance = min(MOST_MISFIT, MISFIT_PER_ENTRY * check.entries)

    def misfit(self, maps: FloatArray) -> FloatArray:
        """For each matrix M, the share of the motion that `vector × (M @ turn)` leaves unexplained."""
        weights = (_LEVI_CIVITA @ maps).reshape(-1, 3, 9)
        if self._swing < LEAST_SWING or self._motion == 0.0:
            return np.zeros(len(weights))
        squares = (weights @ self._sums[:9, :9] - 2 * self._sums[9:, :9]) * weights
        return np.asarray(1 + squares.sum(axis=(1, 2)) / self._motion)

    def better(self, remaps: FloatArray, scale: float, present: FloatArray) -> FloatArray:
        """The best of the scaled remaps; none unless they are clearly right and `present` clearly wrong."""
        (now,) = self.misfit(present)
        if now < LEAST_PRESENT_MISFIT or (self._aliased and scale >= 1.0):
            return remaps[:0]
        misfits = self.misfit(scale * remaps)
        # A gyro that reads far too much is plain at any swing.
        allowance = self._allowance * (1.0 if scale < 1.0 else min(self._swing / WIDE_SWING, 1.0) ** 2)
        return remaps[:0] if misfits.min() > min(allowance, now / LEAST_GAIN) else remaps[_ties(misfits)]

    def confirms(self, gyro_map: FloatArray) -> bool:
        return self._swing >= LEAST_SWING and bool(self.misfit(gyro_map)[0] < MOST_MISFIT)


def find_mismatch(core: Tracker, other_scale: float) -> Mismatch:
    """`other_scale` is the factor by which the gyro's readings would change in its other unit."""
    gravity, field = _Evidence(core.monitor.accel_axes), _Evidence(core.monitor.mag_axes)
    remaps = all_remaps()
    other_unit = any(len(vector.better(remaps, other_scale, _IDENTITY)) for vector in (gravity, field)) or (
        other_scale < 1.0 and core.monitor.accel_axes.false_tilts >= FEWEST_FALSE_TILTS
    )
    scale = other_scale if other_unit else 1.0

    gyro_fits = gravity.better(remaps, scale, _IDENTITY)
    if len(gyro_fits):
        # Gravity shows nothing of turns about itself, but a field that is in order does.
        by_field = field.misfit(scale * gyro_fits)
        gyro_fits = gyro_fits[_ties(by_field)] if by_field.min() < MOST_MISFIT else gyro_fits
    gyro_remap = gyro_fits[0] if len(gyro_fits) else _IDENTITY

    # Each of these takes the gyro's axes to the magnetometer's.
    bridges = field.better(remaps, scale, scale * gyro_remap)
    if len(bridges) and not len(gyro_fits) and _gyro_is_at_fault(gravity, scale, bridges):
        gyro_fits = bridges[_ties(gravity.misfit(scale * bridges))]
        gyro_remap, bridges = gyro_fits[0], bridges[:0]
    mag_fits = _mag_remaps(core, bridges @ gyro_remap.T)

    gyro_changes = not np.array_equal(gyro_remap, _IDENTITY)
    tied = (gyro_changes and len(gyro_fits) > 1) or len(mag_fits) > 1
    return Mismatch(
        other_unit,
        gyro_remap if gyro_changes else None,
        mag_fits[0] if len(mag_fits) else None,
        ambiguous=tied or not gravity.confirms(scale * gyro_remap),
    )


def _gyro_is_at_fault(gravity: _Evidence, scale: float, bridges: FloatArray) -> bool:
    """The gyro and the field disagree. Gravity, too rough to name a remap itself, may still take a side."""
    if (np.linalg.det(bridges) < 0).all():
        return True  # no remap of a vector mirrors the way that it turns
    (now,) = gravity.misfit(scale * _IDENTITY)
    return bool(now > TIE_FACTOR * gravity.misfit(scale * bridges).min() + TIE_SHARE)


def _mag_remaps(core: Tracker, bridges: FloatArray) -> FloatArray:
    """Turning cannot tell a remap from its negative, so the field is taken to dip down, as in the north."""
    if not len(bridges):
        return bridges
    # If Q @ field moves by (Q @ field) × turn, the field itself moves by field × (det Q * Q.T @ turn).
    remaps = all_remaps()
    turned = np.linalg.det(remaps)[:, None, None].round() * remaps.transpose(0, 2, 1)
    fits = remaps[(turned[:, None] == bridges).all(axis=(2, 3)).any(axis=1)]
    upward = fits.reshape(-1, 9) @ np.array(core.monitor.dip) / core.monitor.mag_axes.entries
    return np.asarray(fits[upward < LEAST_DIP])


def _ties(misfits: FloatArray) -> NDArray[np.bool_]:
    return np.asarray(misfits <= TIE_FACTOR * max(misfits.min(), 0.0) + TIE_SHARE)
