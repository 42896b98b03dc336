"""A span: about a second of blocks, and how still the body was in it."""

from math import sqrt

from ..maths.floats import Floats, zeros
from ..maths.gravity import GRAVITY
from ..maths.rotation import dot
from ..maths.scalars import square
from ..maths.vectors import clear
from ..tilt.block import Block

SPAN_TIME = 0.9  # s, after which the next block's end closes it
# A body that travels straight on still veers by about this, as a road or a pair of wheels does.
MOST_VEER = 0.004  # rad/s
_VEER_BY_ROCKING = 0.7  # a body that rocks less, veers less
_VEER_BY_PUSH = 0.01  # rad/s for each m/s²
# A body that sways on the spot, about the vertical too, veers far less. One that travels has one of these.
_BRISK_ROCKING = 0.15  # rad/s
_BRISK_PUSH = 1.0  # m/s²
_ROAD_SHAKE = 0.005  # m/s²/√Hz
# Noise densities. A chip's own low-pass filter hides its noise from the steps between samples.
_LEAST_GYRO_NOISE = 6e-5  # rad/s/√Hz
_IDEAL_NOISE = 2.5e-5
_USUAL_GYRO_NOISE = 1.2e-4
_MOST_GYRO_NOISE = 6e-4
_USUAL_ACCEL_NOISE = 4e-3  # m/s²/√Hz
_NOISE_MARGIN = 3.0  # noise alone scatters by this many times its variance in one span of 500
# What tells a large offset from a turn.
_ORDINARY_BIAS = 0.05  # rad/s
_LARGEST_BIAS = 0.7  # rad/s, over all three axes
_TILTED = 0.9  # the cosine of an axis's angle from the vertical
_STEADY = 0.04  # of the rate; the force of a real turn would scatter by 0.13 or more
# The signals whose scatter from block to block is measured.
GYRO = 0  # 3
ACCEL = 3  # 3
_READING = 6
_SIGNALS = 7


class Span:
    def __init__(self) -> None:
        self.gyro_noise: float = 0.0  # rad/s/√Hz that the gyro has at least
        self.seconds: float = 0.0
        self.blocks: int = 0
        self.up_time: Floats = zeros(3)  # s: the integral of the vertical, in the sensor's axes
        self.frame_turn: float = 0.0  # rad that tilt's frame has taken the body to turn
        self.taken_off: float = 0.0  # rad that tilt's bias has taken off the gyro's turn for that
        self.turn_variance: float = 0.0  # rad² that the gyro's noise and errors have added to it
        self.means: Floats = zeros(_SIGNALS)
        self.squares: Floats = zeros(_SIGNALS)  # summed, about those means
        self.gyro_white: float = 0.0  # the summed variances that white noise would give a block's mean
        self.accel_white: float = 0.0
        # Set by `close`.
        self.up: Floats = zeros(3)
        self.reading: float = 0.0  # rad/s about the vertical, bias and all
        self.scatter: float = 0.0  # the variance of that from block to block
        self.variance: float = 0.0  # of the reading
        self.gyro_variance: float = 0.0  # what the chip's noise alone gives each axis's mean
        self.accel_variance: float = 0.0
        self.veer: float = 0.0  # rad/s by which a body that moves like this may turn unawares
        self.is_ideal: bool = False  # the gyro is quieter than any cheap chip, as a simulator's is

    def begin(self) -> None:
        self.seconds, self.blocks, self.frame_turn, self.taken_off, self.turn_variance = 0.0, 0, 0.0, 0.0, 0.0
        self.gyro_white, self.accel_white = 0.0, 0.0
        clear(self.up_time, 3)
        clear(self.means, _SIGNALS)
        clear(self.squares, _SIGNALS)

    def add(self, block: Block, tilt_bias: float, turn_variance: float) -> None:
        """`tilt_bias` is what tilt took off this block's rate about the vertical."""
        seconds = block.seconds
        self.seconds, self.blocks = self.seconds + seconds, self.blocks + 1
        self.frame_turn += block.rate[2] * seconds
        self.taken_off += tilt_bias * seconds
        self.turn_variance += turn_variance
        self.gyro_white += block.gyro_rough * block.sample_time / (6.0 * seconds)
        self.accel_white += block.accel_rough * block.sample_time / (6.0 * seconds)
        step = 1.0 / self.blocks
        self._follow(_READING, block.rate[2] + tilt_bias, step)
        for i in range(3):
            self.up_time[i] += block.axes[6 + i] * seconds
            self._follow(GYRO + i, block.gyro[i], step)
            self._follow(ACCEL + i, block.accel[i], step)

    def close(self) -> None:
        squares, each, rate = self.squares, 1.0 / self.blocks, self.blocks / self.seconds
        freedom = 1.0 / max(self.blocks - 1, 1)
        for i in range(3):
            self.up[i] = self.up_time[i] / self.seconds
        self.reading, self.scatter = (
            (self.frame_turn + self.taken_off) / self.seconds,
            squares[_READING] * freedom,
        )
        white = max(self.gyro_white * each, square(max(self.gyro_noise, _LEAST_GYRO_NOISE)) * rate)
        # An engine's tone is rough from sample to sample, and yet leaves the blocks' means alone.
        self.variance = max(self.scatter, 0.7 * min(white, square(_MOST_GYRO_NOISE) * rate)) * each
        # A chip is about as noisy on every axis, and a vehicle rocks about the level ones.
        noise = max(
            max(white, square(_USUAL_GYRO_NOISE) * rate), min(self.scatter, square(_MOST_GYRO_NOISE) * rate)
        )
        rocking = (squares[GYRO] + squares[GYRO + 1] + squares[GYRO + 2]) * freedom
        swaying = 0.5 * self.scatter - _NOISE_MARGIN * min(noise, square(2.0 * _MOST_GYRO_NOISE) * rate)
        rocking = max(0.5 * (rocking - self.scatter) - _NOISE_MARGIN * noise, swaying)
        accel_noise = max(self.accel_white * each, square(_USUAL_ACCEL_NOISE) * rate)
        push = (squares[ACCEL] + squares[ACCEL + 1] + squares[ACCEL + 2]) * freedom / 3.0
        push -= _NOISE_MARGIN * accel_noise
        self.gyro_variance, self.accel_variance = noise * each, accel_noise * each
        rocking, push = sqrt(max(rocking, 0.0)), sqrt(max(push, 0.0))
        shake = sqrt(max(self.accel_white * each / rate - square(_USUAL_ACCEL_NOISE), 0.0))
        travel = rocking / _BRISK_ROCKING + push / _BRISK_PUSH + shake / _ROAD_SHAKE
        travel = min(travel, 1.0) if swaying > 0.0 else 1.0
        self.veer = min(_VEER_BY_ROCKING * rocking + _VEER_BY_PUSH * push, MOST_VEER * travel)
        self.is_ideal = max(self.gyro_white * each, self.scatter) < square(_IDEAL_NOISE) * rate

    def stands_against_gyro(self) -> bool:
        """Whether the sensor stands still, although its gyro reads a turn about a tilted axis.

        Any steady turn is about the vertical, so the force along its axis is gravity.
        """
        means, squares = self.means, self.squares
        power, force = dot(means, GYRO, means, GYRO), dot(means, ACCEL, means, ACCEL)
        scatter = squares[GYRO] + squares[GYRO + 1] + squares[GYRO + 2]
        scatter += (squares[ACCEL] + squares[ACCEL + 1] + squares[ACCEL + 2]) / square(GRAVITY * self.seconds)
        return (
            square(_ORDINARY_BIAS) < power < square(_LARGEST_BIAS)
            and abs(force / square(GRAVITY) - 1.0) < 0.1
            and square(dot(means, GYRO, means, ACCEL)) < square(_TILTED * GRAVITY) * power
            and scatter < square(_STEADY) * power * self.blocks
        )

    def level_distance(self, a: Floats, at: int, b: Floats) -> float:
        """The squared distance of two of the sensor's vectors, across the vertical. `a`'s starts at a[at]."""
        total = square(a[at] - b[0]) + square(a[at + 1] - b[1]) + square(a[at + 2] - b[2])
        along = dot(self.up, 0, a, at) - dot(self.up, 0, b, 0)
        return total - along * along / max(dot(self.up, 0, self.up, 0), 0.01)

    def _follow(self, signal: int, value: float, step: float) -> None:
        change = value - self.means[signal]
        self.means[signal] += change * step
        self.squares[signal] += change * (value - self.means[signal])
