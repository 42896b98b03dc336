"""The steps in which the Kalman filter for roll and pitch folds in a block. See docs/filter.md."""

from ..maths.fitting import detached, is_active
from ..maths.floats import Floats, zeros
from ..maths.kalman import TRACE_POSTERIOR, TRACE_PRIOR
from ..maths.network import Network, probability
from ..maths.rotation import dot
from ..maths.scalars import square
from .aid import AIDED_STATES, COURSE
from .bias_evidence import BiasEvidence
from .block import Block
from .features import LEVEL_RATE, Features
from .model import (
    ANGLE,
    ANGLE_NOISE,
    BIAS,
    CLIMB,
    CLIMB_NOISE,
    CRUISE,
    DRAG_ODDS,
    FORWARD_ODDS,
    REDUCED_STATES,
    SPREAD,
    TILT_OUTPUTS,
    TRANSIENT,
    TRANSIENT_NOISE,
    UNAIDED_OUTPUTS,
    UNAIDED_STATES,
    USUAL_NOISES,
    Model,
)
from .speed import Speed
from .velocity import Velocity
from .weights import WEIGHTS

LEAST_TILT_VARIANCE = 1e-5  # rad², about each axis
# Users get this on top: a cheap accelerometer's offset and misalignment, which rest alone cannot show.
_UNSEEN_VARIANCE = 5.5e-5  # rad²
_SHOWING_RATE = 0.03  # (rad/s)² about the level axes, at which half of that is shown
_FAR_OFF = 9.0  # variances, beyond which a measured bias replaces tilt's own


class Tilt:
    """Its steps stand in the order in which they are taken."""

    def __init__(self) -> None:
        # Settings.
        self.wheeled: float = 0.0  # 1 if the body goes where it points
        self.fixed_bias: bool = False
        self.gyro_noise: float = 0.0  # rad/s/√Hz that the gyro has at least

        self.block: Block = Block()
        self.model: Model = Model()
        self.features: Features = Features()
        self.network: Network = Network()
        self.evidence: BiasEvidence = BiasEvidence()
        self.speed: Speed = Speed()
        self.velocity: Velocity = Velocity()
        self.aided: bool = False  # either of them has been given
        self.unmeasured: float = 1.0  # 0 once either has been observed
        # The bias about the vertical, as the yaw stage has just measured it.
        self.measured_bias: float = 0.0  # rad/s
        self.measured_bias_variance: float = 0.0
        self.measured_bias_weight: float = 0.0  # 1 if it has, and else 0
        # Of the last correction.
        self.misfit: float = 0.0  # (m/s)²: the squared residual of the transient
        self.correction: Floats = zeros(2)  # rad
        self.spread: float = 1.0
        self.variance: float = 0.0  # rad², of the whole tilt error, as users get it

    def restart(self) -> None:
        """Forget the motion, and keep what was learnt of the sensors."""
        model = self.model
        model.kalman.size = UNAIDED_STATES if is_active(model.full) else REDUCED_STATES
        model.forget_motion()
        self.speed.forget(model)
        self.velocity.forget(model)
        self.speed.aid.restart()
        self.velocity.aid.restart()
        self.features.restart()
        self.network.clear()
        self.evidence.clear()
        self.aided, self.unmeasured, self.measured_bias_weight, self.spread = False, 1.0, 0.0, 1.0

    def measure_bias(self, bias: float, variance: float) -> None:
        """A later stage knows the bias about the vertical. The next block observes it."""
        self.measured_bias, self.measured_bias_variance, self.measured_bias_weight = bias, variance, 1.0

    def describe(self) -> None:
        """Give the network its features, once the model has integrated the block."""
        block, model, features, network = self.block, self.model, self.features, self.network
        model.allow_for_unseen(block)
        features.follow_track(model.kalman, block, self.speed.forward)
        features.describe(network, model.kalman, block)
        network.add(self.wheeled)
        if self.aided:
            self._describe_aids()

    def begin_noises(self) -> None:
        """Half of the next step's work, which that does itself otherwise."""
        self.network.sum_features(WEIGHTS, TILT_OUTPUTS, self._outputs(), self.network.count >> 1)

    def set_noises(self) -> None:
        """Have the network judge the motion."""
        network = self.network
        network.run(WEIGHTS, USUAL_NOISES, TILT_OUTPUTS, self._outputs())
        network.noises[ANGLE_NOISE] = max(network.noises[ANGLE_NOISE], square(self.gyro_noise))

    def propagate(self, trace: Floats, trace_at: int) -> None:
        block, model, kalman, noises = self.block, self.model, self.model.kalman, self.network.noises
        kalman.begin_trace(trace, trace_at)
        model.linearise_large_error(block, noises)
        model.propagate_errors(block, noises, trace)
        if self.aided:
            self._propagate_aids(trace)

    def end_propagation(self, trace: Floats) -> None:
        """It also observes a bias that the yaw stage has measured."""
        block, model, kalman, noises = self.block, self.model, self.model.kalman, self.network.noises
        model.turn_cruise(block, noises, trace)
        self.features.choose_track(max(self.wheeled, probability(noises[FORWARD_ODDS])))
        model.add_noises(block, noises, self.features.chosen)
        model.fade_constants(block, self.features.slow[LEVEL_RATE], trace)
        if is_active(self.measured_bias_weight):
            self._allow_for_measured_bias()
        if self.fixed_bias:
            kalman.fix(BIAS, 3)
        kalman.write_trace(trace, TRACE_PRIOR)
        if is_active(self.measured_bias_weight):
            kalman.add_axis(BIAS, 1.0, block.axes, 6)
            kalman.observe(self.measured_bias, self.measured_bias_variance + 1e-10, self.measured_bias_weight)
        self.evidence.begin(kalman)

    def observe_speed(self) -> None:
        block, model, noises, speed = self.block, self.model, self.network.noises, self.speed
        if self.aided and is_active(speed.aid.weight):
            speed.observe_scale(model, block.seconds)
            self.evidence.note(model.kalman)
            speed.observe_along(model, block, noises)
            self.evidence.note(model.kalman)

    def observe_slip(self) -> None:
        if self.aided and is_active(self.speed.aid.weight):
            self.speed.observe_across(self.model, self.block, self.network.noises)
            self.evidence.note(self.model.kalman)

    def observe_velocity(self) -> None:
        block, model, velocity = self.block, self.model, self.velocity
        if self.aided and is_active(velocity.aid.weight):
            velocity.observe_length(model, block.seconds)
            for axis in range(2):
                velocity.observe(model, block, self.network.noises, axis)
                self.evidence.note(model.kalman)

    def observe_cruise(self) -> None:
        """A body keeps to its cruise."""
        block, model, kalman, noises = self.block, self.model, self.model.kalman, self.network.noises
        by_drag, self.misfit = probability(noises[DRAG_ODDS]), 0.0
        for axis in range(2):
            value = model.add_transient(axis, block, by_drag * self.features.thrust_error[axis])
            self.misfit += square(value - kalman.expected())
            kalman.observe(value, noises[TRANSIENT_NOISE] / block.seconds, 1.0)
            self.evidence.note(kalman)

    def observe_height(self) -> None:
        """And it keeps to its height."""
        block, kalman, noises = self.block, self.model.kalman, self.network.noises
        kalman.add(CLIMB, 1.0)
        kalman.observe(0.0, noises[CLIMB_NOISE] / block.seconds, 1.0)
        correction = square(kalman.x[ANGLE]) + square(kalman.x[ANGLE + 1])
        self.features.note_correction(self.misfit, noises[TRANSIENT_NOISE], correction, block.seconds)

    def finish(self, trace: Floats) -> None:
        """Move the estimated error into `correction`, which the caller applies to the attitude."""
        kalman, x = self.model.kalman, self.model.kalman.x
        kalman.write_trace(trace, TRACE_POSTERIOR)
        self.model.bound_constants()
        self.correction[0], self.correction[1], x[ANGLE], x[ANGLE + 1] = x[ANGLE], x[ANGLE + 1], 0.0, 0.0
        self.spread, self.measured_bias_weight = self.network.noises[SPREAD], 0.0
        self.variance = (detached(kalman.total_variance(ANGLE, 2)) + 2.0 * LEAST_TILT_VARIANCE) * self.spread

    def unseen_variance(self) -> float:
        return _UNSEEN_VARIANCE / (1.0 + self.features.slow[LEVEL_RATE] / _SHOWING_RATE)

    def is_vehicle(self) -> bool:
        """Whether the body travels, and mostly along one axis of its own."""
        x, track = self.model.kalman.x, self.features.chosen if self.wheeled > 0.0 else self.features.track
        return square(track[0]) + square(track[1]) > 0.5 and square(x[CRUISE]) + square(x[CRUISE + 1]) > 0.05

    def _outputs(self) -> int:
        return TILT_OUTPUTS if self.aided else UNAIDED_OUTPUTS

    def _describe_aids(self) -> None:
        block, model, speed, velocity = self.block, self.model, self.speed, self.velocity
        model.kalman.size = AIDED_STATES
        if is_active(self.unmeasured):
            speed.start_cruise(model, self.unmeasured * speed.aid.weight)
            velocity.start_cruise(model, self.unmeasured * velocity.aid.weight)
            self.unmeasured *= 1.0 - max(speed.aid.weight, velocity.aid.weight)
        if is_active(speed.aid.weight):
            speed.compare(model, block)
        if is_active(velocity.aid.weight):
            velocity.compare(model, block)
        speed.aid.describe(self.network, block.seconds)
        velocity.aid.describe(self.network, block.seconds)

    def _propagate_aids(self, trace: Floats) -> None:
        """The frame has no yaw error by definition, so a vertical bias turns what is fixed in the world.

        Only a measured velocity is sure enough to show that.
        """
        model, kalman, x, axes = self.model, self.model.kalman, self.model.kalman.x, self.block.axes
        seconds, noises = self.block.seconds, self.network.noises
        measured = seconds * max(self.speed.aid.freshness, self.velocity.aid.freshness)
        for i in range(2):
            sign = 1.0 if i == 1 else -1.0
            kalman.add_axis(BIAS, sign * measured * (x[TRANSIENT + 1 - i] + x[CRUISE + 1 - i]), axes, 6)
            kalman.couple(TRANSIENT + i, trace)
            kalman.add_axis(BIAS, sign * seconds * x[COURSE + 1 - i], axes, 6)
            kalman.couple(COURSE + i, trace)
        self.speed.add_noises(model, noises, seconds)
        self.velocity.add_noises(model, noises, seconds)

    def _allow_for_measured_bias(self) -> None:
        """A bias that is far from tilt's own replaces it, and leaves the other states alone."""
        kalman, axes = self.model.kalman, self.block.axes
        misfit = square(self.measured_bias - dot(axes, 6, kalman.x, BIAS))
        excess = max(
            misfit - _FAR_OFF * (kalman.variance_along(BIAS, axes, 6) + self.measured_bias_variance), 0.0
        )
        kalman.add_variance_along(BIAS, self.measured_bias_weight * excess, axes[6], axes[7], axes[8])
