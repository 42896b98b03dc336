"""Watches for the faults that no single sample shows. A sample adds to sums, and each block is checked."""

from math import sqrt

from ..filter import Filter
from ..intake.intake import Sensor
from ..maths.floats import Floats, zeros
from ..maths.gravity import GRAVITY
from ..maths.scalars import square
from ..maths.vectors import clear, copy, distance_squared, norm_squared
from ..status import FROZEN, MAG_DISTURBED, SATURATED, SPEED_REJECTED
from .accel_clipping import LOWEST_ACCEL_RANGE, AccelClipping
from .accel_scale import AccelScaleCheck
from .aliasing import AliasingCheck
from .axes import AxesCheck
from .dead_band import DeadBand
from .episodes import Episodes
from .frozen import FreezeCheck
from .gravity import LEAST_GRAVITY, GravityCheck
from .gyro_bias import GyroBiasCheck
from .mag_disturbance import FieldCheck
from .speed import SpeedCheck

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


class Monitor:
    def __init__(self) -> None:
        # A slow board switches it off, and its accelerometer is then taken on trust.
        self.enabled: bool = True
        self.status: int = 0
        self.strong: bool = False  # this sample's force is enough to clip
        self.wants_raw: bool = False  # `observe_raw` must have this sample, even if it holds no zero
        self.field_age: float = 0.0  # s

        # Sums over the open block, in the accelerometer's own unit.
        self.span: float = 0.0  # s
        self.count: int = 0
        self.turn: Floats = zeros(3)  # rad
        self.force_sum: Floats = zeros(3)  # the accelerometer over time
        self.power: float = 0.0  # its square over time
        self.flags: int = 0  # the status bits that were set in it
        # Of the last whole block.
        self.rate: Floats = zeros(3)  # rad/s
        self.force: Floats = zeros(3)  # m/s²; zeros while no gravity is seen
        self.last_turn: Floats = zeros(3)  # rad
        self.work: Floats = zeros(3)

        self.gravity: GravityCheck = GravityCheck()
        self.gyro_freeze: FreezeCheck = FreezeCheck()
        self.accel_freeze: FreezeCheck = FreezeCheck()
        self.mag_freeze: FreezeCheck = FreezeCheck()
        self.accel_axes: AxesCheck = AxesCheck()
        self.mag_axes: AxesCheck = AxesCheck()
        self.dip: Floats = zeros(9)  # sums of the products of up and the field, which show which way it dips
        self.saturated: Episodes = Episodes()
        self.speed_rejected: Episodes = Episodes()
        self.speed: SpeedCheck = SpeedCheck()
        self.accel_clipping: AccelClipping = AccelClipping()
        self.dead_band: DeadBand = DeadBand()
        self.gyro_bias: GyroBiasCheck = GyroBiasCheck()
        self.accel_scale: AccelScaleCheck = AccelScaleCheck()
        self.aliasing: AliasingCheck = AliasingCheck()
        self.field: FieldCheck = FieldCheck()

    def reset(self) -> None:
        self.status, self.strong, self.wants_raw = 0, False, False
        self.saturated.reset()
        self.speed_rejected.reset()
        self.gyro_freeze.reset()
        self.accel_freeze.reset()
        self.gravity.reset()
        self.speed.reset()
        self.accel_clipping.reset()
        self.dead_band.reset()
        self.gyro_bias.reset()
        self._forget_force()
        self.forget_mag()
        self._start_block()

    def forget_mag(self) -> None:
        self.field.reset()
        self.mag_freeze.reset()
        self.mag_axes.reset()
        self.field_age = _STALE_FIELD
        clear(self.dip, 9)

    def interrupt(self) -> None:
        """Some turning went unseen, so the next block does not follow on from the last."""
        self.accel_axes.continuous, self.mag_axes.continuous = False, False
        self.field.continuous, self.speed.continuous = False, False

    def hold_gyro(self) -> None:
        """This sample repeats the last valid rate, which is not the sensor freezing."""
        self.gyro_freeze.repeats = 0

    def observe(self, dt: float, gyro: Sensor, accel: Sensor, status: int) -> bool:
        """Take a valid sample. True if it completes a block, which `check` must then have."""
        turn, force, gravity = self.turn, self.force_sum, self.gravity
        gx, gy, gz, x, y, z = gyro.x, gyro.y, gyro.z, accel.x, accel.y, accel.z
        power = x * x + y * y + z * z
        if gravity.undecided:
            gravity.decide_early(sqrt(power))
        turn[0], turn[1], turn[2] = turn[0] + gx * dt, turn[1] + gy * dt, turn[2] + gz * dt
        force[0], force[1], force[2] = force[0] + x * dt, force[1] + y * dt, force[2] + z * dt
        self.power += power * dt
        if power * square(gravity.scale) > square(LOWEST_ACCEL_RANGE):
            self.strong, self.wants_raw = True, True
        self.gyro_freeze.observe(gx + gy + gz)
        self.accel_freeze.observe(x + y + z)
        self.flags |= status
        self.span += dt
        self.count += 1
        return self.span > _BLOCK

    def observe_raw(self, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Take that sample again, as it was read, if `wants_raw` or if the gyro's reading holds a zero."""
        self.wants_raw = self.dead_band.observe(gx, gy, gz)
        if self.strong or self.accel_clipping.watching:
            self.accel_clipping.observe(ax, ay, az, self.strong)
            self.wants_raw, self.strong = self.wants_raw or self.strong, False

    def observe_mag(self, mag: Sensor) -> bool:
        """Take a valid field. False if it is only a frozen sensor's repeat."""
        self.mag_freeze.observe(mag.x + mag.y + mag.z)
        self.field_age = 0.0
        return not self.mag_freeze.frozen

    def check(self, mag: Sensor, estimate: Filter) -> bool:
        """Check the block. True if the tilt so far rests on something that was not gravity."""
        span, mean = self.span, self.work
        for i in range(3):
            mean[i], self.rate[i] = self.force_sum[i] / span, self.turn[i] / span
        rms = sqrt(self.power / span)
        overturned = self.gravity.check(span, mean, rms)
        if overturned:
            self._forget_force()
        for i in range(3):
            self.force[i] = mean[i] * self.gravity.scale
        force_rms, field_strength = (
            rms * self.gravity.scale,
            sqrt(mag.x * mag.x + mag.y * mag.y + mag.z * mag.z),
        )

        self._check_freezes(field_strength)
        self._check_force(force_rms, estimate)
        self._check_gyro_bias(estimate)
        self._check_field(mag, field_strength, estimate)
        self._check_accel_axes(force_rms)
        self._count_flags()
        self._start_block()
        return overturned

    def _check_freezes(self, field_strength: float) -> None:
        scale = self.gravity.scale if self.gravity.scale > 0.0 else 1.0
        self.gyro_freeze.check(self.span, _LEAST_GYRO_NOISE)
        self.accel_freeze.check(self.span, _LEAST_ACCEL_NOISE / scale)
        self.mag_freeze.check(self.span, _LEAST_MAG_NOISE * field_strength)
        frozen = self.gyro_freeze.frozen or self.accel_freeze.frozen or self.mag_freeze.frozen
        self.status = FROZEN if frozen else 0
        if frozen:
            self.interrupt()

    def _check_force(self, rms: float, estimate: Filter) -> None:
        span, force, rate = self.span, self.force, self.rate
        if self.gravity.scale == 0.0 or self.status & FROZEN:
            self.speed.reset()
            return
        power, calm = norm_squared(force), distance_squared(rate, estimate.gyro_bias) < square(_CALM_RATE)
        self.aliasing.check(span, rate, force, rms * rms - power, self.count, calm)
        self.speed.check(span, rate, force, estimate)
        if calm and power > square(LEAST_GRAVITY):
            self.accel_scale.check(span, sqrt(power))

    def _check_gyro_bias(self, estimate: Filter) -> None:
        """Until a large bias was learnt, the gyro contradicted a sound compass and a sound speed."""
        known = self.gyro_bias.large
        self.gyro_bias.check(self.span, estimate)
        if self.gyro_bias.large and not known:
            self.field.reset()
            self.speed_rejected.reset()

    def _check_field(self, mag: Sensor, strength: float, estimate: Filter) -> None:
        fresh = self.field_age < _STALE_FIELD and strength > 0.0
        self.field_age = min(self.field_age + self.span, _STALE_FIELD)
        if not fresh:
            self.mag_axes.continuous, self.field.continuous = False, False
            return
        if self.gyro_bias.learning:
            self.field.continuous = False
        else:
            self.field.check(self.span, self.rate, mag, estimate, bool(self.flags & MAG_DISTURBED))
        x, y, z = mag.x / strength, mag.y / strength, mag.z / strength
        entries, dip = self.mag_axes.entries, self.dip
        self.mag_axes.update(self.span, x, y, z, self.turn, 0.0)
        if self.mag_axes.entries > entries:
            for i in range(3):
                up = self.force[i] / GRAVITY
                dip[3 * i] += up * x
                dip[3 * i + 1] += up * y
                dip[3 * i + 2] += up * z

    def _check_accel_axes(self, rms: float) -> None:
        # The force is a block's mean, so it moves by the turn between the middles of two blocks.
        force, turn = self.force, self.work
        for i in range(3):
            turn[i] = 0.5 * (self.last_turn[i] + self.turn[i])
        copy(self.last_turn, self.turn)
        if self.gravity.scale > 0.0:
            x, y, z = force[0] / GRAVITY, force[1] / GRAVITY, force[2] / GRAVITY
            self.accel_axes.update(self.span, x, y, z, turn, rms / GRAVITY - 1.0)
        else:
            self.accel_axes.continuous = False

    def _count_flags(self) -> None:
        rejected = self.speed.conflict or bool(self.flags & SPEED_REJECTED)
        self.saturated.update(self.span, bool(self.flags & SATURATED))
        self.speed_rejected.update(self.span, rejected and not self.gyro_bias.learning)
        if self.speed.conflict and not self.gyro_bias.learning:
            self.status |= SPEED_REJECTED

    def _forget_force(self) -> None:
        self.accel_axes.reset()
        self.accel_scale.reset()
        self.aliasing.reset()

    def _start_block(self) -> None:
        self.span, self.count, self.power, self.flags = 0.0, 0, 0.0, 0
        clear(self.turn, 3)
        clear(self.force_sum, 3)
