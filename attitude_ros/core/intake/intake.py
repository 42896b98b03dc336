"""Raw readings in; finite readings in SI units and the IMU's axes out."""

from ..maths.floats import Floats, zeros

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
# Counters stop here, which a board's small integers still hold.
COUNT_LIMIT = 1000000000


def increment(count: int) -> int:
    """One more, short of overflow."""
    return min(count + 1, COUNT_LIMIT)


def sigma_or(sigma: float, default: float) -> float:
    """`sigma`, if it is a positive number, within the bounds that the filter can take."""
    return min(max(sigma, _LEAST_SIGMA), AID_LIMIT) if sigma > 0.0 else default


class Sensor:
    """One three-axis sensor. Its unit, calibration and remap are `matrix @ (reading - offset)`."""

    def __init__(self) -> None:
        self.offset: Floats = zeros(3)
        self.matrix: Floats = zeros(9)
        self.converts: bool = False  # False if offset and matrix change nothing
        self.limit: float = 0.0
        # The last valid reading, converted.
        self.x: float = 0.0
        self.y: float = 0.0
        self.z: float = 0.0
        self.invalid: int = 0  # readings left out
        self.last_invalid: float = 0.0  # the value that spoilt the last of them
        for axis in range(3):
            self.matrix[4 * axis] = 1.0

    def prepare(self, limit: float) -> None:
        self.limit = limit
        self.converts = False
        for i in range(9):
            if self.matrix[i] != (1.0 if i % 4 == 0 else 0.0) or self.offset[i // 3] != 0.0:
                self.converts = True

    def reset(self) -> None:
        self.x, self.y, self.z = 0.0, 0.0, 0.0
        self.invalid = 0

    def take(self, x: float, y: float, z: float) -> bool:
        """Convert a reading and keep it, if a sensor could have given it."""
        if self.converts:
            offset, m = self.offset, self.matrix
            u, v, w = x - offset[0], y - offset[1], z - offset[2]
            x = m[0] * u + m[1] * v + m[2] * w
            y = m[3] * u + m[4] * v + m[5] * w
            z = m[6] * u + m[7] * v + m[8] * w
        limit = self.limit
        if abs(x) < limit and abs(y) < limit and abs(z) < limit:
            self.x, self.y, self.z = x, y, z
            return True
        self.invalid = increment(self.invalid)
        self.last_invalid = x if not abs(x) < limit else y if not abs(y) < limit else z
        return False


class Intake:
    """The three sensors. After writing an offset or a matrix, call `prepare()`."""

    def __init__(self) -> None:
        self.gyro: Sensor = Sensor()
        self.accel: Sensor = Sensor()
        self.mag: Sensor = Sensor()
        # These stand in for a sigma that is not a positive number.
        self.speed_sigma: float = 0.1  # m/s
        self.heading_sigma: float = 0.02  # rad
        self.yaw_rate_sigma: float = 0.02  # rad/s
        self.velocity_sigma: float = 0.1  # m/s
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
        self.invalid_aids, self.mag_outages, self.mag_failing, self.mag_unusable = 0, 0, False, False
        self.late_aids, self.oldest_aid = 0, 0.0
        self.prepare()

    def take_mag(self, x: float, y: float, z: float) -> bool:
        """Drivers send zeros when they have no reading, and a calibration can leave zeros too."""
        mag = self.mag
        usable = (x != 0.0 or y != 0.0 or z != 0.0) and mag.take(x, y, z)
        if usable and (abs(mag.x) > MAG_FLOOR or abs(mag.y) > MAG_FLOOR or abs(mag.z) > MAG_FLOOR):
            self.mag_failing, self.mag_unusable = False, False
            return True
        if not self.mag_failing:
            self.mag_failing, self.mag_failing_time = True, 0.0
        elif self.mag_failing_time >= MAG_TIMEOUT and not self.mag_unusable:
            self.mag_unusable, self.mag_outages = True, increment(self.mag_outages)
        return False
