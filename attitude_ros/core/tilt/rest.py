"""Rest: how likely it is, and what it shows of the gyro's bias."""

from ..maths.floats import Floats
from ..maths.kalman import Kalman
from ..maths.rotation import dot
from ..maths.scalars import square
from ..maths.schedule import share
from .features import Features
from .noises import REST_JUMP, REST_LEVEL_NOISE, REST_NOISE, REST_ODDS
from .states import BIAS
from .strapdown import Strapdown

# Data sheets allow a gyro's offset up to 20°/s on each axis. A steady reading well beyond that is a turn.
_LARGEST_OFFSET = 0.45  # rad/s
_OFFSET_MARGIN = 0.07  # rad/s
_ROUGHEST_REST = 0.1  # (rad/s)² from one sample to the next: no vibration of a resting body is more
_FIRST_REST = 0.5  # s: it takes this long to see that the readings are steady
_STEADY_ENOUGH = 0.5  # s
_QUIET = 0.08  # (m/s²)² from one sample to the next: too little vibration to hide a change
_REST_KEPT = 0.95  # of its weight in each block, for as long as the readings do not change


class Rest:
    """The schedule gives the odds of rest. Physics bounds them."""

    def __init__(self) -> None:
        self.weight: float = 0.0  # that rest has in this block, from 0 to 1
        self.likely: float = 0.0  # what the schedule alone gave it

    def weigh(self, noises: Floats, features: Features, block: Strapdown, aided_motion: float) -> None:
        """`aided_motion` is 1 or more if an aid shows that the body moves."""
        possible = (
            self._gyro_allows(block) * max(1.0 - aided_motion, 0.0) if features.age > _FIRST_REST else 0.0
        )
        self.likely = possible * square(max(2.0 * share(noises[REST_ODDS]) - 1.0, 0.0))
        unchanged = features.steady > _STEADY_ENOUGH and block.accel_rough < _QUIET
        self.weight = max(self.likely, possible * _REST_KEPT * self.weight if unchanged else 0.0)

    def add_noise(self, kalman: Kalman, block: Strapdown, noises: Floats) -> None:
        """The bias may have moved to what the resting gyro reads."""
        gyro, x, jump = block.gyro, kalman.x, self.weight * noises[REST_JUMP]
        kalman.widen_along(BIAS, jump, gyro[0] - x[BIAS], gyro[1] - x[BIAS + 1], gyro[2] - x[BIAS + 2])

    def observe(self, kalman: Kalman, block: Strapdown, noises: Floats, steady: float) -> None:
        """A body at rest does not turn, so the gyro reads its bias. `steady` is in seconds."""
        # A slow tilt shows in gravity only with time.
        level = self.likely * min(max(steady - _STEADY_ENOUGH, 0.0), 1.0)
        for i in range(3):
            kalman.add_axis(BIAS, 1.0, block.axes, 3 * i)
            noise = noises[REST_NOISE if i == 2 else REST_LEVEL_NOISE] / block.seconds
            residual = dot(block.axes, 3 * i, block.gyro, 0) - kalman.expected()
            kalman.observe(residual, noise, self.weight if i == 2 else level)

    def _gyro_allows(self, block: Strapdown) -> float:
        """From 0 to 1."""
        fastest = max(max(abs(block.gyro[0]), abs(block.gyro[1])), abs(block.gyro[2]))
        if fastest >= _LARGEST_OFFSET or block.gyro_rough >= _ROUGHEST_REST:
            return 0.0
        return min((_LARGEST_OFFSET - fastest) / _OFFSET_MARGIN, 1.0)
