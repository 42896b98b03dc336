"""Raw readings in; finite readings in SI units and the IMU's axes out."""

from math import sqrt

from ..maths.counts import increment
from ..maths.scalars import PI
from .clipping import LOWEST_RANGE, GyroRange
from .frozen import FreezeCheck
from .gravity import GravityCheck
from .sensor import Sensor
from .wild import LEAST_JUMP, WildSamples
from .window import Window

# The widest-ranging MEMS gyros reach 20,000 deg/s, and accelerometers in IMUs 200 g.
GYRO_LIMIT = 400.0  # rad/s
ACCEL_LIMIT = 2500.0  # m/s²
# The field may come in any unit, from tesla to raw counts, and its square must fit in single precision.
MAG_LIMIT = 1e9
MAG_FLOOR = 1e-12
# A magnetometer that has given nothing usable for this long is reported. Shorter lapses are common.
MAG_TIMEOUT = 5.0  # s
# Faster than anything on Earth, in m/s, and more turns than a heading is ever left to gather, in rad.
AID_LIMIT = 1e4
# A sigma is kept above this, so that its square does not vanish in single precision.
_LEAST_SIGMA = 1e-6
_LEAST_MAG_NOISE = 2e-5  # of the field's strength: less is rounding


def sigma_or(sigma: float, default: float) -> float:
    """`sigma`, if it is a positive number, within the bounds that the filter can take."""
    return min(max(sigma, _LEAST_SIGMA), AID_LIMIT) if sigma > 0.0 else default


class Intake:
    """The three sensors, and the aids' conventions. After writing an offset or a matrix, call `prepare()`."""

    def __init__(self) -> None:
        self.gyro: Sensor = Sensor()
        self.accel: Sensor = Sensor()
        self.mag: Sensor = Sensor()
        # These stand in for a sigma that is not a positive number.
        self.speed_sigma: float = 0.1  # m/s
        self.heading_sigma: float = 0.02  # rad
        self.yaw_rate_sigma: float = 0.02  # rad/s
        self.velocity_sigma: float = 0.1  # m/s
        self.heading_clockwise: bool = False  # a heading counts from north, as NMEA's does
        self.antenna_yaw: float = 0.0  # rad from the forward axis to the line whose heading is given
        self.velocity_ned: bool = False  # a velocity comes as north, east

        self.window: Window = Window()
        self.gravity: GravityCheck = GravityCheck()
        self.wild: WildSamples = WildSamples()
        self.range: GyroRange = GyroRange()
        self.mag_freeze: FreezeCheck = FreezeCheck()
        self.power: float = 0.0  # the square of the accelerometer's last reading
        self.invalid_aids: int = 0  # speeds, headings and the like that were left out
        self.late_aids: int = 0  # and those that were too old to use
        self.oldest_aid: float = 0.0  # s: the greatest age of those
        self.mag_failing: bool = False  # the latest field was not usable
        self.mag_failing_time: float = 0.0  # s since the first of those
        self.mag_unusable: bool = False  # they have kept coming for `MAG_TIMEOUT`
        self.mag_outages: int = 0
        self.prepare()

    def prepare(self) -> None:
        self.gyro.prepare(GYRO_LIMIT)
        self.accel.prepare(ACCEL_LIMIT)
        self.mag.prepare(MAG_LIMIT)

    def reset(self) -> None:
        self.gyro.reset()
        self.accel.reset()
        self.mag.reset()
        self.mag_freeze.reset()
        self.invalid_aids, self.mag_outages, self.mag_failing, self.mag_unusable = 0, 0, False, False
        self.late_aids, self.oldest_aid = 0, 0.0
        self.prepare()

    def forget_imu(self, gyro_range: float) -> None:
        """`gyro_range` is in rad/s, or 0 if it is not known."""
        self.window.begin()
        self.gravity.reset()
        self.wild.reset()
        self.range.reset(gyro_range)

    def mend_gyro(self, dt: float) -> None:
        """Leave a wild sample out, and make up for clipping."""
        gyro, wild, before = self.gyro, self.wild, self.wild.before
        x, y, z = gyro.x - before[0], gyro.y - before[1], gyro.z - before[2]
        steps, step = self.window.step_sums, x * x + y * y + z * z
        steps[0], steps[1], steps[2] = steps[0] + x * x, steps[1] + y * y, steps[2] + z * z
        if step > LEAST_JUMP * LEAST_JUMP or wild.doubt_time > 0.0:
            self._mend_jump(step, dt)
            return
        before[0], before[1], before[2] = gyro.x, gyro.y, gyro.z
        if (
            self.range.watching
            or gyro.x * gyro.x + gyro.y * gyro.y + gyro.z * gyro.z > LOWEST_RANGE * LOWEST_RANGE
        ):
            self.range.mend(gyro, dt)

    def watch_accel(self, dt: float) -> bool:
        """Take the accelerometer's valid reading. True if it completes a window, which `judge` must have."""
        accel = self.accel
        self.power = accel.x * accel.x + accel.y * accel.y + accel.z * accel.z
        if self.gravity.undecided:
            self.gravity.decide_early(sqrt(self.power))
        return self.window.add(dt, self.gyro, accel, self.power)

    def judge(self) -> bool:
        """Close the window. True if the tilt so far rests on something that was not gravity."""
        window, mag = self.window, self.mag
        window.close()
        self.wild.usual = window.rough
        self.range.measure_noise(window.rate, window.roughs)
        if self.mag_freeze.repeats > 0:
            self.mag_freeze.check(
                window.span, _LEAST_MAG_NOISE * sqrt(mag.x * mag.x + mag.y * mag.y + mag.z * mag.z)
            )
        return self.gravity.check(window.span, window.force, window.rms)

    def take_mag(self, x: float, y: float, z: float) -> bool:
        """Drivers send zeros when they have no reading, and a calibration can leave zeros too."""
        mag = self.mag
        usable = (x != 0.0 or y != 0.0 or z != 0.0) and mag.take(x, y, z)
        if usable and (abs(mag.x) > MAG_FLOOR or abs(mag.y) > MAG_FLOOR or abs(mag.z) > MAG_FLOOR):
            self.mag_failing, self.mag_unusable = False, False
            self.mag_freeze.observe(mag.x + mag.y + mag.z)
            return True
        if not self.mag_failing:
            self.mag_failing, self.mag_failing_time = True, 0.0
        elif self.mag_failing_time >= MAG_TIMEOUT and not self.mag_unusable:
            self.mag_unusable, self.mag_outages = True, increment(self.mag_outages)
        return False

    def true_yaw(self, heading: float) -> float:
        """Of the forward axis, from an outside heading as it is given."""
        return (0.5 * PI - heading if self.heading_clockwise else heading) - self.antenna_yaw

    def _mend_jump(self, step: float, dt: float) -> None:
        gyro, before = self.gyro, self.wild.before
        if self.range.explains_jump(gyro):
            before[0], before[1], before[2], self.wild.doubt_time = gyro.x, gyro.y, gyro.z, 0.0
        else:
            self.wild.mend(gyro, step, dt)
        self.range.mend(gyro, dt)
