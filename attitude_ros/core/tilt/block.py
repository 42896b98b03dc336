"""A block: the samples between two corrections, as the means that a correction reads."""

from ..maths.floats import Floats, zeros

# A block ends after this time. It is just under 0.2 s, so that rounding does not decide on which sample.
PERIOD = 0.1973  # s
REDUCED_PERIOD = 0.3973  # s


class Block:
    """Vectors are along the axes of tilt's level frame, whose yaw drifts, unless they are the sensor's."""

    def __init__(self) -> None:
        self.seconds: float = 0.0
        self.sample_time: float = 0.0  # s
        self.gyro: Floats = zeros(3)  # rad/s about the sensor's axes, as read
        self.axes: Floats = zeros(9)  # the attitude's matrix; its last row is up, in the sensor's axes
        self.axes_rate: Floats = zeros(6)  # 1/s: how fast its first two rows change
        self.raw_force: Floats = zeros(3)  # m/s²: the accelerometer's reading
        self.late_gain: Floats = zeros(2)  # m/s: its integral from a sample to the block's end
        self.gyro_rough: float = 0.0  # the squared step from one reading to the next
        self.accel_rough: float = 0.0
        self.lost_tilt: float = 0.0  # rad² that clipping or a gap hid
        self.lost_yaw: float = 0.0
        # The same, less the sensors' errors. The model sets these.
        self.unbiased: Floats = zeros(3)  # rad/s about the sensor's axes
        self.rate: Floats = zeros(3)  # rad/s
        self.force: Floats = zeros(3)  # m/s², less gravity
        self.accel: Floats = zeros(3)  # m/s²: the specific force along the sensor's axes
        self.offset: Floats = zeros(3)  # m/s²: the accelerometer's bias
        self.gain: float = 1.0  # what its reading is multiplied by

    def velocity_gained(self, axis: int, integral: float, seconds: float) -> float:
        """In the block's last `seconds`, over which the accelerometer's reading has this integral."""
        return (integral - self.offset[axis] * seconds) * self.gain
