"""The fit of tilt's network: the core's filter over a stretch, and what it is scored by."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import casadi as ca
import numpy as np

from attitude_ros.core.maths.fitting import detached
from attitude_ros.core.tilt.model import BIAS
from attitude_ros.core.tilt.tilt import Tilt

from .blocks import NOMINAL
from .descent import Source, descend
from .lanes import Runner
from .pool import ABOUT, Stretch
from .records import Array, Layout, Record
from .strapdown import fill_block, listed, matrix_of, rotation
from .tracing import Step
from .weights import Shape

# Below these errors nothing is gained, in rad and rad/s.
FLOOR, BIAS_FLOOR = np.radians(0.1), np.radians(0.03)
FAR_OFF = np.radians(2.5)
CAUTION = 1.5  # the stated variance is this much wider than the simulation asks: real sensors are less kind
TERMS = Layout(
    scored=1,
    error=1,
    early=1,
    early_error=1,
    typical=1,
    surprise=1,
    bias_error=1,
    bias_surprise=1,
    far_off=1,
    variance=1,
)


def shape() -> Shape:
    tilt = Tilt()
    tilt.aided, tilt.block.seconds = True, 0.2
    return Shape.used_by(tilt.describe, tilt.set_noises)


def model(aided: bool) -> Step:
    return Step(partial(_start, aided), _advance, Tilt.__module__, shape().size, ABOUT, NOMINAL, TERMS)


def _start(aided: bool, about: Record) -> Record:
    tilt = Tilt()
    tilt.wheeled, tilt.model.full, tilt.evidence.enabled = about.wheeled, 1.0 - about.reduced, False
    tilt.model.lever, tilt.speed.forward = listed(about.lever), listed(about.forward)
    tilt.model.forget_sensors()
    tilt.restart()
    tilt.aided = aided
    return Record(tilt=tilt, frame=listed(ca.SX.eye(3)), attitude=listed(about.first_attitude))


def _advance(state: Record, about: Record, nominal: Record) -> dict[str, ca.SX]:
    tilt, kalman = state.tilt, state.tilt.model.kalman
    frame = fill_block(tilt, matrix_of(state.frame), matrix_of(state.attitude), nominal, about.usual_bias)
    tilt.model.integrate(tilt.block)
    tilt.describe()
    tilt.set_noises()
    tilt.propagate([], -1)
    tilt.end_propagation([])
    tilt.observe_speed()
    tilt.observe_slip()
    tilt.observe_velocity()
    tilt.observe_cruise()
    tilt.observe_height()
    tilt.finish([])
    attitude, turn = frame @ nominal.attitude, rotation(ca.vertcat(*tilt.correction, 0.0))
    state.frame, state.attitude = listed(turn @ frame), listed(turn @ attitude)

    # A correction reaches the output only over the next block, so the attitude before it is what counts.
    error = ca.sumsqr(attitude[2, :].T - nominal.up)
    variance = tilt.variance / CAUTION
    # The likelihood of Student's t with thirty degrees of freedom. It fits the variance alone.
    surprise = ca.log(variance) + 16.0 * ca.log(1.0 + detached(error) / variance / 15.0)
    bias_error = ca.sumsqr(ca.vertcat(*kalman.x[BIAS : BIAS + 3]) - nominal.bias)
    bias_variance = kalman.total_variance(BIAS, 3) + BIAS_FLOOR**2
    return {
        "scored": nominal.scored,
        "error": nominal.scored * error,
        "early": nominal.early,
        "early_error": nominal.early * error,
        "typical": nominal.scored * 0.5 * ca.log(error + FLOOR**2),
        "surprise": ca.fmax(nominal.scored, nominal.early) * surprise,
        "bias_error": nominal.scored * bias_error,
        "bias_surprise": nominal.scored
        * (ca.log(bias_variance) + 3.0 * ca.log(1.0 + bias_error / bias_variance / 2.0)),
        "far_off": nominal.scored * nominal.T * error**2 / (error**2 + FAR_OFF**4),
        "variance": tilt.variance,
    }


def loss(total: Record, about: Record) -> ca.SX:
    """Of one stretch, from its summed TERMS. The ratio to VQF counts for more where we are behind."""
    count = total.scored + 1e-3

    def ratio(ours: ca.SX, peer: ca.SX) -> ca.SX:
        value = 0.5 * ca.log((ours + FLOOR**2) / (peer + FLOOR**2))
        behind = ca.fmax(value + 0.2, 0.0)
        return value + 0.6 * behind + 0.3 * behind**2

    return (
        0.8 * ratio(total.error / count, about.peer_tilt)
        + 0.2 * ratio(total.early_error / (total.early + 1e-3), about.peer_early)
        + 0.3 * (total.typical / count - 0.5 * ca.log(about.peer_tilt + FLOOR**2))
        + 0.15 * total.surprise / (count + total.early)
        + 0.1 * ca.log(total.bias_error / count / BIAS_FLOOR**2 + 1.0)
        + 0.02 * total.bias_surprise / count
        + 0.15 * ca.log(1.0 + total.far_off / 3.0)
    )


def fit(pool: Sequence[Stretch], builds: Path, steps: int, random: np.random.Generator) -> Array:
    about, tables = np.concatenate([each.about for each in pool]), [each.table for each in pool]
    aided = ABOUT.columns(about)["aided"] > 0
    sources = [
        Source(Runner(model(kind), builds), about, tables, 1.0 * (aided == kind)) for kind in (False, True)
    ]
    return descend(shape(), loss, sources, steps, random)
