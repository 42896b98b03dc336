"""Finds the stretches in which the gyro reads one steady rate about the vertical.

Each is either rest or a steady turn. That is for the histories to decide, once for each stretch.
"""

from math import sqrt

from ..maths.floats import Floats, zeros
from ..maths.gravity import GRAVITY
from ..maths.rotation import dot
from ..maths.scalars import clamp, square
from ..maths.vectors import clear
from .span import ACCEL, GYRO, MOST_VEER, Span

_STEP_SIGMAS = 4.0  # a reading that moves by more than this, against its mean over _MEMORY, has stepped
_MEMORY = 8  # spans
_ALIKE = 3.0  # a bias moves about the vertical by up to so many times what it moves about the level axes
_ROUGHER = 8.0  # a span whose variance is so many times the stretch's holds a step
_ROUGHEST = 0.03  # rad/s: a reading that is less sure than this is not steady
_ROUGHEST_STILL = 0.004
_STILL = 1e-4  # rad/s of veer, below which a body has come to a stand
_MOVING = 5e-4  # and above which it has left it
_CALMING = 0.4  # the share of its veer that is left after a still span
_QUIETER = 4.0  # a body whose shaking has fallen by this factor has stopped, which is news at any rate
_QUIET_SPANS = 2  # after which a stretch counts, if the body is still
_MOVING_SPANS = 4  # and if it is not
_RATES = 6  # that are remembered
_COUNTLESS = 1e3
_SAME_RATE = 5e-4  # rad/s, beyond their noise
_LIKE_RATE = 0.0025  # rad/s more for a still body: its bias can drift so far, and so can a crawl
_TILT_ERROR = 0.02  # rad: the reading about the vertical moves with the estimate of that


class Steadiness:
    def __init__(self) -> None:
        self.spans: int = 0  # in this stretch, up to _MEMORY
        self.first: bool = True  # it began at power-up
        self.reading: float = 0.0  # rad/s: its running mean
        self.variance: float = 0.0  # of one span's reading
        self.roughness: float = 0.0  # the part of that which shows within the spans
        self.warming: float = 0.0  # rad/s by which the bias has moved the mean in this span
        self.gyro: Floats = zeros(3)  # the running means of the sensors
        self.accel: Floats = zeros(3)
        self.agitation: float = 0.0  # rad/s: the spans' veer, which fades when they are still
        self.veer: float = 0.0  # rad/s; 0 if the body is still
        self.still_time: float = 0.0  # s for which gravity has kept its direction, up to about _MEMORY
        self.steady: bool = False  # it has lasted long enough to count
        self.fresh: bool = False  # since this span
        self.counted: bool = False  # its rate has, and has not stepped since
        self.shake: float = 0.0  # the accelerometer's variance then
        self.repeats: float = 0.0  # how many earlier stretches had this rate
        self.rates: Floats = zeros(_RATES)
        self.stills: Floats = zeros(_RATES)  # 1 if the body was still, or just calming down
        self.counts: Floats = zeros(_RATES)
        self.slot: int = 0  # of this stretch's rate

    def reset(self) -> None:
        self.restart()
        self.first = True
        clear(self.counts, _RATES)

    def restart(self) -> None:
        self.agitation, self.counted = 0.0, False
        self.spans, self.first, self.steady, self.fresh, self.veer, self.still_time = (
            0,
            False,
            False,
            False,
            0.0,
            0.0,
        )

    def follow(self, span: Span, travels: bool) -> None:
        """Take a closed span. `travels`: an aid shows that the body moves."""
        was_still = self.veer == 0.0
        quieter = _QUIETER * span.accel_variance < self.shake
        self.agitation = (
            MOST_VEER if travels else max(span.veer, 0.0 if quieter else _CALMING * self.agitation)
        )
        tipped = (
            self.spans > 0 and span.level_distance(span.means, ACCEL, self.accel) > 16.0 * span.accel_variance
        )
        self.veer = (
            max(self.agitation, _MOVING) if self.agitation > (_MOVING if was_still else _STILL) else 0.0
        )
        self.still_time = (
            0.0 if tipped or self.veer > 0.0 else min(self.still_time + span.seconds, float(_MEMORY))
        )
        room = self._room_for_warming(span)
        if self.spans > 0 and (was_still != (self.veer == 0.0) or self._has_stepped(span, room)):
            same = abs(span.reading - self.reading) < self._nearness()
            self.counted = self.counted and same and not (quieter and self.veer == 0.0)
            self.spans, self.first, self.steady = 0, False, False
        self.spans = min(self.spans + 1, _MEMORY)
        step = 1.0 / self.spans
        # Slow noise shows only from span to span.
        change = span.reading - self.reading
        variance = max(span.variance, 0.5 * change * change * (1.0 - step))
        self.reading, self.variance = (
            self.reading + change * step,
            self.variance + (variance - self.variance) * step,
        )
        self.roughness += (span.variance - self.roughness) * step
        self.warming = clamp(change, room) * step if self.steady else 0.0
        for i in range(3):
            self.gyro[i] += (span.means[GYRO + i] - self.gyro[i]) * step
            self.accel[i] += (span.means[ACCEL + i] - self.accel[i]) * (1.0 if tipped else step)
        needed = _MOVING_SPANS if self.veer > 0.0 else 1 if self.first else _QUIET_SPANS
        roughest = _ROUGHEST if self.veer > 0.0 else _ROUGHEST_STILL
        self.fresh = not self.steady and self.spans >= needed and self.variance < square(roughest)
        if self.fresh:
            self.repeats = _COUNTLESS
            if not self.counted:
                self._remember()
                self.shake = span.accel_variance
            self.steady, self.counted = True, True
        if self.steady and self.veer == 0.0:  # a history at rest follows the reading, so the rate must too
            self.rates[self.slot] = self.reading

    def level_variance(self, span: Span) -> float:
        """Of the gyro's mean as its bias about a level axis. A slow tilt shows in gravity only with time."""
        tipping = 16.0 * span.accel_variance / square(GRAVITY * max(self.still_time, 0.1))
        return span.gyro_variance + tipping + square(0.02 * (span.frame_turn / span.seconds))

    def _room_for_warming(self, span: Span) -> float:
        """How far a still gyro's level axes show that its bias may have left the running mean, rad/s."""
        if self.still_time == 0.0:
            return 0.0
        return _ALIKE * sqrt(
            max(span.level_distance(span.means, GYRO, self.gyro) - 4.0 * span.gyro_variance, 0.0)
        )

    def _has_stepped(self, span: Span, room: float) -> bool:
        noise = (0.75 * self.variance + 0.25 * span.variance) * (1.0 + 1.0 / self.spans)
        return (
            square(span.reading - self.reading) > square(_STEP_SIGMAS) * noise + room * room
            or span.variance > _ROUGHER * self.variance
            or self.roughness > _ROUGHER * span.variance * self.spans
        )

    def _nearness(self) -> float:
        """Within which another reading has the same rate, rad/s."""
        tipping = _TILT_ERROR * sqrt(dot(self.gyro, 0, self.gyro, 0))
        return _SAME_RATE + 3.0 * sqrt(self.variance) + 0.25 * self.veer + tipping

    def _remember(self) -> None:
        """Count this rate, in the place of the rarest if it is new."""
        slot, still = 0, 1.0 if self.veer <= _MOVING else 0.0
        near = self._nearness() + still * _LIKE_RATE
        self.repeats = 0.0
        for i in range(_RATES):
            if self.counts[i] > 0.0 and abs(self.rates[i] - self.reading) < near and self.stills[i] == still:
                self.repeats, slot = self.counts[i], i
                break
            if self.counts[i] <= self.counts[slot]:
                slot = i
        self.slot, self.stills[slot] = slot, still
        self.rates[slot], self.counts[slot] = self.reading, min(self.repeats + 1.0, _COUNTLESS)
