"""Writes the tail of the trace."""

from .maths.floats import Floats
from .maths.scalars import square
from .stages import Stages
from .trace import (
    TAIL_BEST,
    TAIL_BIAS,
    TAIL_COMPASS,
    TAIL_DRIFT,
    TAIL_EXPECTED,
    TAIL_FRAME_TURN,
    TAIL_FROM_YAW,
    TAIL_GAIN_VARIANCE,
    TAIL_NORTH,
    TAIL_NORTH_SHIFT,
    TAIL_NORTH_SPREAD,
    TAIL_RETAKEN,
    TAIL_SPAN,
    TAIL_TAKEN_OFF,
    TAIL_TILT_SPREAD,
    TAIL_TILT_STATES,
    TAIL_TILT_UNSEEN,
    TAIL_UP_TIME,
    TAIL_YAW,
    TAIL_YAW_SPREAD,
    TAIL_YAW_VARIANCE,
    TRACE_TAIL,
)


def write_tail(stages: Stages, trace: Floats) -> None:
    """All but what the filter itself knows."""
    tilt, block, yaw, heading, at = stages.tilt, stages.tilt.block, stages.yaw, stages.heading, TRACE_TAIL
    trace[at + TAIL_TILT_STATES], trace[at + TAIL_TILT_SPREAD] = float(tilt.model.kalman.size), tilt.spread
    trace[at + TAIL_TILT_UNSEEN] = tilt.unseen_variance()
    for i in range(3):
        trace[at + TAIL_UP_TIME + i], trace[at + TAIL_BIAS + i] = (
            block.axes[6 + i] * block.seconds,
            yaw.bias[i],
        )
    trace[at + TAIL_TAKEN_OFF], trace[at + TAIL_FRAME_TURN] = (
        yaw.tilt_bias * block.seconds,
        block.rate[2] * block.seconds,
    )
    if stages.span_closed:
        trace[at + TAIL_SPAN] = 1.0 if yaw.steadiness.veer == 0.0 and not yaw.fixed_bias else 2.0
    trace[at + TAIL_BEST], trace[at + TAIL_YAW] = float(yaw.histories.best), yaw.offset
    trace[at + TAIL_YAW_VARIANCE] = yaw.total_variance()
    trace[at + TAIL_YAW_SPREAD], trace[at + TAIL_GAIN_VARIANCE] = (
        yaw.spread,
        yaw.gain_variance * square(yaw.turned),
    )
    trace[at + TAIL_EXPECTED], trace[at + TAIL_FROM_YAW] = 1.0 if heading.expected else 0.0, heading.from_yaw
    trace[at + TAIL_NORTH], trace[at + TAIL_RETAKEN] = (
        float(heading.best_source),
        1.0 if heading.retaken else 0.0,
    )
    trace[at + TAIL_COMPASS] = 1.0 if heading.model.has_field else 0.0
    trace[at + TAIL_NORTH_SPREAD] = heading.variance / (heading.own_variance + 1e-12)
    trace[at + TAIL_NORTH_SHIFT], trace[at + TAIL_DRIFT] = heading.model.shift, heading.model.turn
