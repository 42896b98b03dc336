"""Watches for the faults that no single sample shows. A sample adds to sums, and blocks are judged."""

from math import sqrt

from ..filter import Filter
from ..intake.intake import Sensor
from ..maths.floats import Floats, zeros
from ..maths.gravity import GRAVITY
from ..maths.rotation import dot
from ..maths.scalars import square
from ..status import FROZEN, SATURATED, SPEED_REJECTED
from .aliasing import Aliasing
from .axes import Agreement
from .dead_band import DeadBand
from .field import Field
from .frozen import Freeze
from .gravity import Gravity
from .offset import Offset
from .rails import LOWEST_RAIL, Rails
from .speed import Speed
from .spells import Spells
from .strength import Strength

# Just under 0.1 s, so that rounding does not decide which sample ends a block at common rates.
_BLOCK = 0.0975  # s
# Quieter than any MEMS sensor, and coarser than the rounding of a table with four decimals.
_LEAST_GYRO_NOISE = 4e-5  # rad/s
_LEAST_ACCEL_NOISE = 4e-4  # m/s²
_LEAST_MAG_NOISE = 2e-5  # of the field's strength
# A field older than this no longer says where the body points.
_STALE_FIELD = 0.35  # s
# A body that turns more slowly than this has too little centripetal force to change the strength of gravity.
_CALM_RATE = 0.05  # rad/s
# No gain or offset brings gravity below this: the body falls, or the driver has removed it.
_WEIGHTLESS = 0.5 * GRAVITY  # m/s²


class Monitor:
    def __init__(self) -> None:
        # A slow board switches it off, and its accelerometer is then taken on trust.
        self.enabled: bool = True
        self.status: int = 0
        self.strong: bool = False  # the last sample's force was enough to clip
        self.watched: bool = False  # `observe_raw` must have the next sample too

        # The open block.
        self.span: float = 0.0  # s
        self.count: int = 0
        self.turn: Floats = zeros(3)  # rad
        self.force: Floats = zeros(3)  # the accelerometer over time, and at the block's end its mean
        self.power: float = 0.0  # its square over time
        self.shown: int = 0  # the filter's status bits
        self.rate: Floats = zeros(3)  # rad/s, at the block's end
        self.work: Floats = zeros(3)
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
        self.speed_rejected: Spells = Spells()
        self.speed: Speed = Speed()
        self.rails: Rails = Rails()
        self.dead_band: DeadBand = DeadBand()
        self.offset: Offset = Offset()
        self.strength: Strength = Strength()
        self.aliasing: Aliasing = Aliasing()
        self.field: Field = Field()

    def reset(self) -> None:
        self.status, self.strong, self.watched = 0, False, False
        self.saturated.reset()
        self.speed_rejected.reset()
        self.gyro_freeze.reset()
        self.accel_freeze.reset()
        self.gravity.reset()
        self.accel_axes.reset()
        self.speed.reset()
        self.rails.reset()
        self.dead_band.reset()
        self.offset.reset()
        self.strength.reset()
        self.aliasing.reset()
        self.forget_mag()
        self._clear()

    def forget_mag(self) -> None:
        self.field.reset()
        self.mag_freeze.reset()
        self.mag_axes.reset()
        self.field_age = _STALE_FIELD
        for i in range(9):
            self.dip[i] = 0.0

    def interrupt(self) -> None:
        """Some turning went unseen, so the next block does not follow on from the last."""
        self.accel_axes.linked = False
        self.mag_axes.linked = False
        self.field.linked = False
        self.speed.linked = False

    def observe_raw(self, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Take the last sample again, as it was read, if it is `strong`, holds a zero or is `watched`."""
        self.dead_band.observe(gx, gy, gz)
        if self.strong or self.rails.watching:
            self.rails.observe(ax, ay, az, self.strong)
        self.watched = self.dead_band.watching or self.strong

    def observe(self, dt: float, gyro: Sensor, accel: Sensor) -> bool:
        """Take a valid sample. True if it completes a block, which `judge` must then have."""
        turn, force = self.turn, self.force
        x, y, z = accel.x, accel.y, accel.z
        turn[0], turn[1], turn[2] = turn[0] + gyro.x * dt, turn[1] + gyro.y * dt, turn[2] + gyro.z * dt
        force[0], force[1], force[2] = force[0] + x * dt, force[1] + y * dt, force[2] + z * dt
        power = x * x + y * y + z * z
        self.power += power * dt
        self.strong = power * square(self.gravity.scale) > LOWEST_RAIL * LOWEST_RAIL
        self.gyro_freeze.observe(gyro.x + gyro.y + gyro.z)
        self.accel_freeze.observe(x + y + z)
        self.span += dt
        self.count += 1
        return self.span > _BLOCK

    def observe_mag(self, mag: Sensor) -> bool:
        """Take a valid field. False if it is only a frozen sensor's repeat."""
        self.mag_freeze.observe(mag.x + mag.y + mag.z)
        self.field_age = 0.0
        return not self.mag_freeze.frozen

    def judge(self, mag: Sensor, estimate: Filter) -> bool:
        """Judge the block. True if the tilt so far rests on something that was not gravity."""
        span, force = self.span, self.force
        for i in range(3):
            force[i] /= span
            self.rate[i] = self.turn[i] / span
        force_strength = sqrt(self.power / span)
        overturned = self.gravity.judge(span, force, force_strength)
        if overturned:
            self.accel_axes.reset()
            self.strength.reset()
            self.aliasing.reset()
        field_strength = sqrt(mag.x * mag.x + mag.y * mag.y + mag.z * mag.z)
        self._judge_freezes(field_strength)
        self._judge_force(estimate)
        self._judge_offset(estimate)
        self._compare_field(mag, field_strength, estimate)
        self._compare_gravity(force_strength)
        self.saturated.observe(span, self.shown & SATURATED)
        self.speed_rejected.observe(span, self.shown & SPEED_REJECTED)
        if self.speed.conflict and not self.offset.learning:
            self.status |= SPEED_REJECTED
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

    def _judge_offset(self, estimate: Filter) -> None:
        """Until a large offset is learnt, the gyro contradicts a sound compass and a sound speed."""
        offset = self.offset
        known = offset.large
        offset.judge(self.span, estimate)
        if offset.large and not known:
            self.field.reset()
            self.speed_rejected.reset()
        if offset.learning:
            self.shown &= ~SPEED_REJECTED

    def _judge_force(self, estimate: Filter) -> None:
        scale, force, rate = self.gravity.scale, self.work, self.rate
        if scale == 0.0 or self.status & FROZEN:
            self.speed.linked = False
            return
        turning = 0.0
        for i in range(3):
            force[i] = self.force[i] * scale
            turning += square(rate[i] - estimate.gyro_bias[i])
        power, calm = dot(force, 0, force, 0), turning < square(_CALM_RATE)
        shake = self.power / self.span * scale * scale - power
        self.aliasing.judge(self.span, rate, force, shake, self.count, calm)
        self.speed.judge(self.span, rate, force, estimate)
        self.shown |= SPEED_REJECTED if self.speed.conflict else 0
        if calm and power > square(_WEIGHTLESS):
            self.strength.judge(self.span, sqrt(power))

    def _compare_field(self, mag: Sensor, strength: float, estimate: Filter) -> None:
        fresh = self.field_age < _STALE_FIELD and strength > 0.0
        self.field_age = min(self.field_age + self.span, _STALE_FIELD)
        if not fresh:
            self.mag_axes.linked, self.field.linked = False, False
            return
        if self.offset.learning:
            self.field.linked = False
        else:
            self.field.judge(self.span, self.rate, mag, estimate, self.shown)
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
        self.span, self.count, self.power, self.shown = 0.0, 0, 0.0, 0
        for i in range(3):
            self.turn[i], self.force[i] = 0.0, 0.0
