"""Gathers the evidence on whether the gyro's axes and unit agree with another sensor's.

A vector that is fixed in the world moves in the body by `v × θ` when the body turns by θ. That is linear in
the nine products `v[j] * θ[k]`, whichever way the axes are mixed up. So sums of their products are enough for
the host to try every remap and unit afterwards.
"""

from .floats import Floats, zeros

# Nine products, then the three components of the vector's change.
AXES_TERMS = 12
# Both sides are summed with this memory: a hand's acceleration averages out over it, and a turn does not.
_SWING_MEMORY = 1.0  # s
# That makes neighbouring blocks alike, so the sums need only one in this many.
_BLOCKS_PER_ENTRY = 3
# Smaller swings are noise and bias, and would drown the evidence of a robot that mostly stands still.
_LEAST_SWING = 0.05  # rad
# Axes do not change, so the sums close after this much motion, well before single precision runs out.
_MOST_ENTRIES = 1000


class Agreement:
    def __init__(self) -> None:
        self.vector: Floats = zeros(3)  # at the last block, of about unit length
        self.linked: bool = False  # the next block follows on from it
        self.terms: Floats = zeros(AXES_TERMS)
        self.sums: Floats = zeros(AXES_TERMS * AXES_TERMS)  # of the terms' products; the upper triangle
        self.entries: int = 0
        self.countdown: int = 0
        self.widest_swing: float = 0.0  # rad², of the vector

    def reset(self) -> None:
        for i in range(AXES_TERMS * AXES_TERMS):
            self.sums[i] = 0.0
        self.entries, self.countdown, self.widest_swing, self.linked = 0, 0, 0.0, False

    def observe(self, span: float, x: float, y: float, z: float, turn: Floats) -> None:
        """Take the vector at the end of `span` seconds in which the gyro turned by `turn`."""
        if self.entries >= _MOST_ENTRIES:
            return
        vector, terms = self.vector, self.terms
        if self.linked:
            keep = _SWING_MEMORY / (_SWING_MEMORY + span)
            self._follow(0, x, turn, keep)
            self._follow(1, y, turn, keep)
            self._follow(2, z, turn, keep)
            self.countdown -= 1
            if self.countdown <= 0:
                self.countdown = _BLOCKS_PER_ENTRY
                self._enter()
        else:
            for i in range(AXES_TERMS):
                terms[i] = 0.0
        vector[0], vector[1], vector[2] = x, y, z
        self.linked = True

    def _follow(self, axis: int, value: float, turn: Floats, keep: float) -> None:
        terms, last = self.terms, self.vector[axis]
        middle = 0.5 * (value + last)
        for k in range(3):
            terms[3 * axis + k] = keep * terms[3 * axis + k] + middle * turn[k]
        terms[9 + axis] = keep * terms[9 + axis] + value - last

    def _enter(self) -> None:
        terms, sums = self.terms, self.sums
        swing = terms[9] * terms[9] + terms[10] * terms[10] + terms[11] * terms[11]
        turned = 0.0
        for i in range(9):
            turned += terms[i] * terms[i]
        if max(swing, turned) < _LEAST_SWING * _LEAST_SWING:
            return
        self.entries += 1
        self.widest_swing = max(self.widest_swing, swing)
        for i in range(AXES_TERMS):
            term = terms[i]
            for j in range(i, AXES_TERMS):
                sums[AXES_TERMS * i + j] += term * terms[j]
