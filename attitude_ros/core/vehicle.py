"""Tilt on a vehicle, which goes where it points: its sideways and vertical velocities are about zero."""

from math import sqrt

from .kalman import Kalman
from .maths.floats import Floats, zeros
from .maths.gravity import GRAVITY
from .maths.rotation import dot
from .maths.scalars import follow, square
from .states import ACCEL_BIAS, ANGLE, LEVER, SLIP, SPEED_SCALE, VELOCITY
from .strapdown import Strapdown

_FORWARD = 0  # where each of the vehicle's axes starts in `axes`
_LEFT = 3
_UP = 6

_CRUISING_SPEED = 3.0  # m/s
_STEEPEST_FORWARD = 0.5  # the sine of the forward axis's slope

# What is known when the model starts.
_FIRST_SPEED_SIGMA = 50.0  # m/s
FIRST_SLIDE_SIGMA = 0.271  # m/s
MOUNT_SIGMA = 0.0334  # rad
LEVER_SIGMA = 1.4  # m
_KNOWN_LEVER_SIGMA = 0.1  # m
_SPEED_SCALE_SIGMA = 0.03

# The spectral densities of the sideways and vertical velocities, as the root of a sum of squares.
SIDE_NOISE = 0.00893  # m/s/√Hz
SIDE_NOISE_PER_FORCE = 0.0358  # for each m/s² of cornering
SIDE_NOISE_PER_SPEED = 0.00101  # for each m/s
VERTICAL_NOISE = 0.191  # m/s/√Hz
VERTICAL_NOISE_PER_SPEED = 0.0802  # for each m/s: the body pitches on its springs
ROCKING_DENSITY = 0.127  # m²/Hz, times the mean squared rate of tilt
MISFIT_TIME = 0.395  # s, times the mean squared innovation
MISFIT_MEMORY = 0.5  # s
FIRST_MISFIT = 0.0159  # m²/s²
# With no wheels to hold the course, the angles of attack and sideslip wander.
_UNWHEELED_NOISE_PER_SPEED = 0.01  # for each m/s
_UNWHEELED_SLIP_WALK = 0.003  # rad/√s

AIDED_NOISE = 0.139  # m/s²/√Hz, on the velocity
# With no measured speed, the model is linearised about a poor one. This noise keeps it from being too sure.
UNAIDED_NOISE = 0.216  # m/s²/√Hz
# With no measured speed, pitch comes from the forward acceleration averaging to zero.
THRUST_BAND = 1.31  # s
THRUST_MEMORY = 5.63  # s
FIRST_THRUST_POWER = 1.26  # m²/s⁴
THRUST_FLOOR = 0.0767  # m/s²/√Hz
THRUST_TIME = 4.51  # s
THRUST_NOW_TIME = 75.3  # s
# A loose bound on the speed, for straight roads, which do not reveal it.
SPEED_BOUND = 470.0  # m/s/√Hz
REVERSE_BOUND = 64.4  # m/s/√Hz


class Vehicle:
    """The vehicle's axes, and the observations of its velocity along them."""

    def __init__(self) -> None:
        self.axes: Floats = zeros(9)  # forward, left and up, each in the IMU's frame
        self.nose: Floats = zeros(3)  # the forward axis that the settings give
        self.lever: Floats = zeros(3)  # the IMU's position along those axes, m
        self.mounted: bool = False  # else only the forward axis is known
        self.wheeled: bool = False
        self.world: Floats = zeros(3)  # one of the axes, in the world's frame
        self.speed: float = 0.0  # the estimated forward speed, m/s
        self.speed_sigma: float = 0.0
        self.misfit: float = 0.0  # the mean squared innovation of the sideways and vertical velocities
        self.thrust: float = 0.0  # the low-passed forward acceleration, m/s²
        self.thrust_power: float = 0.0  # the mean square of the rest of it
        self.age: float = 0.0  # s since the model started

    def aim(self, block: Strapdown, forward: Floats) -> bool:
        """With no mount, take this axis as forward and up from gravity. False if it is too steep to be."""
        axes, up = self.axes, block.matrix
        slope = dot(up, 6, forward, 0)
        if not self.mounted and abs(slope) < 0.99:
            scale = 1.0 / sqrt(1.0 - slope * slope)
            for i in range(3):
                axes[_FORWARD + i], axes[_UP + i] = forward[i], scale * (up[6 + i] - slope * forward[i])
            for i in range(3):
                j, k = (i + 1) % 3, (i + 2) % 3
                axes[_LEFT + i] = axes[_UP + j] * forward[k] - axes[_UP + k] * forward[j]
        return abs(slope) < _STEEPEST_FORWARD

    def start(self, kalman: Kalman, block: Strapdown, speed: float, sigma: float) -> None:
        """Start the model at this speed. A `sigma` of 0 means that the speed is unknown."""
        for i in range(2):
            kalman.forget(SLIP + i, 0.0, MOUNT_SIGMA)
        kalman.forget(
            LEVER, 0.0, _KNOWN_LEVER_SIGMA if dot(self.lever, 0, self.lever, 0) > 0.0 else LEVER_SIGMA
        )
        kalman.forget(SPEED_SCALE, 0.0, _SPEED_SCALE_SIGMA)
        self.set_speed(kalman, block, speed, sigma if sigma > 0.0 else _FIRST_SPEED_SIGMA)
        self.misfit, self.thrust_power, self.age = FIRST_MISFIT, FIRST_THRUST_POWER, 0.0

    def set_speed(self, kalman: Kalman, block: Strapdown, speed: float, sigma: float) -> None:
        """Forget the velocity, and take it to be straight ahead as the block ends."""
        world, span = self.world, block.elapsed
        self._face(block, _FORWARD)
        for i in range(3):
            gained = span * (block.force[i] - (GRAVITY if i == 2 else 0.0))
            slide = sqrt(square(FIRST_SLIDE_SIGMA) + square(MOUNT_SIGMA * speed))
            kalman.forget(VELOCITY + i, speed * world[i] - gained, slide)
        kalman.add_noise_along(VELOCITY, sigma * world[0], sigma * world[1], sigma * world[2])
        self.speed = speed

    def is_cruising(self) -> bool:
        """Whether the vehicle is known to be moving fast."""
        return abs(self.speed) > max(_CRUISING_SPEED, self.speed_sigma)

    def heading_axis(self, block: Strapdown, i: int) -> float:
        """One of the world's components of the forward axis."""
        return dot(block.matrix, 3 * i, self.nose, 0)

    def speed_now(self, kalman: Kalman, block: Strapdown) -> float:
        """The base's forward speed in the middle of a block, while its force is still an integral."""
        self._face(block, _FORWARD)
        world = self.world
        gained = dot(world, 0, block.force, 0) - world[2] * GRAVITY * block.elapsed
        return dot(world, 0, kalman.state, VELOCITY) + gained - self._swing(block, 0, self.lever[0])

    def observe_course(self, kalman: Kalman, block: Strapdown, rocking: float, aided: bool) -> None:
        """Observe that the base moves neither sideways nor vertically."""
        span, state = block.elapsed, kalman.state
        self.begin_speed(kalman, block)
        speed = dot(self.world, 0, state, VELOCITY)
        self.speed_sigma = sqrt(kalman.spread())
        fastest = sqrt(square(speed) + square(self.speed_sigma))  # a speed that is not known may well be high
        shared = ROCKING_DENSITY * rocking + MISFIT_TIME * self.misfit
        for i in range(3):
            kalman.add_noise(VELOCITY + i, span * square(AIDED_NOISE if aided else UNAIDED_NOISE))
        if aided and not self.wheeled:
            shared += square(_UNWHEELED_NOISE_PER_SPEED * fastest)
            for i in range(2):
                kalman.wander(SLIP + i, span * square(_UNWHEELED_SLIP_WALK), 2.0 * MOUNT_SIGMA)
        side = square(SIDE_NOISE) + square(SIDE_NOISE_PER_FORCE * fastest * block.world_rate[2])
        side += square(SIDE_NOISE_PER_SPEED * fastest)
        vertical = square(VERTICAL_NOISE) + square(VERTICAL_NOISE_PER_SPEED * fastest)
        self.speed = speed
        sliding = self._observe_still(kalman, block, 1, (shared + side) / span)
        rising = self._observe_still(kalman, block, 2, (shared + vertical) / span)
        misfit = sliding + rising * square(VERTICAL_NOISE) / vertical  # at speed, the springs explain more
        self.misfit = follow(self.misfit, misfit, span, min(self.age + 0.5, MISFIT_MEMORY))

        self._face(block, _FORWARD)
        thrust = dot(self.world, 0, block.force, 0) - self.world[2] * GRAVITY
        self.thrust = follow(self.thrust, thrust, span, min(self.age, THRUST_BAND))
        memory = min(self.age + 2.0, THRUST_MEMORY)
        self.thrust_power = follow(self.thrust_power, square(thrust - self.thrust), span, memory)
        self.age = min(self.age + span, 1000.0)

    def begin_speed(self, kalman: Kalman, block: Strapdown) -> None:
        """Start an observation of the forward speed's error."""
        self._face(block, _FORWARD)
        kalman.begin()
        for i in range(3):
            kalman.add(VELOCITY + i, self.world[i])

    def observe_cruise(self, kalman: Kalman, block: Strapdown) -> None:
        """With no measured speed, observe that the vehicle neither speeds up for ever nor backs up fast."""
        span, world = block.elapsed, self.world
        self.begin_speed(kalman, block)
        speed = self.speed + kalman.expected()
        kalman.update(-speed, square(SPEED_BOUND if speed > 0.0 else REVERSE_BOUND) / span)

        thrust = dot(world, 0, block.force, 0) - world[2] * GRAVITY
        kalman.begin()
        kalman.add(ANGLE, -GRAVITY * world[1])
        kalman.add(ANGLE + 1, GRAVITY * world[0])
        for i in range(3):
            kalman.add(ACCEL_BIAS + i, -self.axes[_FORWARD + i])
        density = (
            square(THRUST_FLOOR)
            + THRUST_TIME * self.thrust_power
            + THRUST_NOW_TIME * square(thrust - self.thrust)
        )
        kalman.update(-thrust - kalman.expected(), density / span)

    def tilt(self, east: float, north: float) -> None:
        """The attitude was corrected by this small rotation, which is no change of the true force."""
        self.thrust += GRAVITY * (north * self.world[0] - east * self.world[1])

    def _observe_still(self, kalman: Kalman, block: Strapdown, axis: int, noise: float) -> float:
        """Observe no velocity along the left or the up axis. Gives the squared innovation."""
        state, slip = kalman.state, SLIP + axis - 1
        self._face(block, 3 * axis)
        swing = self._swing(block, axis, self.lever[0] + state[LEVER])
        kalman.begin()
        for i in range(3):
            kalman.add(VELOCITY + i, self.world[i])
        kalman.add(slip, -self.speed)
        kalman.add(
            LEVER, -dot(block.now, 0, self.axes, _UP) if axis == 1 else dot(block.now, 0, self.axes, _LEFT)
        )
        innovation = (
            swing + self.speed * state[slip] - dot(self.world, 0, state, VELOCITY) - kalman.expected()
        )
        kalman.update(innovation, noise + 0.1 * square(innovation))  # a skid or a jump counts for little
        return square(innovation)

    def _swing(self, block: Strapdown, axis: int, ahead: float) -> float:
        """The IMU's velocity about the base along one axis: that part of rate x lever."""
        after, before = (axis + 1) % 3, (axis + 2) % 3
        return dot(block.now, 0, self.axes, 3 * after) * (ahead if before == 0 else self.lever[before]) - dot(
            block.now, 0, self.axes, 3 * before
        ) * (ahead if after == 0 else self.lever[after])

    def _face(self, block: Strapdown, axis: int) -> None:
        for i in range(3):
            self.world[i] = dot(block.matrix, 3 * i, self.axes, axis)
