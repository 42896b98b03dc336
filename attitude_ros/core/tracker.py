"""The top of the core: any floats in, a finite attitude out."""

from .clock.arrears import Arrears
from .clock.clock import Clock
from .filter import Filter
from .health.monitor import Monitor
from .intake.intake import AID_LIMIT, Intake, sigma_or, tally
from .status import INVALID_SAMPLE, MAG_UNUSABLE
from .tilt.history import OLDEST_AGE

# With no valid gyro, its last rate stands in for this long. Then the body is taken to be still.
_GYRO_HOLD = 0.5  # s
# The time without a gyro is reported to the filter in pieces of this size, so a stray value costs nothing.
_UNSEEN_PIECE = 0.1  # s
# While a gap awaits confirmation, the output's covariance allows for this rate over up to this time.
_UNSEEN_RATE = 0.2  # rad/s
_UNSEEN_SPAN = 1.0  # s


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
        self.arrears: Arrears = Arrears()
        self.status: int = 0
        self.faults: int = 0  # the status bits that are not the filter's
        self.jumping: bool = False  # this sample may be from after a jump, so its tilt is not used
        self.gyro_out: bool = False
        self.gyro_outage: float = 0.0  # s since the last valid gyro
        self.unseen: float = 0.0  # s of that which the filter has not been told of
        self.reset()

    def reset(self) -> None:
        """Forget every sample, and keep the settings."""
        self.clock.reset()
        self.intake.reset()
        self.monitor.reset()
        self.filter.reset()
        self.arrears.reset()
        self.faults, self.gyro_out = 0, False
        self.status = self.filter.status

    def forget_imu(self) -> None:
        """The gyro's or accelerometer's conversion has changed, so all that was learnt from them is void."""
        self.monitor.reset()
        self.filter.reset()

    def forget_mag(self) -> None:
        """The magnetometer's conversion has changed, so all that was learnt from it is void."""
        self.monitor.forget_mag()
        self.filter.forget_field()

    def update(self, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float) -> None:
        """Take a sample, `dt` seconds after the last. Any step that an IMU could have is believed."""
        clock = self.clock
        if clock.constant_dt == 0.0 and clock.accepts(dt):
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
        clock = self.clock
        if clock.believes(stamp_step):
            self._advance(
                clock.constant_dt if clock.constant_dt > 0.0 else stamp_step, gx, gy, gz, ax, ay, az, 0
            )
        else:
            self._advance_in_doubt(clock.judge(stamp_step, arrival_step), gx, gy, gz, ax, ay, az)

    def update_mag(self, x: float, y: float, z: float) -> None:
        """Take the field, in any one unit, after the `update` of the same instant."""
        intake, monitor = self.intake, self.monitor
        mag = intake.mag
        if intake.take_mag(x, y, z):
            self.faults &= ~MAG_UNUSABLE
            if not monitor.enabled or monitor.observe_mag(mag):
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
            self.filter.update_heading(yaw, sigma_or(sigma, self.intake.heading_sigma), _age_or_zero(age))
        self.status = self.filter.status | self.faults

    def update_yaw_rate(self, rate: float, sigma: float, age: float) -> None:
        """Take odometry's rate about the vertical, rad/s. The other arguments are `update_late_speed`'s."""
        if self._takes_aid(rate, age):
            self.filter.update_yaw_rate(rate, sigma_or(sigma, self.intake.yaw_rate_sigma), _age_or_zero(age))
        self.status = self.filter.status | self.faults

    def update_velocity(self, east: float, north: float, sigma: float, age: float) -> None:
        """Take a GNSS velocity, m/s. The other arguments are `update_late_speed`'s."""
        if self._takes_aid(abs(east) + abs(north), age):
            self.filter.update_velocity(
                east, north, sigma_or(sigma, self.intake.velocity_sigma), _age_or_zero(age)
            )
        self.status = self.filter.status | self.faults

    def _takes_aid(self, value: float, age: float) -> bool:
        # A value of NaN passes no test: it is no sample, and no fault.
        intake = self.intake
        if abs(value) >= AID_LIMIT:
            intake.invalid_aids = tally(intake.invalid_aids)
            self.faults |= INVALID_SAMPLE
        elif abs(value) < AID_LIMIT and age > OLDEST_AGE:
            intake.late_aids, intake.oldest_aid = (
                tally(intake.late_aids),
                max(intake.oldest_aid, min(age, AID_LIMIT)),
            )
            return False
        return abs(value) < AID_LIMIT

    def _advance(
        self, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float, faults: int
    ) -> None:
        intake, monitor = self.intake, self.monitor
        gyro, accel = intake.gyro, intake.accel
        gyro_valid = gyro.take(gx, gy, gz)
        accel_valid = accel.take(ax, ay, az)
        if not (gyro_valid and accel_valid):
            faults |= INVALID_SAMPLE
            monitor.interrupt()
        if not gyro_valid:
            self._do_without_gyro(dt)
        self.gyro_out = not gyro_valid

        scale = 1.0 if accel_valid else 0.0
        if monitor.enabled:
            if accel_valid:
                scale = self._watch(dt)
                if (gx * gy * gz == 0.0 or monitor.strong or monitor.watched) and gyro_valid:
                    monitor.observe_raw(gx, gy, gz, ax, ay, az)
            faults |= monitor.status
        if scale == 0.0 or self.jumping:
            self.filter.update_gyro(dt, gyro.x, gyro.y, gyro.z)
        elif scale == 1.0:
            self.filter.update(dt, gyro.x, gyro.y, gyro.z, accel.x, accel.y, accel.z)
        else:
            self.filter.update(dt, gyro.x, gyro.y, gyro.z, accel.x * scale, accel.y * scale, accel.z * scale)

        if intake.mag_failing:
            intake.mag_failure += dt
            faults |= MAG_UNUSABLE if intake.mag_unusable else 0
        self.faults = faults
        self.status = self.filter.status | faults

    def _watch(self, dt: float) -> float:
        """Show the monitor this sample. Gives the accelerometer's factor to m/s², or 0 if it has none."""
        monitor, accel = self.monitor, self.intake.accel
        gravity = monitor.gravity
        if gravity.undecided:
            gravity.glimpse(accel.x, accel.y, accel.z)
        monitor.shown |= self.status
        if monitor.observe(dt, self.intake.gyro, accel):
            overturned = monitor.judge(self.intake.mag, self.filter)
            if overturned:
                self.filter.restart()
        return gravity.scale

    def _do_without_gyro(self, dt: float) -> None:
        if not self.gyro_out:
            self.gyro_outage, self.unseen = 0.0, 0.0
        self.gyro_outage = min(self.gyro_outage + dt, _GYRO_HOLD)
        if self.gyro_outage >= _GYRO_HOLD:
            gyro, bias = self.intake.gyro, self.filter.gyro_bias
            gyro.x, gyro.y, gyro.z = bias[0], bias[1], bias[2]
        self.monitor.gyro_freeze.repeats = 0  # these repeats are our own
        self.unseen += dt
        if self.unseen > _UNSEEN_PIECE:
            self._skip(self.unseen)
            self.unseen = 0.0

    def _advance_in_doubt(
        self, dt: float, gx: float, gy: float, gz: float, ax: float, ay: float, az: float
    ) -> None:
        """Act on what the clock has just judged, around the sample itself."""
        clock, arrears, gyro = self.clock, self.arrears, self.intake.gyro
        doubt, ledger = clock.doubt, clock.ledger
        opened = doubt.steps == 1 and doubt.regular == 0
        if opened or ledger.revised > 0.0:
            arrears.note(arrears.before, gyro, self.filter)
            arrears.note(arrears.after, gyro, self.filter)
        self._follow_verdict()
        self.jumping = clock.is_jumping()
        self._advance(
            clock.constant_dt if clock.constant_dt > 0.0 else dt, gx, gy, gz, ax, ay, az, clock.status
        )
        self.jumping = False
        if opened:
            arrears.note(arrears.after, gyro, self.filter)
            self._allow_for_gap(doubt.seconds)
        if ledger.open and ledger.taken > 0 and clock.constant_dt == 0.0:
            arrears.book(dt, gyro, self.filter)
            if ledger.revised > 0.0:
                arrears.revise(ledger.revised, self.filter)

    def _follow_verdict(self) -> None:
        doubt = self.clock.doubt
        if doubt.restart:
            self.filter.restart()
            self.monitor.interrupt()
        if doubt.owed != 0.0 and self.clock.constant_dt == 0.0:
            self.arrears.bridge(doubt.owed, self.filter)
        if doubt.missed > 0.0:
            self._skip(doubt.missed)

    def _skip(self, seconds: float) -> None:
        self.filter.skip(seconds)
        self.monitor.interrupt()

    def _allow_for_gap(self, seconds: float) -> None:
        """Widen the output's covariance until the filter's next correction, and leave its own alone."""
        angle = _UNSEEN_RATE * min(max(seconds, 0.0), _UNSEEN_SPAN)
        for axis in range(3):
            self.filter.attitude_covariance[4 * axis] += angle * angle
