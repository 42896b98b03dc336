"""Whether the field is the one that we know."""

from ..maths.floats import Floats, zeros
from ..maths.rotation import dot
from ..maths.scalars import clamp, pace, square
from ..maths.vectors import clear
from .compass import Compass
from .features import TURNING
from .model import EARTH, EARTH_NOISE, IRON, LOCAL_FADING, TURN_NOISE, USUAL_NOISES, Model

_DISTURBED = 0.14  # of the Earth's field
_TILT_SIGMAS = 2.0  # a tilt error of so many sigmas turns the field too
_FASTEST_FADING = 1.0  # 1/s: a disturbance is no noise, it lasts
_LONGEST_HOLD = 60.0  # s
_IRON_TIME = 5.0  # s of turning for which new iron counts as a disturbance
_FULL_TURNING = 0.05  # as the features measure it: about 30° from the recent attitude
_STILL_SETTLING = 0.015  # of the field: the most that settles in _IRON_TIME if the sensor does not turn


class Disturbance:
    def __init__(self) -> None:
        self.settled_iron: Floats = zeros(3)
        self.present: bool = False
        self.seconds: float = 0.0  # for which it has been, up to _LONGEST_HOLD
        self.silence: float = 0.0  # s since the last block that had a reading

    def restart(self) -> None:
        clear(self.settled_iron, 3)
        self.present, self.seconds, self.silence = False, 0.0, 0.0

    def limit(self, noises: Floats) -> None:
        """In a disturbance the gyro is believed, and the Earth's field is as it was."""
        if 0.0 < self.seconds < _LONGEST_HOLD:
            for i in range(TURN_NOISE, EARTH_NOISE + 1):
                noises[i] = min(noises[i], USUAL_NOISES[i])
            noises[LOCAL_FADING] = min(noises[LOCAL_FADING], _FASTEST_FADING)

    def check(self, compass: Compass, model: Model) -> None:
        x, field, seconds = model.kalman.x, compass.field, model.motion.seconds
        if field.weight == 0.0:
            self.silence = min(self.silence + seconds, 1e3)
            return
        step, distance, without_iron = pace(seconds, _IRON_TIME), 0.0, 0.0
        turning = min(compass.features.quick[TURNING] / _FULL_TURNING, 1.0)
        for i in range(3):
            new = x[IRON + i] - self.settled_iron[i]
            self.settled_iron[i] += (turning * new + (1.0 - turning) * clamp(new, _STILL_SETTLING)) * step
        for i in range(3):
            compass.add_steady_field(model, i)
            new = dot(field.axes, 3 * i, x, IRON) - dot(field.axes, 3 * i, self.settled_iron, 0)
            residual = model.kalman.residual(field.mean[i] + new)
            distance += residual * residual
            without_iron += square(field.mean[i] - x[EARTH + i])
        allowed = square(_DISTURBED) + square(_TILT_SIGMAS) * model.motion.tilt_variance
        # A magnet can leave a false iron behind it, along an axis that no turn shows.
        self.silence, self.present = 0.0, min(distance, without_iron) > allowed * compass.power
        self.seconds = min(self.seconds + seconds, _LONGEST_HOLD) if self.present else 0.0
