"""Decides whether the accelerometer reads gravity, and in which unit."""

from math import sqrt

from ..maths.floats import Floats, zeros
from ..maths.gravity import GRAVITY
from ..maths.vectors import clear, norm_squared

# No gain or offset brings gravity below this: the body falls, or the driver has removed it.
LEAST_GRAVITY = 0.5 * GRAVITY  # m/s²
# Readings in g or mg lie within this factor of 1 or 1000.
_UNIT_MARGIN = 1.5
# A reading this close to gravity is strong evidence: each second of it outweighs ten to the contrary.
_CLOSE = 0.07
_CLOSE_WEIGHT = 10.0
# A decision for gravity outlasts a free fall this long, and one from the very first sample outlasts a throw.
_LONGEST_FALL = 10.0  # s
_FIRST_EVIDENCE = 2.5  # s
# A decision from a later sample survives the block that it began in, which still holds what came before.
_LEAST_EVIDENCE = 0.15  # s
# A decision that there is no gravity yields after this.
_MOST_EVIDENCE_OF_NONE = 0.3  # s
# Gravity keeps its direction over this time. Acceleration with gravity removed averages away.
_PERSISTENCE_TIME = 1.5  # s
_LEAST_PERSISTENCE = 0.6


def _scale_for(strength: float) -> float:
    """What turns a reading of this strength into m/s², or 0 if it is gravity in no unit."""
    if 1.0 / _UNIT_MARGIN < strength < _UNIT_MARGIN:
        return GRAVITY
    if 1000.0 / _UNIT_MARGIN < strength < 1000.0 * _UNIT_MARGIN:
        return GRAVITY / 1000.0
    return 1.0 if strength > LEAST_GRAVITY else 0.0


def _is_close(strength: float, scale: float) -> bool:
    return abs(strength * scale - GRAVITY) < _CLOSE * GRAVITY


class GravityCheck:
    def __init__(self) -> None:
        self.scale: float = 0.0  # turns a reading into m/s²; 0 while no gravity is seen
        self.evidence: float = 0.0  # s of readings to the contrary that `scale` survives
        self.undecided: bool = True  # so a single sample may decide
        self.age: float = 0.0  # s, up to `_LONGEST_FALL`
        self.absent: float = 0.0  # s in all with no gravity seen
        self.strength: float = 0.0  # the usual size of a reading
        self.mean: Floats = zeros(3)

    def reset(self) -> None:
        self.scale, self.evidence, self.age, self.absent, self.strength = 0.0, 0.0, 0.0, 0.0, 0.0
        self.undecided = True
        clear(self.mean, 3)

    def decide_early(self, strength: float) -> None:
        """Decide by one sample, so that the first output already has its tilt."""
        scale = _scale_for(strength)
        # Noise passes through 1 sooner or later, so another unit counts only if nothing came before it.
        if scale == 1.0 or (self.strength == 0.0 and _is_close(strength, scale)):
            self.scale, self.undecided = scale, False
            self.evidence = _FIRST_EVIDENCE if scale == 1.0 and self.age == 0.0 else _LEAST_EVIDENCE
        if self.age == 0.0:
            self.strength = strength

    def check(self, span: float, mean: Floats, strength: float) -> bool:
        """Weigh a block with this mean and RMS. True if that overturns a decision for gravity."""
        self.age = min(self.age + span, _LONGEST_FALL)
        gain = min(span / min(self.age, _PERSISTENCE_TIME), 1.0)
        self.strength += (strength - self.strength) * gain
        for i in range(3):
            self.mean[i] += (mean[i] - self.mean[i]) * gain
        scale = _scale_for(strength)
        close = _is_close(strength, scale)
        if scale != 1.0 and not close and sqrt(norm_squared(self.mean)) < _LEAST_PERSISTENCE * strength:
            scale = 0.0

        held = self.scale
        if held == 0.0:
            self.absent += span
        if scale == held:
            limit = _LONGEST_FALL if held > 0.0 else _MOST_EVIDENCE_OF_NONE
            self.evidence = min(self.evidence + (span * _CLOSE_WEIGHT if close else span), limit)
            return False
        self.evidence -= span
        if self.evidence >= 0.0:
            return False
        self.scale, self.evidence, self.undecided = scale, 0.0, False
        return held > 0.0
