"""A gyro whose scale is contradicted by gravity, by the compass or by an outside heading."""

from math import atan2, sqrt

from ..maths.floats import Floats, zeros
from ..maths.rotation import dot
from ..maths.scalars import square, wrap_angle
from ..maths.vectors import clear, copy, norm_squared
from ..tilt.block import Block
from ..yaw.yaw import Yaw
from .field import Field

# Who contradicts it.
BY_GRAVITY = 1
BY_COMPASS = 2
BY_HEADING = 3

# A driver that assumes another range than the chip's is off by a factor of two or four.
LEAST_RATIO = 0.2
MOST_RATIO = 4.5
_LEAST_ERROR = 0.15  # soft iron, or a little hard iron, can show this much
_LEAST_TURNING = 1.0  # rad², summed over the turns that are compared
_MOST_TURNING = 30.0  # older turns then fade
_CONSISTENT = 0.1  # of the error's own squares, that the turns may scatter by
# The compass counts only over a wide turn in which the field keeps its strength, which iron would not allow.
_WIDE_TURN = 2.2  # rad
_STEADY_FIELD = 0.06
# Gravity counts over a move about one axis, from rest to rest.
_LEAST_MOVE = 0.3  # rad
_MOST_MOVE = 2.8
_LONGEST_MOVE = 20.0  # s


class GyroScale:
    def __init__(self) -> None:
        # Sums over turns, of the products of the angle that was seen and the gyro's.
        self.seen_seen: float = 0.0
        self.seen_gyro: float = 0.0
        self.gyro_gyro: float = 0.0
        self.ratio: float = 1.0  # of the true turn to the gyro's, once that is sure
        self.witness: int = 0
        self.is_new: bool = False  # the compass has shown it, and heading has yet to take it
        # Since the compass's turn began.
        self.strength: float = 0.0  # of the level field then
        self.bearing: float = 0.0  # rad in tilt's frame, at the latest reading
        self.field_turn: float = 0.0  # rad
        self.gyro_turn: float = 0.0
        self.turn_sigma: float = 0.0
        # Since the last rest.
        self.gravity: Floats = zeros(3)
        self.move: Floats = zeros(3)  # rad about the sensor's axes
        self.path: float = 0.0  # rad
        self.move_time: float = 0.0  # s

    def reset(self) -> None:
        self.seen_seen, self.seen_gyro, self.gyro_gyro, self.ratio, self.witness = 0.0, 0.0, 0.0, 1.0, 0
        self.is_new = False
        self.interrupt()

    def interrupt(self) -> None:
        """Some turning went unseen."""
        self.strength, self.move_time = 0.0, _LONGEST_MOVE

    def note(self, seen: float, by_gyro: float, witness: int) -> None:
        """Take one turn, rad."""
        kept = min(_MOST_TURNING / (self.gyro_gyro + 1e-6), 1.0)
        self.seen_seen, self.seen_gyro = (
            kept * self.seen_seen + seen * seen,
            kept * self.seen_gyro + seen * by_gyro,
        )
        self.gyro_gyro = kept * self.gyro_gyro + by_gyro * by_gyro
        ratio = self.seen_gyro / (self.gyro_gyro + 1e-6)
        scatter, error = self.seen_seen - ratio * self.seen_gyro, square(ratio - 1.0)
        enough = max(self.gyro_gyro, self.seen_seen) > _LEAST_TURNING and LEAST_RATIO < ratio < MOST_RATIO
        if enough and error > square(_LEAST_ERROR) and scatter < _CONSISTENT * error * self.gyro_gyro:
            self.is_new = witness == BY_COMPASS and self.witness == 0
            self.ratio, self.witness = ratio, witness

    def check_compass(self, field: Field, block: Block, yaw: Yaw) -> None:
        turn = block.rate[2] * block.seconds
        self.gyro_turn, self.field_turn = self.gyro_turn + turn + yaw.step, self.field_turn + turn
        self.turn_sigma += sqrt(yaw.doubt) * block.seconds + sqrt(block.lost_yaw)
        if field.weight == 0.0:
            return
        strength, bearing = (
            sqrt(square(field.mean[0]) + square(field.mean[1])),
            atan2(field.mean[0], field.mean[1]),
        )
        self.field_turn, self.bearing = self.field_turn + wrap_angle(bearing - self.bearing), bearing
        steady = (
            abs(strength - self.strength) < _STEADY_FIELD * self.strength
            and self.turn_sigma < 0.05 * _WIDE_TURN
        )
        wide = abs(self.field_turn) > _WIDE_TURN
        if steady and wide:
            self.note(self.field_turn, self.gyro_turn, BY_COMPASS)
        if wide or not steady or (yaw.resting and abs(self.field_turn) < 0.1):
            self.strength, self.field_turn, self.gyro_turn, self.turn_sigma = strength, 0.0, 0.0, 0.0

    def follow_move(self, block: Block, yaw: Yaw) -> None:
        if self.move_time < _LONGEST_MOVE:
            power = 0.0
            for i in range(3):
                turn = (block.gyro[i] - yaw.bias[i]) * block.seconds
                self.move[i], power = self.move[i] + turn, power + turn * turn
            self.path, self.move_time = self.path + sqrt(power), self.move_time + block.seconds

    def check_gravity(self, gravity: Floats) -> None:
        """The body is at rest, and its accelerometer reads this."""
        move, before = self.move, self.gravity
        angle = sqrt(norm_squared(move))
        if self.move_time < _LONGEST_MOVE and _LEAST_MOVE < angle < _MOST_MOVE and angle > 0.9 * self.path:
            sine = move[0] * (gravity[1] * before[2] - gravity[2] * before[1])
            sine += move[1] * (gravity[2] * before[0] - gravity[0] * before[2])
            sine += move[2] * (gravity[0] * before[1] - gravity[1] * before[0])
            along = dot(move, 0, gravity, 0) * dot(move, 0, before, 0) / square(angle)
            if abs(along) < 0.5 * norm_squared(gravity):
                self.note(atan2(sine / angle, dot(gravity, 0, before, 0) - along), angle, BY_GRAVITY)
        copy(before, gravity)
        clear(move, 3)
        self.path, self.move_time = 0.0, 0.0
