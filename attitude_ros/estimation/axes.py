"""Finds the remap or unit under which the gyro agrees with the accelerometer and the magnetometer.

`core.monitor_axes` gathers the sums. Here every candidate is tried on them, and one is named only if it
explains the motion well where the present settings plainly do not.
"""

from dataclasses import dataclass
from functools import cache
from itertools import permutations, product

import numpy as np

from ..core.monitor_axes import AXES_TERMS
from ..native import Engine
from .samples import FloatArray

# A candidate may leave this share of the vector's motion unexplained: a hand's acceleration, a sensor's delay.
MOST_MISFIT = 0.2
# The present settings are wrong if they leave this share, and this many times what the candidate leaves.
LEAST_PRESENT_MISFIT = 0.3
LEAST_GAIN = 6.0
# Candidates whose misfits are this close, as a factor and as a share, fit alike.
TIE_FACTOR, TIE_SHARE = 1.25, 0.02
# Acceleration alone mimics small tilts, so axes are judged only after a wide swing. A wrong unit is plainer.
LEAST_SWING_FOR_AXES = 0.2  # rad
LEAST_SWING_FOR_UNIT = 0.05  # rad
# A field this near to level does not show which way is down.
LEAST_DIP = 0.15  # rad


@dataclass(frozen=True)
class Mismatch:
    """What to apply, on top of the present settings, so that the sensors agree."""

    gyro_scale: float = 1.0
    gyro_remap: FloatArray | None = None
    mag_remap: FloatArray | None = None
    ambiguous: bool = False  # the motion so far fits other remaps as well


@cache
def _remaps() -> FloatArray:
    """All 48, the fewest changes first."""
    identity = np.eye(3)
    remaps = [
        identity[list(order)] * np.array(signs)[:, None]
        for order in permutations(range(3))
        for signs in product((1, -1), repeat=3)
    ]
    return np.array(sorted(remaps, key=lambda remap: (np.count_nonzero(remap - identity), -remap.sum())))


_LEVI_CIVITA = np.cross(np.eye(3)[:, None], np.eye(3))


class _Evidence:
    """How one vector, gravity or the field, has moved against the gyro."""

    def __init__(self, engine: Engine, path: str) -> None:
        upper = np.reshape(engine._get(f"{path}.sums"), (AXES_TERMS, AXES_TERMS))
        self._sums = upper + upper.T - np.diag(upper.diagonal())
        self._motion = self._sums[9:, 9:].trace()
        self.swing: float = engine._get(f"{path}.widest_swing") ** 0.5

    def misfit(self, maps: FloatArray) -> FloatArray:
        """For each matrix M, the share of the motion that `vector × (M @ turn)` leaves unexplained."""
        if self.swing < LEAST_SWING_FOR_UNIT:
            return np.zeros(len(maps))
        weights = (_LEVI_CIVITA.reshape(9, 3) @ maps).reshape(-1, 3, 9)
        sums = self._sums
        squares = (weights @ sums[:9, :9] - 2 * sums[9:, :9]) * weights
        return np.asarray(1 + squares.sum(axis=(1, 2)) / self._motion)

    def present_misfit(self, gyro_map: FloatArray) -> float:
        return float(self.misfit(gyro_map[None])[0])

    def better(self, maps: FloatArray, present: FloatArray, least_swing: float) -> FloatArray:
        """The indices of the best maps, or none unless they are clearly right and `present` clearly wrong."""
        now = self.present_misfit(present)
        if self.swing < least_swing or now < LEAST_PRESENT_MISFIT:
            return np.empty(0, int)
        misfits = self.misfit(maps)
        if misfits.min() > min(MOST_MISFIT, now / LEAST_GAIN):
            return np.empty(0, int)
        return _ties(misfits)


def _ties(misfits: FloatArray) -> FloatArray:
    return np.flatnonzero(misfits <= TIE_FACTOR * max(misfits.min(), 0.0) + TIE_SHARE)


def find_mismatch(engine: Engine, other_scale: float) -> Mismatch:
    """`other_scale` is the factor by which the gyro's readings would change in its other unit."""
    gravity, field = _Evidence(engine, "monitor.accel_axes"), _Evidence(engine, "monitor.mag_axes")
    remaps, identity = _remaps(), np.eye(3)

    scale, fits = other_scale, gravity.better(other_scale * remaps, identity, LEAST_SWING_FOR_UNIT)
    if not len(fits):
        scale, fits = 1.0, gravity.better(remaps, identity, LEAST_SWING_FOR_AXES)
    if len(fits) > 1:
        # Gravity shows nothing of turns about itself, but a field that is in order does.
        by_field = field.misfit(scale * remaps[fits])
        fits = fits[_ties(by_field)] if by_field.min() < MOST_MISFIT else fits
    if not len(fits) and gravity.swing < LEAST_SWING_FOR_AXES:
        turns_in_other_unit = field.better(other_scale * remaps, identity, LEAST_SWING_FOR_AXES)
        scale = other_scale if len(turns_in_other_unit) else 1.0
    gyro_remap = remaps[fits[0]] if len(fits) else identity

    mag_fits = _fit_field(engine, field, scale * gyro_remap)
    return Mismatch(
        scale,
        gyro_remap if (gyro_remap != identity).any() else None,
        remaps[mag_fits[0]] if len(mag_fits) else None,
        ambiguous=(len(fits) > 1 and fits[0] != 0) or len(mag_fits) > 1,
    )


def _fit_field(engine: Engine, field: _Evidence, gyro_map: FloatArray) -> FloatArray:
    """Turning cannot tell a remap from its negative, so the field is taken to dip down, as in the north."""
    remaps = _remaps()
    # If Q @ field moves by (Q @ field) × turn, the field itself moves by field × (det Q * Q.T @ turn).
    maps = np.linalg.det(remaps)[:, None, None] * remaps.transpose(0, 2, 1) @ gyro_map
    fits = field.better(maps, gyro_map, LEAST_SWING_FOR_AXES)
    if not len(fits):
        return fits
    upward = (
        remaps[fits].reshape(-1, 9) @ engine._get("monitor.dip") / engine._get("monitor.mag_axes.entries")
    )
    return fits[upward < LEAST_DIP] if (upward < LEAST_DIP).any() else fits
