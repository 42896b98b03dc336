"""Watches for the faults that no single sample shows. Nothing here changes the attitude."""

from math import sqrt

from ..filter import Filter
from ..intake.frozen import FreezeCheck
from ..intake.gravity import LEAST_GRAVITY
from ..intake.intake import Intake
from ..intake.sensor import Sensor
from ..intake.window import Window
from ..maths.floats import Floats, zeros
from ..maths.gravity import GRAVITY
from ..maths.rotation import dot
from ..maths.scalars import square
from ..maths.vectors import clear, distance_squared, norm_squared
from ..status import FROZEN, MAG_DISTURBED, SATURATED, SPEED_REJECTED
from .accel_clipping import LOWEST_ACCEL_RANGE, AccelClipping
from .accel_scale import AccelScaleCheck
from .aliasing import AliasingCheck
from .axes import AxesCheck
from .dead_band import DeadBand
from .episodes import Episodes
from .gyro_bias import GyroBiasCheck
from .mag_disturbance import FieldCheck
from .speed import SpeedCheck

# Quieter than any MEMS sensor, and coarser than the rounding of a table with four decimals.
_LEAST_GYRO_NOISE = 4e-5  # rad/s
_LEAST_ACCEL_NOISE = 4e-4  # m/s²
# A field older than this no longer says where the body points.
_STALE_FIELD = 0.35  # s
# A body that turns more slowly than this has too little centripetal force to change the strength of gravity.
_CALM_RATE = 0.05  # rad/s


class Monitor:
    def __init__(self) -> None:
        self.enabled: bool = True  # a slow board switches it off
        self.status: int = 0
        self.strong: bool = False  # this sample's force is enough to clip
        self.wants_raw: bool = False  # `observe_raw` must have this sample, even if it holds no zero
        self.field_age: float = 0.0  # s

        self.flags: int = 0  # the status bits that were set in the open window
        # Of the intake's last window.
        self.force: Floats = zeros(3)  # m/s²; zeros while no gravity is seen
        self.turn: Floats = zeros(3)  # rad
        self.work: Floats = zeros(3)

        self.gyro_freeze: FreezeCheck = FreezeCheck()
        self.accel_freeze: FreezeCheck = FreezeCheck()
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
        self.speed.reset()
        self.accel_clipping.reset()
        self.dead_band.reset()
        self.gyro_bias.reset()
        self.forget_force()
        self.forget_mag()
        self.flags = 0

    def forget_mag(self) -> None:
        self.field.reset()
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

    def observe(self, intake: Intake, status: int) -> None:
        """Take a valid sample."""
        gyro, accel = intake.gyro, intake.accel
        if intake.power * square(intake.gravity.scale) > square(LOWEST_ACCEL_RANGE):
            self.strong, self.wants_raw = True, True
        self.gyro_freeze.observe(gyro.x + gyro.y + gyro.z)
        self.accel_freeze.observe(accel.x + accel.y + accel.z)
        self.flags |= status

    def observe_raw(self, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Take that sample again, as it was read, if `wants_raw` or if the gyro's reading holds a zero."""
        self.wants_raw = self.dead_band.observe(gx, gy, gz)
        if self.strong or self.accel_clipping.watching:
            self.accel_clipping.observe(ax, ay, az, self.strong)
            self.wants_raw, self.strong = self.wants_raw or self.strong, False

    def check(self, intake: Intake, estimate: Filter) -> None:
        """Check the window that the intake has just closed."""
        window, mag, scale = intake.window, intake.mag, intake.gravity.scale
        for i in range(3):
            self.force[i], self.work[i] = window.force[i] * scale, 0.5 * self.turn[i]
            self.turn[i] = window.rate[i] * window.span
        self._check_freezes(intake)
        if scale == 0.0 or self.status & FROZEN:
            self.speed.reset()
        else:
            self._check_force(window, window.rms * scale, estimate)
        self._check_gyro_bias(window.span, estimate)
        self._check_field(window, mag, estimate)
        self._check_accel_axes(window.span, window.rms * scale)
        self._count_flags(window.span)

    def _check_freezes(self, intake: Intake) -> None:
        span, scale = intake.window.span, intake.gravity.scale if intake.gravity.scale > 0.0 else 1.0
        self.gyro_freeze.check(span, _LEAST_GYRO_NOISE)
        self.accel_freeze.check(span, _LEAST_ACCEL_NOISE / scale)
        frozen = self.gyro_freeze.frozen or self.accel_freeze.frozen or intake.mag_freeze.frozen
        self.status = FROZEN if frozen else 0
        if frozen:
            self.interrupt()

    def _check_force(self, window: Window, rms: float, estimate: Filter) -> None:
        span, force, rate = window.span, self.force, window.rate
        power, calm = norm_squared(force), distance_squared(rate, estimate.gyro_bias) < square(_CALM_RATE)
        self.aliasing.check(span, rate, force, rms * rms - power, window.count, calm)
        self.speed.check(span, rate, force, estimate)
        if calm and power > square(LEAST_GRAVITY):
            self.accel_scale.check(span, sqrt(power), dot(estimate.strapdown.matrix, 6, force, 0))

    def _check_gyro_bias(self, span: float, estimate: Filter) -> None:
        """Until a large bias was learnt, the gyro contradicted a sound compass and a sound speed."""
        known = self.gyro_bias.large
        self.gyro_bias.check(span, estimate)
        if self.gyro_bias.large and not known:
            self.field.reset()
            self.speed_rejected.reset()

    def _check_field(self, window: Window, mag: Sensor, estimate: Filter) -> None:
        span, strength = window.span, sqrt(mag.x * mag.x + mag.y * mag.y + mag.z * mag.z)
        fresh = self.field_age < _STALE_FIELD and strength > 0.0
        self.field_age = min(self.field_age + span, _STALE_FIELD)
        if not fresh:
            self.mag_axes.continuous, self.field.continuous = False, False
            return
        if self.gyro_bias.learning:
            self.field.continuous = False
        else:
            self.field.check(span, window.rate, mag, estimate, bool(self.flags & MAG_DISTURBED))
        x, y, z = mag.x / strength, mag.y / strength, mag.z / strength
        entries, dip = self.mag_axes.entries, self.dip
        self.mag_axes.update(span, x, y, z, self.turn, 0.0)
        if self.mag_axes.entries > entries:
            for i in range(3):
                up = self.force[i] / GRAVITY
                dip[3 * i] += up * x
                dip[3 * i + 1] += up * y
                dip[3 * i + 2] += up * z

    def _check_accel_axes(self, span: float, rms: float) -> None:
        # The force is a window's mean, so it moves by the turn between the middles of two windows.
        force, turn = self.force, self.work
        for i in range(3):
            turn[i] += 0.5 * self.turn[i]
        if rms > 0.0:
            x, y, z = force[0] / GRAVITY, force[1] / GRAVITY, force[2] / GRAVITY
            self.accel_axes.update(span, x, y, z, turn, rms / GRAVITY - 1.0)
        else:
            self.accel_axes.continuous = False

    def _count_flags(self, span: float) -> None:
        rejected = self.speed.conflict or bool(self.flags & SPEED_REJECTED)
        self.saturated.update(span, bool(self.flags & SATURATED))
        self.speed_rejected.update(span, rejected and not self.gyro_bias.learning)
        if self.speed.conflict and not self.gyro_bias.learning:
            self.status |= SPEED_REJECTED
        self.flags = 0

    def forget_force(self) -> None:
        self.accel_axes.reset()
        self.accel_scale.reset()
        self.aliasing.reset()
