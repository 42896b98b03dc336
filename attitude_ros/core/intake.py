"""Raw readings in; finite readings in SI units and the IMU's axes out."""

from .floats import Floats, zeros

# The widest-ranging MEMS gyros reach 20,000 deg/s, and accelerometers in IMUs 200 g.
GYRO_LIMIT = 400.0  # rad/s
ACCEL_LIMIT = 2500.0  # m/s²
# The field may come in any unit, from tesla to raw counts, and its square must fit in single precision.
MAG_LIMIT = 1e9
MAG_FLOOR = 1e-12
# Counters stop here, which a board's small integers still hold.
COUNT_LIMIT = 1000000000


def tally(count: int) -> int:
    """One more, short of overflow."""
    return min(count + 1, COUNT_LIMIT)


class Sensor:
    """One three-axis sensor. Its unit, calibration and remap are `matrix @ (reading - offset)`."""

    def __init__(self) -> None:
        self.offset: Floats = zeros(3)
        self.matrix: Floats = zeros(9)
        self.converts: bool = False  # False if offset and matrix change nothing
        self.low: float = 0.0
        self.high: float = 0.0
        # The last valid reading, converted.
        self.x: float = 0.0
        self.y: float = 0.0
        self.z: float = 0.0
        self.invalid: int = 0  # readings left out
        for axis in range(3):
            self.matrix[4 * axis] = 1.0

    def prepare(self, limit: float) -> None:
        self.low = -limit
        self.high = limit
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
        low, high = self.low, self.high
        if low < x < high and low < y < high and low < z < high:
            self.x, self.y, self.z = x, y, z
            return True
        self.invalid = tally(self.invalid)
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
        self.prepare()

    def prepare(self) -> None:
        self.gyro.prepare(GYRO_LIMIT)
        self.accel.prepare(ACCEL_LIMIT)
        self.mag.prepare(MAG_LIMIT)

    def reset(self) -> None:
        self.gyro.reset()
        self.accel.reset()
        self.mag.reset()
