"""The tilt filter over a stretch, and what it is scored by."""

from __future__ import annotations

from functools import partial

import casadi as ca
import numpy as np

from . import strapdown, tilt, tilt_features
from .algebra import Hold, Kalman, square, wrapped
from .blocks import NOMINAL
from .lanes import Model
from .pool import ABOUT
from .records import Layout, Record

# Below these errors nothing is gained, in rad: a recording's reference has errors of its own.
FLOOR, RECORDED_FLOOR, BIAS_FLOOR = np.radians(0.1), np.radians(0.2), np.radians(0.03)
DRIFT_FLOOR, DRIFT_WEIGHT = np.radians(1.0), 0.2
USUAL_OFFSET = 0.01  # rad/s
FAR_OFF = np.radians(2.5)
CAUTION = 1.2  # the stated variance is this much wider than the fitted data ask: new sensors are less kind
TERMS = Layout(
    scored=1,
    error=1,
    early=1,
    early_error=1,
    typical=1,
    surprise=1,
    bias_error=1,
    rest=1,
    drift=1,
    far_off=1,
    odometry=1,
    variance=1,
)


def model(aided: bool) -> Model:
    return Model(
        tilt.SCHEDULE.layout, ABOUT, state_layout(aided), NOMINAL, TERMS, partial(_scored_step, aided)
    )


def state_layout(aided: bool) -> Layout:
    n = tilt.states(aided).size
    state = (
        Layout(x=n, P=n * (n + 1) // 2, frame=(3, 3), attitude=(3, 3), yaw=1, drift=1, begun=1, known=1)
        | tilt_features.MEMORY
    )
    return state | tilt_features.AID_MEMORY if aided else state


def step(aided: bool, weights: Record, about: Record, state: Record, nominal: Record, hold: Hold) -> Record:
    """Move `state` over one block. Gives the filter's result, with the block and the Kalman filter."""
    kalman, first = Kalman(tilt.states(aided), state.x, state.P), state.age <= 0.0
    tilt.start(kalman, weights, about, first)
    last = state.attitude + first * (2.0 * nominal.axes / nominal.T - nominal.attitude)
    block, frame = strapdown.integrate(kalman, state.frame + first * ca.SX.eye(3), last, nominal, about)
    result = tilt.correct(kalman, state, block, weights, about, hold)
    result.block, result.kalman = block, kalman
    turn = strapdown.rotation(ca.vertcat(result.correction, 0.0))
    kalman["angle"] = 0.0
    state.x, state.P, state.frame, state.attitude = (
        kalman.x,
        kalman.upper,
        turn @ frame,
        turn @ block.attitude,
    )
    return result


def true_yaw(nominal: Record, state: Record) -> ca.SX:
    """The turn from the filter's frame to ENU."""
    off = nominal.truth @ state.attitude.T
    return ca.atan2(off[1, 0] - off[0, 1], off[0, 0] + off[1, 1])


def _scored_step(
    aided: bool, weights: Record, about: Record, state: Record, nominal: Record, hold: Hold
) -> tuple[dict[str, ca.SX], dict[str, ca.SX]]:
    result = step(aided, weights, about, state, nominal, hold)
    error = sum(square(C[2, :] - nominal.truth[2, :]) for C in (result.block.attitude, state.attitude)) / 2.0
    floor = FLOOR + about.recorded * (RECORDED_FLOOR - FLOOR)
    variance = result.variance / CAUTION + about.recorded * RECORDED_FLOOR**2
    # The likelihood of Student's t with thirty degrees of freedom. It fits the variance alone.
    surprise = ca.log(variance) + 16.0 * ca.log(1.0 + hold(error) / variance / 15.0)
    yaw = true_yaw(nominal, state)
    state.drift += state.begun * wrapped(yaw - state.yaw)
    # With no aid, a steady turn at power-up cannot be told from an offset, and must be taken for one.
    state.known = ca.fmax(state.known, ca.fmax(ca.fabs(nominal.resting), ca.fmax(about.recorded, aided)))
    resting = nominal.resting + (1.0 - state.known) * (state.age > 1.0)
    state.yaw, state.begun = yaw, ca.fmax(state.begun, nominal.scored * state.known)
    odds = result.rest_odds
    # To miss the first rest costs the more, the more the gyro is off.
    stake = 1.0 + (state.age < 10.0) * ca.fmin(
        hold(ca.sqrt(square(result.motion.unscaled) + 1e-12)) / USUAL_OFFSET, 10.0
    )
    missed, imagined = ca.fmax(resting, 0.0) * stake, 3.0 * ca.fmax(-resting, 0.0)
    wrong = missed * ca.log(1.0 + 1.0 / odds) + imagined * ca.log(1.0 + odds)
    return vars(state), {
        "scored": nominal.scored,
        "error": nominal.scored * error,
        "early": nominal.early,
        "early_error": nominal.early * error,
        "typical": nominal.scored * 0.5 * ca.log(error + floor**2),
        "surprise": ca.fmax(nominal.scored, nominal.early) * surprise,
        "bias_error": nominal.scored * state.known * square(result.kalman["bias"] - nominal.bias),
        "rest": wrong * (1.0 + 4.0 * (state.age < 10.0)),  # much rests on the first rest
        "far_off": nominal.scored * nominal.T * error**2 / (error**2 + FAR_OFF**4),
        "odometry": nominal.has_yaw_rate,
        "drift": nominal.scored * state.drift**2,
        "variance": result.variance,
    }


def loss(total: Record, about: Record) -> ca.SX:
    """Of one stretch, from its summed TERMS. The ratio to VQF counts for more where we are behind."""
    floor = (FLOOR + about.recorded * (RECORDED_FLOOR - FLOOR)) ** 2
    count = total.scored + 1e-3

    def ratio(ours: ca.SX, peer: ca.SX) -> ca.SX:
        value = 0.5 * ca.log((ours + floor) / (peer + floor))
        behind = ca.fmax(value + 0.2, 0.0)
        return value + 0.6 * behind + 0.3 * behind**2

    return (
        0.8 * ratio(total.error / count, about.peer_tilt)
        + 0.2 * ratio(total.early_error / (total.early + 1e-3), about.peer_early)
        + 0.3 * (total.typical / count - 0.5 * ca.log(about.peer_tilt + floor))
        + 0.05 * total.surprise / (count + total.early)
        + 0.05 * (1.0 - about.recorded) * ca.log(total.bias_error / count / BIAS_FLOOR**2 + 1.0)
        + 0.15 * ca.log(1.0 + total.far_off / 3.0)
        + (DRIFT_WEIGHT + 0.6 * (total.odometry > 0.0)) * 0.5 * ca.log(total.drift / count + DRIFT_FLOOR**2)
        + 1.0 * total.rest / about.blocks
    )
