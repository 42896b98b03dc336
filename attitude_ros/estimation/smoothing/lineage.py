"""The smoothed yaw with no source of north: the history that won in the end, followed back to the start.

A Rauch-Tung-Striebel pass along it gives the gyro's bias, and the yaw is integrated backwards with that bias.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core import trace
from ...core.yaw.histories import (
    COASTED,
    COVARIANCE,
    GYRO_BIAS,
    HISTORY_SIZE,
    ODDS,
    PARENT,
    TURNING,
    YAW,
    YAW_STATES,
)
from ...samples import FloatArray
from .rts import smoothing_gains

_STATES = GYRO_BIAS + 3  # the wheels' errors are of no interest here


class Yaws(NamedTuple):
    """One row for each correction."""

    offset: FloatArray  # rad from tilt's frame
    variance: FloatArray
    bias: FloatArray  # (M, 3) rad/s


class _Span(NamedTuple):
    """What the pass keeps of the span after the one that it is at."""

    parent: int  # where its history was before it
    change: FloatArray  # of its prior, by its own and all later samples
    covariance_change: FloatArray
    prior_covariance: FloatArray
    held: bool  # the body was at rest


class LineageSmoother:
    """Takes the records of one piece after another, from last to first."""

    def __init__(self) -> None:
        self._later: _Span | None = None
        self._up_time = np.zeros(3)  # s, over that span
        self._offset, self._variance, self._bias = 0.0, 0.0, np.zeros(3)
        self._spread = np.inf  # rad² that the other histories still add in the end
        # The filter allows for a drift of the bias when it finds it. It is repaid over the time that it took.
        self._debt, self._coasted = 0.0, 0.0  # rad; s

    def smooth(self, records: FloatArray, restarted: NDArray[np.bool_]) -> Yaws:
        """Nothing passes from a `restarted` correction to the one before."""
        tail = records[:, trace.TRACE_TAIL :]
        result = Yaws(
            *(
                tail[:, at].copy()
                for at in (
                    trace.TAIL_YAW,
                    trace.TAIL_YAW_VARIANCE,
                    np.s_[trace.TAIL_BIAS : trace.TAIL_BIAS + 3],
                )
            )
        )
        for k in range(len(records) - 1, -1, -1):
            if tail[k, trace.TAIL_SPAN]:
                self._enter_span(records[k])
            if self._later is not None:
                result.offset[k], result.bias[k] = self._offset, self._bias
                result.variance[k] = (
                    self._variance + self._spread + tail[k, trace.TAIL_GAIN_VARIANCE] + self._debt**2 / 4.0
                )
                self._step_back(tail[k], self._later.held)
            if restarted[k]:
                self._later = None
        return result

    def _enter_span(self, record: FloatArray) -> None:
        tail, later = record[trace.TRACE_TAIL :], self._later
        at = int(tail[trace.TAIL_BEST]) if later is None else later.parent
        prior, posterior = (
            record[part + at : part + at + HISTORY_SIZE]
            for part in (trace.TRACE_YAW_PRIOR, trace.TRACE_YAW_POSTERIOR)
        )
        change, covariance_change = np.zeros(_STATES), np.zeros((_STATES, _STATES))
        if later is None:
            self._offset, self._spread, self._debt = tail[trace.TAIL_YAW], np.inf, 0.0
        else:
            transition = np.eye(_STATES)
            transition[YAW, GYRO_BIAS:] = -self._up_time
            gain = smoothing_gains((transition @ _covariance(posterior))[None], later.prior_covariance[None])[
                0
            ]
            change, covariance_change = gain @ later.change, gain @ later.covariance_change @ gain.T
            self._debt += later.change[YAW] - change[YAW] + self._up_time @ later.change[GYRO_BIAS:]
        mean, covariance = posterior[:_STATES] + change, _covariance(posterior) + covariance_change
        held = posterior[TURNING] == 0.0 and tail[trace.TAIL_SPAN] == 1.0
        self._later = _Span(
            int(prior[PARENT]),
            mean - prior[:_STATES],
            covariance - _covariance(prior),
            _covariance(prior),
            held,
        )
        self._bias, self._variance, self._coasted = (
            mean[GYRO_BIAS:],
            max(covariance[YAW, YAW], 0.0),
            posterior[COASTED],
        )
        self._spread, self._up_time = min(self._spread, tail[trace.TAIL_YAW_SPREAD]), np.zeros(3)

    def _step_back(self, tail: FloatArray, held: bool) -> None:
        if held:
            self._offset += tail[trace.TAIL_FRAME_TURN]
            return
        up_time = tail[trace.TAIL_UP_TIME : trace.TAIL_UP_TIME + 3]
        left = max(self._coasted - float(np.sqrt(up_time @ up_time)), 0.0)
        repaid = self._debt * (1.0 - (left / self._coasted) ** 2) if self._coasted else 0.0
        self._offset -= tail[trace.TAIL_TAKEN_OFF] - up_time @ self._bias + repaid
        self._debt, self._coasted, self._up_time = self._debt - repaid, left, self._up_time + up_time


def _covariance(history: FloatArray) -> FloatArray:
    return history[COVARIANCE:ODDS].reshape(YAW_STATES, YAW_STATES)[:_STATES, :_STATES]
