"""The heading filter over a stretch that tilt has run over, and what it is scored by."""

from __future__ import annotations

from functools import partial

import casadi as ca
import numpy as np

from . import heading, tilt, tilt_loss
from .algebra import Hold, Kalman, square, wrapped
from .blocks import NOMINAL
from .lanes import Model
from .pool import ABOUT
from .records import Layout, Record

# Below these errors nothing is gained, in rad.
FLOOR, RECORDED_FLOOR, BIAS_FLOOR = np.radians(0.5), np.radians(0.7), np.radians(0.03)
CAUTION = 1.5  # as tilt's, and more, as its likelihood forgives more
SETTLING = 3.0  # s
HANDED = heading.BLOCK | Layout(true_yaw=1, true_bias=3, scored=1, judged=1, at_rest=1)
# With no source of true north, the error counts from the start, or from the first scored block.
USE = Layout(compass=1, north=1, from_start=1, recorded=1, peer=1)
STATE = (
    Layout(
        x=heading.STATES.size,
        P=heading.STATES.size * (heading.STATES.size + 1) // 2,
        zero=1,
        begun=1,
        off=1,
        still=1,
    )
    | heading.MEMORY
)
TERMS = Layout(
    scored=1, error=1, typical=1, judged=1, surprise=1, bias_error=1, creep=1, variance=1, signed=1
)


def handover(aided: bool) -> Model:
    """The tilt filter, with HANDED as its outputs."""
    return Model(
        tilt.SCHEDULE.layout,
        ABOUT,
        tilt_loss.state_layout(aided),
        NOMINAL,
        HANDED,
        partial(_tilt_step, aided),
    )


def _tilt_step(
    aided: bool, weights: Record, about: Record, state: Record, nominal: Record, hold: Hold
) -> tuple[dict[str, ca.SX], dict[str, ca.SX]]:
    result = tilt_loss.step(aided, weights, about, state, nominal, hold)
    true_yaw = tilt_loss.true_yaw(nominal, state)
    return vars(state), vars(result.block) | tilt.handover(result.kalman, state, result.block, result) | {
        "heading": true_yaw + nominal.heading_error,
        "true_yaw": true_yaw,
        "true_bias": nominal.bias,
        "at_rest": nominal.resting > 0.0,
        "judged": ca.fmax(nominal.scored, nominal.early),
    }


def model() -> Model:
    return Model(heading.SCHEDULE.layout, USE, STATE, HANDED, TERMS, _scored_step)


def _scored_step(
    weights: Record, use: Record, state: Record, block: Record, hold: Hold
) -> tuple[dict[str, ca.SX], dict[str, ca.SX]]:
    kalman, first = Kalman(heading.STATES, state.x, state.P), state.age <= 0.0
    block.has_field *= use.compass
    result = heading.correct(kalman, state, block, weights, hold)
    state.x, state.P = kalman.x, kalman.upper
    off = heading.offset(kalman, state) - block.true_yaw
    state.zero += (1.0 - state.begun) * (
        use.from_start * first * -block.true_yaw + (1.0 - use.from_start) * (off - state.zero)
    )
    # With nothing to show north, a parked robot's heading must stand still.
    state.still = (state.still + block.T) * block.at_rest
    creep = (1.0 - use.north) * (state.still > SETTLING) * ca.sqrt((off - state.off) ** 2 + 1e-9)
    state.off = off
    state.begun = ca.fmax(state.begun, block.scored)
    signed = use.north * wrapped(off) + (1.0 - use.north) * (off - state.zero)
    floor = FLOOR + use.recorded * (RECORDED_FLOOR - FLOOR)
    # Until an outside source has shown north, only a compass can be blamed.
    known = ca.fmax(
        ca.fmax(use.compass, 1.0 - use.north),
        ca.fmax(state.followed, block.has_course * (block.course_variance < 0.02)),
    )
    scored, judged = block.scored * known, block.judged * known
    variance = result.variance / CAUTION + use.recorded * (1.0 - use.north) * RECORDED_FLOOR**2
    return vars(state), {
        "scored": scored,
        "error": scored * signed**2,
        "typical": scored * 0.5 * ca.log(signed**2 + floor**2),
        "judged": judged,
        # The likelihood of Student's t with eight degrees of freedom. It fits the variance alone.
        "surprise": judged * (ca.log(variance) + 9.0 * ca.log(1.0 + hold(signed**2) / variance / 8.0)),
        "bias_error": scored * square(block.bias + kalman["bias"] - block.true_bias),
        "variance": result.variance,
        "creep": creep,
        "signed": signed,
    }


def loss(total: Record, use: Record) -> ca.SX:
    floor = (FLOOR + use.recorded * (RECORDED_FLOOR - FLOOR)) ** 2
    count = total.scored + 1e-3
    ratio = 0.5 * ca.log((total.error / count + floor) / (use.peer + floor))
    behind = ca.fmax(ratio + 0.1, 0.0)
    return (
        0.7 * (ratio + 0.6 * behind + 0.2 * behind**2)
        + 0.5 * total.typical / count
        + 0.5 * ca.log(1.0 + total.creep / RECORDED_FLOOR)
        + 0.06 * total.surprise / (total.judged + 1e-3)
        + 0.1 * (1.0 - use.recorded) * ca.log(total.bias_error / count / BIAS_FLOOR**2 + 1.0)
    )
