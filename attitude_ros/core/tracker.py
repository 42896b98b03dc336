"""The one way into the core: any floats in, a finite attitude out.

A sample is timed by the clock, converted by the intake, shown to the monitor, and given to the filter.
"""

from .clock.clock import Clock
from .clock.retiming import Retiming
from .filter import Filter
from .health.monitor import Monitor
from .intake.intake import AID_LIMIT, Intake, sigma_or
from .maths.counts import increment
from .status import INVALID_SAMPLE, MAG_UNUSABLE, SATURATED
from .tilt.history import OLDEST_AGE

# With no valid gyro, its last rate stands in for this long. Then the body is taken to be still.
_GYRO_HOLD = 0.5  # s
# The time without a gyro is reported to the filter in pieces of this size, so a stray value costs nothing.
_UNSEEN_PIECE = 0.1  # s
# While a gap awaits confirmation, the output's covariance allows for this rate over up to this time.
_GAP_RATE = 0.2  # rad/s
_GAP_SPAN = 1.0  # s


def _age_or_zero(age: float) -> float:
    """An age that is negative or not a number is none."""
    return age if age > 0.0 else 0.0


class Tracker:
    """Set the fields of `intake`, `clock`, `monitor` and `filter`, then call `reset()`."""

    def __init__(self) -> None:
        self.clock: Clock = Clock()
        self.intake: Intake = Intake()
        self.monitor: Monitor = Monitor()
        self.filter: Filter = Filter()
        self.retiming: Retiming = Retiming()
        self.status: int = 0
        self.faults: int = 0  # the status bits that are not the filter's
        self.jumping: bool = False  # this sample may be from after a jump, so its tilt is not used
        self.gyro_outage: float = 0.0  # s since the last valid gyro
        self.unseen: float = 0.0  # s of that which the filter has not been told of
        self.reset()

    def reset(self) -> None:
        """Forget every sample, and keep the settings."""
        self.clock.reset()
        self.intake.reset()
        self.forget_imu()
        self.retiming.reset()
        self.faults, self.gyro_outage = 0, 0.0
        self.status = self.filter.status

    def forget_imu(self) -> None:
        """The gyro's or accelerometer's conversion has changed, so all that was learnt from them is void."""
        self.intake.forget_imu(self.filter.gyro_range)
        self.monitor.reset()
        self.filter.reset()

    def forget_mag(self) -> None:
        """The magnetometer's conversion has changed, so all that was learnt from it is void."""
        self.intake.mag_freeze.reset()
        self.monitor.forget_mag()
        self.filter.forget_field()

    def update(self, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Take a sample, `dt` seconds after the last. Any step that an IMU could have is used as it is."""
        clock = self.clock
        if clock.constant_dt == 0.0 and clock.take_trusted(dt):
            self._advance(dt, gx, gy, gz, ax, ay, az, 0)
        else:
            self.update_stamped(dt, -1.0, gx, gy, gz, ax, ay, az)

    def update_stamped(
        self,
        stamp_step: float,
        arrival_step: float,
        gx: float,
        gy: float,
        gz: float,
        ax: float,
        ay: float,
        az: float,
    ) -> None:
        """Take a sample, with the seconds since the last one's stamp and arrival (NaN if unknown)."""
        clock, dt, faults = self.clock, stamp_step, 0
        regular = clock.take_regular(stamp_step)
        if not regular:
            dt = clock.take_irregular(stamp_step, arrival_step)
            faults = clock.report.status
            self._before_irregular()
        self._advance(clock.constant_dt if clock.constant_dt > 0.0 else dt, gx, gy, gz, ax, ay, az, faults)
        if not regular:
            self._after_irregular(dt)

    def update_mag(self, x: float, y: float, z: float) -> None:
        """Take the field, in any one unit, after the `update` of the same instant."""
        intake, mag = self.intake, self.intake.mag
        if intake.take_mag(x, y, z):
            self.faults &= ~MAG_UNUSABLE
            self.monitor.field_age = 0.0
            if not intake.mag_freeze.frozen:
                self.filter.update_mag(mag.x, mag.y, mag.z)
        self.status = self.filter.status | self.faults

    def update_speed(self, forward: float, sigma: float) -> None:
        """Take a forward speed, m/s. A sigma that is not a positive number stands for the default."""
        self.update_late_speed(forward, sigma, 0.0)

    def update_heading(self, yaw: float, sigma: float) -> None:
        """Take a true yaw, rad. A sigma that is not a positive number stands for the default."""
        self.update_late_heading(yaw, sigma, 0.0)

    def update_late_speed(self, forward: float, sigma: float, age: float) -> None:
        """As `update_speed`, for a speed that held `age` seconds before the last sample."""
        if self._takes_aid(forward, age):
            sigma = sigma_or(sigma, self.intake.speed_sigma)
            self.filter.update_speed(forward, sigma, _age_or_zero(age))
            if self.monitor.enabled:
                self.monitor.speed.observe(forward, sigma)
        self.status = self.filter.status | self.faults

    def update_late_heading(self, yaw: float, sigma: float, age: float) -> None:
        """As `update_heading`, for a yaw that held `age` seconds before the last sample."""
        if self._takes_aid(yaw, age):
            sigma = sigma_or(sigma, self.intake.heading_sigma)
            self.filter.update_heading(self.intake.true_yaw(yaw), sigma, _age_or_zero(age))
        self.status = self.filter.status | self.faults

    def update_yaw_rate(self, rate: float, sigma: float, age: float) -> None:
        """Take odometry's rate about the vertical, rad/s. The other arguments are `update_late_speed`'s."""
        if self._takes_aid(rate, age):
            self.filter.update_yaw_rate(rate, sigma_or(sigma, self.intake.yaw_rate_sigma))
        self.status = self.filter.status | self.faults

    def update_velocity(self, east: float, north: float, sigma: float, age: float) -> None:
        """Take a GNSS velocity, m/s. The other arguments are `update_late_speed`'s."""
        if self._takes_aid(abs(east) + abs(north), age):
            if self.intake.velocity_ned:
                east, north = north, east
            self.filter.update_velocity(
                east, north, sigma_or(sigma, self.intake.velocity_sigma), _age_or_zero(age)
            )
        self.status = self.filter.status | self.faults

    def _takes_aid(self, value: float, age: float) -> bool:
        # A value of NaN passes no test: it is no sample, and no fault.
        intake = self.intake
        if abs(value) >= AID_LIMIT:
            intake.invalid_aids = increment(intake.invalid_aids)
            self.faults |= INVALID_SAMPLE
        elif abs(value) < AID_LIMIT and age > OLDEST_AGE:
            intake.late_aids = increment(intake.late_aids)
            intake.oldest_aid = max(intake.oldest_aid, min(age, AID_LIMIT))
            return False
        return abs(value) < AID_LIMIT

    def _advance(
        self, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float, faults: int
    ) -> None:
        """Take a sample that has been timed. `faults` are the clock's status bits."""
        intake, monitor = self.intake, self.monitor
        gyro, accel = intake.gyro, intake.accel
        if gyro.take(gx, gy, gz):
            self.gyro_outage = 0.0
            faults |= self._mend_gyro(dt)
        else:
            faults |= INVALID_SAMPLE
            self._hold_gyro(dt)

        scale = 0.0  # from the accelerometer's unit to m/s²; 0 if its reading is no use
        if accel.take(ax, ay, az):
            complete = intake.watch_accel(dt)
            if monitor.enabled:
                monitor.observe(intake, self.status)
                if monitor.wants_raw or gx * gy * gz == 0.0:
                    monitor.observe_raw(gx, gy, gz, ax, ay, az)
            if complete:
                self._judge_window()
            scale = intake.gravity.scale
        else:
            faults |= INVALID_SAMPLE
            monitor.interrupt()

        if scale == 0.0 or self.jumping:
            self.filter.update_gyro(dt, gyro.x, gyro.y, gyro.z)
        else:
            ax, ay, az = accel.x, accel.y, accel.z
            if scale != 1.0:
                ax, ay, az = ax * scale, ay * scale, az * scale
            self.filter.update(dt, gyro.x, gyro.y, gyro.z, ax, ay, az)

        if intake.mag_failing:
            intake.mag_failing_time += dt
            faults |= MAG_UNUSABLE if intake.mag_unusable else 0
        self.faults = faults | monitor.status
        self.status = self.filter.status | self.faults

    def _mend_gyro(self, dt: float) -> int:
        """Gives the status bit of a gyro that clips."""
        clipping = self.intake.range
        self.intake.mend_gyro(dt)
        if clipping.unseen:
            x, y, z = clipping.x.sigma, clipping.y.sigma, clipping.z.sigma
            self.filter.strapdown.add_unseen(x * x, y * y, z * z)
        return SATURATED if clipping.clipped else 0

    def _judge_window(self) -> None:
        if self.intake.judge():
            self.monitor.forget_force()
            self.filter.restart()
        if self.monitor.enabled:
            self.monitor.check(self.intake, self.filter)

    def _hold_gyro(self, dt: float) -> None:
        """Make do without a valid gyro reading."""
        self.monitor.interrupt()
        self.monitor.hold_gyro()
        self.unseen = dt if self.gyro_outage == 0.0 else self.unseen + dt
        self.gyro_outage = min(self.gyro_outage + dt, _GYRO_HOLD)
        if self.gyro_outage >= _GYRO_HOLD:
            gyro, bias = self.intake.gyro, self.filter.gyro_bias
            gyro.x, gyro.y, gyro.z = bias[0], bias[1], bias[2]
        if self.unseen > _UNSEEN_PIECE:
            self.filter.skip(self.unseen)
            self.unseen = 0.0

    def _before_irregular(self) -> None:
        """Act on what the clock has found, up to this sample."""
        clock, report = self.clock, self.clock.report
        if clock.discontinuity.is_new() or report.revised_period > 0.0:
            self.retiming.keep_rate_before(self.intake.gyro, self.filter.gyro_bias)
        if report.restart:
            self.filter.restart()
        if report.correction != 0.0 and clock.constant_dt == 0.0:
            self.retiming.bridge(report.correction, self.filter)
        if report.unseen > 0.0:
            self.filter.skip(report.unseen)
        if report.restart or report.unseen > 0.0:
            self.monitor.interrupt()
        self.jumping = clock.is_jumping()

    def _after_irregular(self, dt: float) -> None:
        clock, gyro, bias = self.clock, self.intake.gyro, self.filter.gyro_bias
        self.jumping = False
        if clock.discontinuity.is_new():
            self.retiming.keep_rate_after(gyro, bias)
            self._allow_for_gap(clock.discontinuity.excess)
        if clock.startup.provisional and clock.startup.samples > 0 and clock.constant_dt == 0.0:
            self.retiming.add_provisional(dt, gyro, bias)
            if clock.report.revised_period > 0.0:
                self.retiming.revise(clock.report.revised_period, self.filter)

    def _allow_for_gap(self, seconds: float) -> None:
        """Widen the output's covariance until the filter's next correction, and leave its own alone."""
        angle = _GAP_RATE * min(max(seconds, 0.0), _GAP_SPAN)
        for axis in range(3):
            self.filter.attitude_covariance[4 * axis] += angle * angle
