"""Watches for the faults that no single sample shows. A sample adds to sums, and blocks are judged."""

from math import sqrt

from ..intake.intake import Sensor, tally
from ..maths.floats import Floats, zeros
from ..maths.gravity import GRAVITY
from ..status import FROZEN, MAG_DISTURBED, SATURATED, SPEED_REJECTED
from .axes import Agreement
from .frozen import Freeze
from .gravity import Gravity

# Just under 0.1 s, so that rounding does not decide which sample ends a block at common rates.
_BLOCK = 0.0975  # s
# Quieter than any MEMS sensor, and coarser than the rounding of a table with four decimals.
_LEAST_GYRO_NOISE = 4e-5  # rad/s
_LEAST_ACCEL_NOISE = 4e-4  # m/s²
_LEAST_MAG_NOISE = 2e-5  # of the field's strength
# A field older than this no longer says where the body points.
_STALE_FIELD = 0.35  # s
# A flag that comes back within this time is the same spell.
_SPELL_PAUSE = 1.0  # s


class Spells:
    """How often, and for how long, the filter has shown one status bit."""

    def __init__(self) -> None:
        self.count: int = 0
        self.seconds: float = 0.0  # in all
        self.current: float = 0.0  # s, of the latest spell
        self.longest: float = 0.0  # s
        self.pause: float = 0.0  # s until the latest spell is over

    def reset(self) -> None:
        self.count, self.seconds, self.current, self.longest, self.pause = 0, 0.0, 0.0, 0.0, 0.0

    def observe(self, span: float, shown: int) -> None:
        if shown == 0:
            self.pause = max(self.pause - span, 0.0)
            return
        if self.pause == 0.0:
            self.count, self.current = tally(self.count), 0.0
        self.pause = _SPELL_PAUSE
        self.seconds += span
        self.current += span
        self.longest = max(self.longest, self.current)


class Monitor:
    def __init__(self) -> None:
        self.enabled: bool = (
            True  # a slow board switches it off, and its accelerometer is then taken on trust
        )
        self.status: int = 0

        # The open block.
        self.span: float = 0.0  # s
        self.turn: Floats = zeros(3)  # rad
        self.force: Floats = zeros(3)  # the accelerometer over time, and at the block's end its mean
        self.power: float = 0.0  # its square over time
        self.shown: int = 0  # the filter's status bits
        self.last_turn: Floats = zeros(3)  # rad, of the block before
        self.field_age: float = 0.0  # s
        self.dip: Floats = zeros(9)  # sums of the products of up and the field, which show which way it dips

        self.gravity: Gravity = Gravity()
        self.gyro_freeze: Freeze = Freeze()
        self.accel_freeze: Freeze = Freeze()
        self.mag_freeze: Freeze = Freeze()
        self.accel_axes: Agreement = Agreement()
        self.mag_axes: Agreement = Agreement()
        self.saturated: Spells = Spells()
        self.disturbed: Spells = Spells()
        self.speed_rejected: Spells = Spells()

    def reset(self) -> None:
        self.status = 0
        self.saturated.reset()
        self.speed_rejected.reset()
        self.gyro_freeze.reset()
        self.accel_freeze.reset()
        self.gravity.reset()
        self.accel_axes.reset()
        self.forget_mag()
        self._clear()

    def forget_mag(self) -> None:
        self.disturbed.reset()
        self.mag_freeze.reset()
        self.mag_axes.reset()
        self.field_age = _STALE_FIELD
        for i in range(9):
            self.dip[i] = 0.0

    def interrupt(self) -> None:
        """Some turning went unseen, so the next block does not follow on from the last."""
        self.accel_axes.linked = False
        self.mag_axes.linked = False

    def observe(self, dt: float, gyro: Sensor, accel: Sensor) -> bool:
        """Take a valid sample. True if it completes a block, which `judge` must then have."""
        turn, force = self.turn, self.force
        x, y, z = accel.x, accel.y, accel.z
        turn[0], turn[1], turn[2] = turn[0] + gyro.x * dt, turn[1] + gyro.y * dt, turn[2] + gyro.z * dt
        force[0], force[1], force[2] = force[0] + x * dt, force[1] + y * dt, force[2] + z * dt
        self.power += (x * x + y * y + z * z) * dt
        self.gyro_freeze.observe(gyro.x + gyro.y + gyro.z)
        self.accel_freeze.observe(x + y + z)
        self.span += dt
        return self.span > _BLOCK

    def observe_mag(self, mag: Sensor) -> bool:
        """Take a valid field. False if it is only a frozen sensor's repeat."""
        self.mag_freeze.observe(mag.x + mag.y + mag.z)
        self.field_age = 0.0
        return not self.mag_freeze.frozen

    def judge(self, mag: Sensor) -> bool:
        """Judge the block. True if the tilt so far rests on something that was not gravity."""
        span, force = self.span, self.force
        for i in range(3):
            force[i] /= span
        force_strength = sqrt(self.power / span)
        overturned = self.gravity.judge(span, force, force_strength)
        if overturned:
            self.accel_axes.reset()
        field_strength = sqrt(mag.x * mag.x + mag.y * mag.y + mag.z * mag.z)
        self._judge_freezes(field_strength)
        self._compare_field(mag, field_strength)
        self._compare_gravity(force_strength)
        self.saturated.observe(span, self.shown & SATURATED)
        self.disturbed.observe(span, self.shown & MAG_DISTURBED)
        self.speed_rejected.observe(span, self.shown & SPEED_REJECTED)
        self._clear()
        return overturned

    def _judge_freezes(self, field_strength: float) -> None:
        scale = self.gravity.scale if self.gravity.scale > 0.0 else 1.0
        self.gyro_freeze.judge(self.span, _LEAST_GYRO_NOISE)
        self.accel_freeze.judge(self.span, _LEAST_ACCEL_NOISE / scale)
        self.mag_freeze.judge(self.span, _LEAST_MAG_NOISE * field_strength)
        frozen = self.gyro_freeze.frozen or self.accel_freeze.frozen or self.mag_freeze.frozen
        self.status = FROZEN if frozen else 0
        if frozen:
            self.interrupt()

    def _compare_field(self, mag: Sensor, strength: float) -> None:
        fresh = self.field_age < _STALE_FIELD and strength > 0.0
        self.field_age = min(self.field_age + self.span, _STALE_FIELD)
        if not fresh:
            self.mag_axes.linked = False
            return
        x, y, z = mag.x / strength, mag.y / strength, mag.z / strength
        entries = self.mag_axes.entries
        self.mag_axes.observe(self.span, x, y, z, self.turn, 0.0)
        if self.mag_axes.entries > entries:
            dip = self.dip
            for i in range(3):
                up = self.force[i] * self.gravity.scale / GRAVITY
                dip[3 * i], dip[3 * i + 1] = dip[3 * i] + up * x, dip[3 * i + 1] + up * y
                dip[3 * i + 2] += up * z

    def _compare_gravity(self, strength: float) -> None:
        # The force is a block's mean, so it moves by the turn between the middles of two blocks.
        force, between, scale = self.force, self.last_turn, self.gravity.scale / GRAVITY
        for i in range(3):
            between[i] = 0.5 * (between[i] + self.turn[i])
        if scale > 0.0:
            x, y, z = force[0] * scale, force[1] * scale, force[2] * scale
            self.accel_axes.observe(self.span, x, y, z, between, strength * scale - 1.0)
        else:
            self.accel_axes.linked = False
        for i in range(3):
            between[i] = self.turn[i]

    def _clear(self) -> None:
        self.span, self.power, self.shown = 0.0, 0.0, 0
        for i in range(3):
            self.turn[i], self.force[i] = 0.0, 0.0
