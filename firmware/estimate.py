"""What `Imu` and `AttitudeFilter` have in common: the outputs, the aids and the commands."""

from array import array
from math import sqrt

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .fusion import Fusion

    Vector = tuple[float, ...]


class Estimate:
    """An attitude from the body (x forward, y left, z up) to the world (east, north, up)."""

    def __init__(self, fusion: "Fusion") -> None:
        self._fusion = fusion
        self._engine = fusion.engine

    def read_into(self, state: "array[int] | array[float]") -> None:
        """Write roll, pitch, yaw and the three rates less their biases, and allocate nothing.

        An array("f") of six gets rad and rad/s. An array("i") gets thousandths of those.
        """
        self._engine.read(state)

    def update_speed(self, forward: float, sigma: float = 0, *, unit: float = 1) -> None:
        """Take the forward speed, `forward * unit` m/s. `sigma` is in m/s, and 0 stands for the default."""
        self._engine.update_speed(forward, unit, sigma)

    def update_yaw_rate(self, rate: float, sigma: float = 0, *, unit: float = 1) -> None:
        """Take the wheels' counter-clockwise rate, `rate * unit` rad/s, likewise."""
        self._engine.update_yaw_rate(rate, unit, sigma)

    def save_biases(self) -> bool:
        """Store the biases and the iron if that is worth a write, which stalls the board. Says if it was."""
        if self._fusion.biases is None:
            raise ValueError("nothing would read the saved biases. Set keep_biases.")
        return self._fusion.biases.save()

    def reset(self) -> None:
        """Forget the attitude and the learnt biases."""
        self._engine.reset()

    def zero_yaw(self) -> None:
        """Call the present heading 0."""
        self._engine.set_yaw(0.0)

    @property
    def wxyz(self) -> "Vector":
        """The attitude as a Hamilton quaternion, scalar first."""
        return self._fusion.get("filter.wxyz", 4)

    @property
    def rpy(self) -> "Vector":
        """Roll, pitch and yaw in radians, about the fixed x, y and z axes in turn. Yaw is 0 at east."""
        state = array("f", range(6))
        self._engine.read(state)
        return state[0], state[1], state[2]

    @property
    def sigma(self) -> "Vector":
        """The attitude's standard deviation about east, north and up, in radians."""
        covariance = self._fusion.get("filter.attitude_covariance", 9)
        return sqrt(covariance[0]), sqrt(covariance[4]), sqrt(covariance[8])

    @property
    def gyro_bias(self) -> "Vector":
        """The learnt gyro bias in rad/s."""
        return self._fusion.get("filter.gyro_bias", 3)

    @property
    def status(self) -> int:
        """The bits of `attitude_ros.core.status`."""
        return self._fusion.status
