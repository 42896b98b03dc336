"""The model of tilt: its states, its noises, how the states move, and what is always observed of them.

This is its only statement, since the fit runs this code too. After a change, run `python -m fit`.
"""

from math import atan2, cos, sin, sqrt

from ..maths.fitting import detached
from ..maths.floats import Floats, table, zeros
from ..maths.gravity import GRAVITY
from ..maths.kalman import Kalman
from ..maths.network import probability
from ..maths.rotation import dot
from ..maths.scalars import clamp, square
from .block import Block

# The states. Plane vectors are along the level axes of tilt's own frame.
ANGLE = 0  # 2, rad: the attitude's error
TRANSIENT = ANGLE + 2  # 2, m/s: the velocity less cruise
CRUISE = TRANSIENT + 2  # 2, m/s: the velocity that turns with the body
CLIMB = CRUISE + 2  # m/s
BIAS = CLIMB + 1  # 3, rad/s: the gyro's
ACCEL_BIAS = BIAS + 3  # 3, m/s²
ACCEL_GAIN = ACCEL_BIAS + 3  # the share by which the accelerometer reads high
SCALE = ACCEL_GAIN + 1  # 3: the same for each axis of the gyro
REDUCED_STATES = SCALE + 3
LEVER = REDUCED_STATES  # 3, m: from the point that the body turns about, in the sensor's axes
DRAG = LEVER + 3  # s: the velocity that a multirotor has for each m/s² across its thrust
UNAIDED_STATES = DRAG + 1

# Their first variances: what cheap sensors and ordinary bodies have.
_ANGLE_VARIANCE = 0.25  # rad², of a tilt that is taken from one reading
_TRANSIENT_VARIANCE = 0.7  # (m/s)²
_CRUISE_VARIANCE = 1.6
_CLIMB_VARIANCE = 0.6
_BIAS_VARIANCE = 2e-6  # (rad/s)², of a gyro that was zeroed. The network adds to it for any other.
_ACCEL_BIAS_VARIANCE = 6e-4  # (m/s²)²
_ACCEL_GAIN_VARIANCE = 1e-5
_SCALE_VARIANCE = 6e-6
LEVER_VARIANCE = 0.2  # m²
# A rotor's drag is 0.1 to 0.7 m/s² for each m/s. It starts at zero, so that a pure rotation comes out
# exactly.
_DRAG_VARIANCE = 10.0  # s²

# The network's outputs. A density is a variance for each second, or times a second.
ANGLE_NOISE = 0  # rad²/s
BIAS_NOISE = 1  # (rad/s)²/s
VELOCITY_NOISE = 2  # (m/s)²/s
TRANSIENT_NOISE = 3  # (m/s)² s: how far the velocity strays from cruise
CLIMB_NOISE = 4  # the same, upwards
CRUISE_NOISE = 5  # (m/s)²/s
ALONG_NOISE = 6  # more of it, along the track
FADING = 7  # 1/s: how fast cruise dies away
TURNING_ODDS = 8  # that cruise turns with the body
DRAG_ODDS = 9  # that the body leans against a drag
ACCEL_BIAS_NOISE = 10  # (m/s²)²/s, along gravity alone
FORWARD_ODDS = 11  # that the body travels along the base's forward axis
LARGE_ERROR_ODDS = 12  # that the tilt error is too large to be linear
SPREAD = 13  # scales the covariance that users get
EARLIER_ODDS = 14  # that ANGLE_NOISE came _EARLIER ago, and has since built up a false velocity
UNAIDED_OUTPUTS = 15
SPEED_NOISE = 15  # scales the speed's stated variance
SLIP_NOISE = 16  # (m/s)² s: how far the body slides sideways
FORWARD_NOISE = 17  # 1/s
GNSS_NOISE = 18  # scales the velocity's stated variance
COURSE_NOISE = 19  # 1/s
TILT_OUTPUTS = 20
# Where a fit starts.
USUAL_NOISES = table(
    (1e-6, 2.5e-9, 4e-4, 0.25, 1.0, 4e-4, 4e-4, 2.5e-3, 4.0, 0.25, 1e-6, 1.0, 0.25, 1.0, 0.25),
    (1.0, 2.5e-3, 1e-6, 1.0, 1e-6),
)

# The fit sees minutes, so physics must bound what is learnt over hours. The sensors' constants return to
# their priors in four hours, and in ten minutes of rocking that does not keep showing them.
SLOW_FADING = 7e-5  # 1/s
_ROCKING_FADING = 1.5e-3  # 1/s
_ROCKING = 1e-4  # (rad/s)² about the level axes
_FASTEST_BEND = 6.0  # rad/s: a body that spins faster than this does not carry its velocity round with it
_EARLIER = 5.0  # s: a turn that the gyro missed shows only after a while
_LOST_VELOCITY = 3.0  # (m/s)² that a gap or a shock hides, for each rad²
# Beyond these, the accelerometer's errors could stand in for being upside down.
_MOST_ACCEL_GAIN = 0.6
_MOST_ACCEL_BIAS = 5.0  # m/s²
_SURE_TILT = 0.05  # rad²: with a variance far below this, the error is small enough to be linear


class Model:
    """The Kalman filter of the states above, over one block after another."""

    def __init__(self) -> None:
        self.full: float = 1.0  # 0 in the reduced filter, which has no lever arm and no drag
        self.kalman: Kalman = Kalman()
        self.lever: Floats = zeros(3)  # m, in the sensor's axes: as the mount gives it
        self.half_turn: Floats = zeros(2)  # the cosine and sine of half of cruise's turn in this block

    def forget_sensors(self) -> None:
        self.kalman.forget(BIAS, 3, _BIAS_VARIANCE)
        self.forget_constants()

    def forget_constants(self) -> None:
        kalman = self.kalman
        kalman.forget(ACCEL_BIAS, 3, _ACCEL_BIAS_VARIANCE)
        kalman.forget(ACCEL_GAIN, 1, _ACCEL_GAIN_VARIANCE)
        kalman.forget(SCALE, 3, _SCALE_VARIANCE)
        kalman.forget(DRAG, 1, self.full * _DRAG_VARIANCE)
        self.forget_lever()

    def forget_lever(self) -> None:
        for i in range(3):
            self.kalman.set_state(LEVER + i, self.full * self.lever[i], self.full * LEVER_VARIANCE)

    def forget_motion(self) -> None:
        kalman = self.kalman
        kalman.forget(ANGLE, 2, _ANGLE_VARIANCE)
        kalman.forget(TRANSIENT, 2, _TRANSIENT_VARIANCE)
        kalman.forget(CRUISE, 2, _CRUISE_VARIANCE)
        kalman.forget(CLIMB, 1, _CLIMB_VARIANCE)

    def integrate(self, block: Block) -> None:
        """Take the sensors' errors off the block's means, and move the velocity over it."""
        x, axes, force, work = self.kalman.x, block.axes, block.force, block.accel
        for i in range(3):
            block.unbiased[i] = block.gyro[i] - x[BIAS + i]
            work[i] = block.unbiased[i] * (1.0 - x[SCALE + i])
        block.gain = 1.0 - x[ACCEL_GAIN]
        for i in range(3):
            block.rate[i], block.offset[i] = dot(axes, 3 * i, work, 0), dot(axes, 3 * i, x, ACCEL_BIAS)
            force[i] = (block.raw_force[i] - block.offset[i]) * block.gain
        for i in range(3):
            block.accel[i] = axes[i] * force[0] + axes[3 + i] * force[1] + axes[6 + i] * force[2]
        force[2] -= GRAVITY
        x[TRANSIENT] += force[0] * block.seconds
        x[TRANSIENT + 1] += force[1] * block.seconds
        x[CLIMB] += force[2] * block.seconds

    def allow_for_unseen(self, block: Block) -> None:
        """The gyro has missed a turn, in a gap or a clip."""
        self.kalman.add_variance(ANGLE, 2, 0.5 * block.lost_tilt)
        self.kalman.add_variance(TRANSIENT, 2, _LOST_VELOCITY * block.lost_tilt)

    def linearise_large_error(self, block: Block, noises: Floats) -> None:
        """The level force grows as the sine of a tilt error. While that may be large, use the angle."""
        force, x = block.force, self.kalman.x
        odds = noises[LARGE_ERROR_ODDS] * square(detached(self.kalman.total_variance(ANGLE, 2)) / _SURE_TILT)
        seconds, length = probability(odds) * block.seconds, sqrt(square(force[0]) + square(force[1]) + 1e-6)
        more = seconds * (detached(GRAVITY * atan2(length, force[2] + GRAVITY) / length) - 1.0)
        x[TRANSIENT], x[TRANSIENT + 1] = x[TRANSIENT] + more * force[0], x[TRANSIENT + 1] + more * force[1]
        x[CLIMB] -= seconds * force[2]

    def propagate_errors(self, block: Block, noises: Floats, trace: Floats) -> None:
        """The derivatives of the strapdown and of `integrate`. A test compares them with differences."""
        kalman, seconds, axes = self.kalman, block.seconds, block.axes
        for i in range(2):
            kalman.add_axis(BIAS, -seconds, axes, 3 * i)
            for j in range(3):
                kalman.add(SCALE + j, -seconds * axes[3 * i + j] * block.unbiased[j])
            kalman.couple(ANGLE + i, trace)
        missed, gained = seconds * noises[ANGLE_NOISE], GRAVITY * _EARLIER * probability(noises[EARLIER_ODDS])
        kalman.add_variance(ANGLE, 2, missed)
        kalman.add_variance(TRANSIENT, 2, missed * gained * gained)
        kalman.add_covariance(ANGLE + 1, TRANSIENT, missed * gained)
        kalman.add_covariance(ANGLE, TRANSIENT + 1, -missed * gained)
        for i in range(2):
            self.add_tilted_gravity(i, seconds)
            kalman.add_axis(ACCEL_BIAS, -seconds, axes, 3 * i)
            kalman.couple(TRANSIENT + i, trace)
        kalman.add_axis(ACCEL_BIAS, -seconds, axes, 6)
        kalman.add(ACCEL_GAIN, -seconds * GRAVITY)
        kalman.couple(CLIMB, trace)

    def turn_cruise(self, block: Block, noises: Floats, trace: Floats) -> None:
        """Cruise turns with the body, and fades. The velocity is transient + cruise, and does neither."""
        kalman, half, rate = self.kalman, self.half_turn, block.rate[2]
        angle = 0.5 * probability(noises[TURNING_ODDS]) * rate * block.seconds
        half[0], half[1] = cos(angle), sin(angle)
        kept = 1.0 / (1.0 + block.seconds * (noises[FADING] + square(square(square(rate / _FASTEST_BEND)))))
        cosine, sine = kept * (1.0 - 2.0 * half[1] * half[1]), kept * 2.0 * half[0] * half[1]
        for i in range(2):
            kalman.add(CRUISE + i, 1.0 - cosine)
            kalman.add(CRUISE + 1 - i, sine if i == 0 else -sine)
            kalman.advance(TRANSIENT + i, trace)
        kalman.turn(CRUISE, cosine, sine, trace)

    def add_noises(self, block: Block, noises: Floats, track: Floats) -> None:
        """`track` is the axis along which the body travels, as the features have it."""
        kalman, seconds = self.kalman, block.seconds
        kalman.add_variance(TRANSIENT, 2, seconds * noises[VELOCITY_NOISE])
        kalman.add_variance(CLIMB, 1, seconds * noises[VELOCITY_NOISE])
        kalman.add_variance(BIAS, 3, seconds * noises[BIAS_NOISE])
        kalman.add_variance(ACCEL_GAIN, 1, seconds * noises[ACCEL_BIAS_NOISE] / square(GRAVITY))
        for i in range(3):  # an offset shows along gravity, and that axis is the first to clip
            upright = square(square(block.axes[6 + i]))
            kalman.add_variance(ACCEL_BIAS + i, 1, seconds * noises[ACCEL_BIAS_NOISE] * upright)
        # A vehicle changes its velocity along its track. What cruise gains, the transient loses.
        any_way, along = seconds * noises[CRUISE_NOISE], 0.5 * seconds * noises[ALONG_NOISE]
        shared = along * track[1]
        for i in range(2):
            own = any_way + along * (1.0 + track[0] if i == 0 else 1.0 - track[0])
            kalman.add_variance(TRANSIENT + i, 1, own)
            kalman.add_variance(CRUISE + i, 1, own)
            kalman.add_covariance(TRANSIENT + i, CRUISE + i, -own)
            kalman.add_covariance(TRANSIENT + i, CRUISE + 1 - i, -shared)
        kalman.add_covariance(TRANSIENT, TRANSIENT + 1, shared)
        kalman.add_covariance(CRUISE, CRUISE + 1, shared)

    def fade_constants(self, block: Block, rocking: float, trace: Floats) -> None:
        """`rocking` is the recent mean square of the rate about the level axes."""
        kalman = self.kalman
        fading = block.seconds * (SLOW_FADING + _ROCKING_FADING * probability(detached(rocking) / _ROCKING))
        kalman.scale(ACCEL_BIAS, 3, 1.0 / (1.0 + fading), trace)
        kalman.add_variance(ACCEL_BIAS, 3, 2.0 * fading * _ACCEL_BIAS_VARIANCE)
        # These only walk: a false one is unlearnt by the same motion in which it would do harm.
        walk = block.seconds * SLOW_FADING
        kalman.add_variance(SCALE, 3, walk * _SCALE_VARIANCE)
        kalman.add_variance(LEVER, 3, walk * self.full * LEVER_VARIANCE)
        kalman.add_variance(DRAG, 1, walk * self.full * _DRAG_VARIANCE)

    def add_transient(self, axis: int, block: Block, thrust_error: float) -> float:
        """The block's mean velocity is cruise, but for what a lever arm and a rotor's drag explain.

        Make that the row, and give its measured value.
        """
        kalman, half, lag = self.kalman, self.half_turn, 0.5 * (block.seconds - block.sample_time)
        kalman.add(TRANSIENT + axis, 1.0)
        kalman.add(CRUISE + axis, 1.0 - half[0])
        kalman.add(CRUISE + 1 - axis, -half[1] if axis == 0 else half[1])
        self.add_tilted_gravity(axis, -lag)
        if kalman.size > LEVER:
            kalman.add_axis(LEVER, -1.0, block.axes_rate, 3 * axis)
            kalman.add(DRAG, -thrust_error)
        return block.velocity_gained(axis, block.late_gain[axis], lag)

    def add_tilted_gravity(self, axis: int, seconds: float) -> None:
        """Add to the row the velocity that a tilt error makes of gravity in this time."""
        self.kalman.add(ANGLE + 1 - axis, GRAVITY * (seconds if axis == 0 else -seconds))

    def bound_constants(self) -> None:
        x = self.kalman.x
        x[ACCEL_GAIN] = clamp(x[ACCEL_GAIN], _MOST_ACCEL_GAIN)
        for i in range(3):
            x[ACCEL_BIAS + i] = clamp(x[ACCEL_BIAS + i], _MOST_ACCEL_BIAS)
