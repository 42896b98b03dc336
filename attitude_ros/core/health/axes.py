"""Gathers the evidence on whether the gyro's axes and unit agree with another sensor's.

A vector that is fixed in the world moves in the body by `v × θ` when the body turns by θ. That is linear in
the nine products `v[j] * θ[k]`, whichever way the axes are mixed up. So sums of their products are enough for
the host to try every remap and unit afterwards.
"""

from ..maths.floats import Floats, zeros
from ..maths.scalars import pace
from ..maths.vectors import clear, norm_squared, store

# Nine products, then the three components of the vector's change.
AXES_TERMS = 12
# The terms are summed with this memory and then smoothed: a hand's acceleration averages out; a turn stays.
_SWING_MEMORY = 0.6  # s
_SMOOTHING = 0.3  # s
# That makes neighbouring blocks alike, so the sums need only one in this many.
_BLOCKS_PER_ENTRY = 3
# Smaller swings are noise and bias, and would drown the evidence of a robot that mostly stands still.
_LEAST_SWING = 0.03  # rad
# Axes do not change, so the sums close after this much motion, well before single precision runs out.
_MOST_ENTRIES = 1000
# Gentle motion is the best evidence. An entry's weight falls once the mean squared error to expect, from
# acceleration and from turning far within a block, passes this.
_GENTLE = 0.003
_ROUGHNESS_MEMORY = 1.5  # s
# A block that turns further than this may look like a lesser turn the other way, as a wheel does on film.
_ALIASING_TURN = 1.5  # rad
# A gyro that tips the body this far within the memory, with gravity steady, reads too much. A multicopter's
# accelerometer is steady too, but it tips less; a fast spin about the vertical leaks less than this share.
_FALSE_TILT_SWING = 1.0  # rad
_FALSE_TILT_SHARE = 0.6


class AxesCheck:
    def __init__(self) -> None:
        self.vector: Floats = zeros(3)  # at the last block, of about unit length
        self.continuous: bool = False  # the next block follows on from it
        self.swings: Floats = zeros(AXES_TERMS)  # the terms, summed
        self.terms: Floats = zeros(AXES_TERMS)  # and smoothed
        self.roughness: float = 0.0
        self.fastest_turn: float = 0.0  # rad², the largest turn of a recent block, fading
        self.countdown: int = 0

        self.sums: Floats = zeros(AXES_TERMS * AXES_TERMS)  # of the terms' products; the upper triangle
        self.entries: int = 0
        self.weight: float = 0.0  # of all entries
        self.aliased_weight: float = 0.0  # of those that are no evidence if the gyro's unit is right
        self.widest_swing: float = 0.0  # rad², of the vector
        self.false_tilts: int = 0  # entries in which the gyro tipped the body and the vector did not move

    def reset(self) -> None:
        clear(self.sums, AXES_TERMS * AXES_TERMS)
        self.entries, self.false_tilts, self.countdown = 0, 0, 0
        self.weight, self.aliased_weight, self.fastest_turn = 0.0, 0.0, 0.0
        self.widest_swing, self.roughness, self.continuous = 0.0, 0.0, False

    def update(self, span: float, x: float, y: float, z: float, turn: Floats, stretch: float) -> None:
        """Take the vector after `span` seconds in which the gyro turned by `turn`.

        `stretch` is the share by which its length is off, which shows how much else is in it.
        """
        if self.entries >= _MOST_ENTRIES:
            return
        vector = self.vector
        if self.continuous:
            dx, dy, dz = x - vector[0], y - vector[1], z - vector[2]
            self._follow(span, dx, dy, dz, turn)
            moved = dx * dx + dy * dy + dz * dz
            error = stretch * stretch + moved * moved
            self.roughness += (error - self.roughness) * span / (_ROUGHNESS_MEMORY + span)
            self.countdown -= 1
            if self.countdown <= 0:
                self.countdown = _BLOCKS_PER_ENTRY
                self._enter()
        else:
            clear(self.swings, AXES_TERMS)
            clear(self.terms, AXES_TERMS)
        store(vector, x, y, z)
        self.continuous = True

    def _follow(self, span: float, dx: float, dy: float, dz: float, turn: Floats) -> None:
        swings, terms = self.swings, self.terms
        keep, gain = _SWING_MEMORY / (_SWING_MEMORY + span), pace(span, _SMOOTHING)
        self.fastest_turn = max(keep * self.fastest_turn, norm_squared(turn))
        for j in range(3):
            change = dx if j == 0 else dy if j == 1 else dz
            middle = self.vector[j] + 0.5 * change
            for k in range(3):
                swings[3 * j + k] = keep * swings[3 * j + k] + middle * turn[k]
            swings[9 + j] = keep * swings[9 + j] + change
        for i in range(AXES_TERMS):
            terms[i] += (swings[i] - terms[i]) * gain

    def _enter(self) -> None:
        terms, sums = self.terms, self.sums
        swing = terms[9] * terms[9] + terms[10] * terms[10] + terms[11] * terms[11]
        turned = 0.0
        for i in range(9):
            turned += terms[i] * terms[i]
        if max(swing, turned) < _LEAST_SWING * _LEAST_SWING:
            return
        gentleness = _GENTLE / (_GENTLE + self.roughness)
        weight = gentleness * gentleness
        self.entries += 1
        self.weight += weight
        self.aliased_weight += weight if self.fastest_turn > _ALIASING_TURN * _ALIASING_TURN else 0.0
        self.widest_swing = max(self.widest_swing, swing)
        for i in range(AXES_TERMS):
            term = terms[i] * weight
            for j in range(i, AXES_TERMS):
                sums[AXES_TERMS * i + j] += term * terms[j]
        if self.roughness < _GENTLE and self._is_false_tilt(swing, turned):
            self.false_tilts += 1

    def _is_false_tilt(self, swing: float, turned: float) -> bool:
        terms = self.terms
        x, y, z = terms[5] - terms[7], terms[6] - terms[2], terms[1] - terms[3]
        tipped = x * x + y * y + z * z
        far = tipped > max(
            _FALSE_TILT_SWING * _FALSE_TILT_SWING, _FALSE_TILT_SHARE * _FALSE_TILT_SHARE * turned
        )
        return far and swing < _GENTLE * tipped
