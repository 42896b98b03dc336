"""What heading's schedule sees of the gyro and of the field. fit/heading_features.py states it."""

from math import sqrt

from ..maths.floats import Floats, zeros
from ..maths.kalman import Kalman
from ..maths.rotation import dot
from ..maths.scalars import follow, pace, square
from ..maths.schedule import OLDEST, Schedule
from ..tilt.tilt import Tilt
from .states import EARTH, IRON, LOCAL, RESIDUAL_BIAS

_GYRO_POWERS = 4
_FIELD_POWERS = 7


class GyroFeatures:
    """How far tilt's knowledge of the gyro can be trusted about the vertical."""

    def __init__(self) -> None:
        self.age: float = 0.0  # s
        self.now: Floats = zeros(_GYRO_POWERS)
        self.slow: Floats = zeros(_GYRO_POWERS)
        self.turning: float = 0.0  # the slow mean of the rate about the vertical
        self.rested: float = 0.0  # 1 after a rest, and fading

    def restart(self) -> None:
        self.age, self.turning = 0.0, 0.0
        for i in range(_GYRO_POWERS):
            self.slow[i] = 0.0

    def describe(self, schedule: Schedule, kalman: Kalman, tilt: Tilt) -> None:
        block, now, age, aids = tilt.block, self.now, self.age, tilt.aids
        seconds, axes, rate = block.seconds, block.axes, block.rate
        step = dot(axes, 6, tilt.bias_step, 0)
        now[0], now[1] = 0.1 * (square(rate[0]) + square(rate[1])), 0.1 * square(rate[2])
        now[2], now[3] = 100.0 * square(step / seconds), 100.0 * square(block.taken)
        for i in range(_GYRO_POWERS):
            schedule.add_power(now[i])
        slow = pace(seconds, min(age, 10.0))
        for i in range(_GYRO_POWERS):
            self.slow[i] += (now[i] - self.slow[i]) * slow
            schedule.add_power(self.slow[i])
        self.turning = follow(self.turning, rate[2], seconds, min(age, 20.0))
        self.rested = follow(self.rested, 1.0, seconds * tilt.rest.weight, 0.5) / (1.0 + seconds / 200.0)
        schedule.add_power(10.0 * square(self.turning))
        # A gyro whose offsets about the level axes are small has a small one about the vertical too.
        schedule.add_power(100.0 * (square(tilt.bias_along(0)) + square(tilt.bias_along(1))))
        schedule.add_power(100.0 * square(tilt.bias_along(2)))
        schedule.add_power(100.0 * square(dot(axes, 6, kalman.x, RESIDUAL_BIAS) - step))
        schedule.add_power(100.0 * tilt.vertical_bias_variance())
        schedule.add_power(100.0 * kalman.variance_along(RESIDUAL_BIAS, axes, 6))
        schedule.add_power(tilt.variance)
        schedule.add_power(10.0 * tilt.features.unsteady)
        schedule.add_power(tilt.features.shake())
        schedule.add(16.0 / (8.0 + age))
        schedule.add(tilt.rest.weight)
        schedule.add(self.rested)
        schedule.add(aids.yaw_rate.fresh)
        schedule.add(max(aids.speed.fresh, aids.velocity.fresh))
        self.age = min(age + seconds, OLDEST)


class FieldFeatures:
    """How the field departs from the model, and how much the sensor has turned to show why."""

    def __init__(self) -> None:
        self.age: float = 0.0  # s of readings
        self.now: Floats = zeros(_FIELD_POWERS)
        self.quick: Floats = zeros(_FIELD_POWERS)
        self.slow: Floats = zeros(_FIELD_POWERS)
        self.field: Floats = zeros(3)
        self.lasting: Floats = zeros(2)  # the slow mean of the reading less the Earth's field: across, along
        self.strength: float = 0.0
        self.usual: float = 0.0  # the long mean of the squared strength of the Earth's field
        self.recent_axes: Floats = zeros(9)
        self.past_axes: Floats = zeros(9)

    def restart(self) -> None:
        self.age, self.strength, self.usual, self.lasting[0], self.lasting[1] = 0.0, 0.0, 0.0, 0.0, 0.0
        for i in range(9):
            self.recent_axes[i], self.past_axes[i], self.field[i // 3] = 0.0, 0.0, 0.0
        for i in range(_FIELD_POWERS):
            self.quick[i], self.slow[i] = 0.0, 0.0

    def follow(
        self, x: Floats, field: Floats, axes: Floats, off: Floats, power: float, seconds: float
    ) -> None:
        """`off` is the field less the Earth's and the iron, and `power` the square of the Earth's."""
        now, age, north = self.now, self.age, square(x[EARTH]) + square(x[EARTH + 1]) + 1e-4
        strength = sqrt(dot(field, 0, field, 0))
        self.strength = follow(self.strength, strength, seconds, min(age, 10.0))
        self.usual = follow(self.usual, power, seconds, min(age, 100.0))
        now[0] = square(off[1] * x[EARTH] - off[0] * x[EARTH + 1]) / north
        now[1] = square(off[0] * x[EARTH] + off[1] * x[EARTH + 1]) / north
        now[2], now[3], now[4], now[5] = square(off[2]), 0.0, square(strength - self.strength), 0.0
        a, b, step = (
            (field[0] - x[EARTH]) / north,
            (field[1] - x[EARTH + 1]) / north,
            pace(seconds, min(age, 12.0)),
        )
        self.lasting[0] += (b * x[EARTH] - a * x[EARTH + 1] - self.lasting[0]) * step
        self.lasting[1] += (a * x[EARTH] + b * x[EARTH + 1] - self.lasting[1]) * step
        step = pace(seconds, min(age, 1.0))
        for i in range(3):
            self.field[i] += (field[i] - self.field[i]) * step
            now[3] += square(off[i] - x[LOCAL + i])
            now[5] += square(field[i] - self.field[i])
        recent, past, turned = pace(seconds, min(age, 5.0)), pace(seconds, min(age, 100.0)), 0.0
        for i in range(9):
            self.recent_axes[i] += (axes[i] - self.recent_axes[i]) * recent
            self.past_axes[i] += (axes[i] - self.past_axes[i]) * past
            turned += square(axes[i] - self.recent_axes[i])
        now[6] = 0.1 * turned * power
        quick, slow, scale = pace(seconds, min(age, 0.3)), pace(seconds, min(age, 8.0)), 1.0 / power
        for i in range(_FIELD_POWERS):
            now[i] *= scale
            self.quick[i] += (now[i] - self.quick[i]) * quick
            self.slow[i] += (now[i] - self.slow[i]) * slow

    def turning(self) -> float:
        """A tenth of the squared distance of the attitude's matrix from its recent mean."""
        return self.quick[6]

    def turned(self) -> float:
        """0 if the sensor has kept one attitude, 2/3 after whole turns on a floor, and 1 after all."""
        past = self.past_axes
        return max(1.0 - (dot(past, 0, past, 0) + dot(past, 3, past, 3) + dot(past, 6, past, 6)) / 3.0, 0.0)

    def hidden_iron(self, x: Floats, axis: int) -> float:
        """The part of the iron that has kept its direction in tilt's frame, as the Earth's field does."""
        return dot(self.past_axes, 3 * axis, x, IRON)

    def describe(self, schedule: Schedule, kalman: Kalman, tilt: Tilt, power: float, variance: float) -> None:
        x, age, scale = kalman.x, self.age, 1.0 / power
        for i in range(_FIELD_POWERS):
            schedule.add_power(self.quick[i])
        for i in range(_FIELD_POWERS):
            schedule.add_power(self.slow[i])
        schedule.add_power(self.now[3])
        schedule.add_power(variance)
        schedule.add_power(kalman.total_variance(IRON, 3) * scale)
        schedule.add_power(kalman.total_variance(LOCAL, 3) * scale)
        schedule.add_power(dot(x, IRON, x, IRON) * scale)
        schedule.add_power((square(x[EARTH]) + square(x[EARTH + 1]) + 1e-4) * scale)
        schedule.add_power(square(power / (self.usual + 1e-9) - 1.0))
        schedule.add_power(self.turned())
        schedule.add_power(10.0 * (square(tilt.correction[0]) + square(tilt.correction[1])))
        schedule.add_power(square(self.lasting[0]) + 1e-5)
        schedule.add_power(square(self.lasting[1]) + 1e-5)
        hidden = square(self.hidden_iron(x, 0)) + square(self.hidden_iron(x, 1))
        schedule.add_power(hidden / (square(x[EARTH]) + square(x[EARTH + 1]) + 1e-4) + 1e-5)
        schedule.add(1.0)
        schedule.add(10.0 / (5.0 + age))
        schedule.add(40.0 / (40.0 + age))
        self.age = min(age + tilt.block.seconds, OLDEST)
