"""The one solver for the gyro's scale and the sensors' axes.

The node gives it the few windows that the core keeps, and `attitude check` an excerpt of a whole recording.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from ....samples import FloatArray
from .fits import Fits
from .remaps import Choice, choose_remaps
from .scales import BRISK_SHARE, DEGREE, WILD_RATE, Scale, false_tipping, find_scale, real_sizes
from .track import Track

# At rest, the directions of gravity and of the field keep within these.
GRAVITY_NOISE, FIELD_NOISE = 0.006, 0.02  # rad RMS
# The offsets of gyros reach 20°/s on each axis.
LARGEST_OFFSET = 35.0  # deg/s


class Evidence(NamedTuple):
    """As the present settings convert it."""

    gravity: Track
    field: Track | None = None
    dips: FloatArray | None = None  # the mean of up × field, as a 3×3 matrix of unit vectors' products


@dataclass(frozen=True)
class Solution:
    scale: Scale = field(default_factory=Scale)
    axes: Choice | None = None  # None if nothing follows the gyro, so that the motion shows nothing
    field_follows: bool = False
    false_tipping: float = 0.0  # rad/s, if that alone overturned the scale


def solve(evidence: Evidence, size: float, whole: bool = False, in_mg: bool = False) -> Solution:
    """A 1 among the gyro's numbers is taken for `size` rad/s at present.

    `whole` if they are whole numbers, and `in_mg` if the accelerometer's are in mg.
    """
    gravity = evidence.gravity.unbiased(GRAVITY_NOISE)
    fits = Fits(gravity, evidence.field and evidence.field.unbiased(FIELD_NOISE))
    scale = find_scale(fits, size, real_sizes(whole, in_mg))
    if fits.field and not fits.field_follows(fits[scale.factor]):
        return solve(Evidence(evidence.gravity), size, whole, in_mg)
    if not fits.follow(fits[scale.factor]):
        if not (tipping := false_tipping(evidence.gravity)):
            return Solution()
        in_degrees = not whole and size > DEGREE and tipping / size < LARGEST_OFFSET
        return Solution(Scale(DEGREE / size, (DEGREE / size,) * in_degrees), false_tipping=tipping)
    choice = choose_remaps(fits, scale.factor, evidence.dips)
    # On rough evidence, an odd scale or two faults at once are a guess.
    if scale.factor != 1.0 and not scale.measured and (choice.fitting[0].changed() or not scale.real):
        return Solution(scale._replace(real=())) if fits.rate_at(BRISK_SHARE) > WILD_RATE else Solution()
    return Solution(scale, choice, bool(fits.field))
