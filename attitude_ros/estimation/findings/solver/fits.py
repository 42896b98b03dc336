"""The costs of one body of evidence, at any scale of the gyro."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....samples import FloatArray
from .costs import REMAPS, REVERSED, SAME_HAND, beats, field_costs, gravity_costs
from .track import Track

# Within a few seconds, a vehicle's acceleration passes for tilt under some remap. So when a short window
# speaks against the present settings, this much of its lead does not count.
SLACK_SECONDS, SLACKS = (4.0, 5.9), (2.0, 0.0)
# Where the vector swings widely, a share of that will do.
SLACK_SWINGS, SLACK_SHARES = (0.15, 0.35), (1.0, 0.25)  # rad RMS

# Above this cost, much of the motion is left unexplained and may favour any remap. So the slack grows.
MISFIT, MISFIT_SLACK = 4.5, 0.4
# Any smooth signal fits a little of a body's sway. A true gyro lowers its best windows' costs by more.
LEAST_GAIN, BEST_WINDOWS = 1.0, 2
# A gyro that mostly turns further than this in a block only blurs the vectors.
WIDEST_TURN = 0.8  # rad

Pair = tuple[int, int]  # the remaps of the gyro to the accelerometer's axes and to the magnetometer's
UNMAPPED = (0, 0)


@dataclass(frozen=True)
class Fit:
    """The costs at one scale, as (remap, window)."""

    scale: float
    gravity: FloatArray
    by_drag: NDArray[np.bool_]  # for each remap, whether gravity fits only as a multicopter's drag
    field: FloatArray

    @property
    def pair(self) -> Pair:
        """The one that fits best."""
        totals = self.gravity.sum(axis=1)[:, None] + self.field.sum(axis=1)
        to_accel, to_mag = divmod(int(np.where(SAME_HAND, totals, np.inf).argmin()), len(totals))
        return to_accel, to_mag

    def cost(self, pair: Pair | None = None) -> FloatArray:
        to_accel, to_mag = pair or self.pair
        return np.concatenate([self.gravity[to_accel], self.field[to_mag]])

    def beats(self, other: Fit) -> bool:
        return bool(beats(self.cost(), other.cost()))


class Fits:
    """`fits[scale]` is worked out once."""

    def __init__(self, gravity: Track, field: Track | None) -> None:
        self.gravity, self.field = gravity, field
        self._fits: dict[float, Fit] = {}
        self._slack = np.concatenate([_slack(track) for track in (gravity, field) if track])

    def __getitem__(self, scale: float) -> Fit:
        if scale not in self._fits:
            field = field_costs(self.field, scale) if self.field else np.zeros((len(REMAPS), 0))
            self._fits[scale] = Fit(scale, *gravity_costs(self.gravity, scale), field)
        return self._fits[scale]

    def rate_at(self, share: float) -> float:
        return max(track.rate_at(share) for track in (self.gravity, self.field) if track)

    def overturns(self, fit: Fit, present: FloatArray, gain: float = LEAST_GAIN) -> bool:
        """Whether a fit is so much better than these costs that the present settings must be wrong."""
        cost, windows = fit.cost(), len(self.gravity)
        slack = self._slack + MISFIT_SLACK * np.maximum(cost - MISFIT, 0.0)
        present = present - np.clip(present - cost, -slack, slack)
        # Acceleration can hide a tilt. A fit then gains by taking the tilt away, as no gyro at all does.
        shown = beats(cost[:windows], self[0.0].gravity[0]) or gains(cost[windows:], present[windows:], gain)
        return bool(shown) and gains(cost, present, gain)

    def follow(self, fit: Fit) -> bool:
        """Whether the vectors follow the gyro: it does better than no gyro, or than its own reverse."""
        to_accel, to_mag = fit.pair
        others = self[0.0].cost(), fit.cost((REVERSED[to_accel], REVERSED[to_mag]))
        can_be_followed = fit.scale * self.rate_at(0.5) * self.gravity.step < WIDEST_TURN
        return can_be_followed and any(gains(fit.cost(), other) for other in others)

    def field_follows(self, fit: Fit) -> bool:
        """A frozen or swamped magnetometer does not."""
        return gains(fit.field[fit.pair[1]], self[0.0].field[0])


def _slack(track: Track) -> FloatArray:
    spread, length = np.linalg.norm([track.vector.std(axis=1), track.vector.mean(axis=1)], axis=2)
    by_time = np.interp(track.filled.sum(axis=1) * track.step, SLACK_SECONDS, SLACKS)
    return np.asarray(by_time * np.interp(spread / length.clip(1e-30), SLACK_SWINGS, SLACK_SHARES))


def gains(cost: FloatArray, other: FloatArray, gain: float = LEAST_GAIN) -> bool:
    """Whether a cost is clearly the lower, and in its best windows by much."""
    return bool(beats(cost, other) and np.sort(other - cost)[-BEST_WINDOWS:].mean() > gain)
