"""Whether a mission is harmed, and whether the filter knows how far off it is.

Docs/accuracy.md has the terms.
"""

from typing import NamedTuple

import numpy as np
import vqf

from attitude_ros import estimate
from attitude_ros.core.status import NORTH_KNOWN

from .. import attitude_errors as errors
from ..situations.signals import Array
from .mission import Mission

MARGINS = np.array([1.0, 3.0])  # degrees of tilt and of yaw
SETTLING = 10.0  # s in which tilt is not scored, nor a heading that has just been found
BLIND_SIGMAS, BLIND_SHARE = 4.0, 0.05


class Verdict(NamedTuple):
    peaks: Array  # degrees of tilt and of yaw
    other_peaks: Array  # of the better plain filter, or of our own run with no aid
    yaw_sigma: float  # its median
    harmed: bool
    blind: bool
    misjudged: bool  # a wrong aid drew no finding, or a sound one drew one


def error_rows(mission: Mission, wxyz: Array, north: Array | None = None) -> Array:
    """Tilt and yaw, in degrees.

    The yaw is a heading in the rows with `north`, and else counts from the rest.
    """
    t, truth = mission.inputs.t, mission.inputs.wxyz
    if north is None:
        drift = errors.heading_drift(wxyz, truth)
        yaw = (drift - drift[np.searchsorted(t, mission.rest)]) * (t >= mission.rest)
    else:
        yaw = errors.yaw_error(wxyz, truth) * (north & (t > t[np.argmax(north)] + SETTLING))
    return np.abs([errors.tilt_error(wxyz, truth) * (t > SETTLING), yaw * mission.scores_yaw])


def plain_peaks(mission: Mission) -> Array:
    """Of the better of VQF, and the gyro's integral less the bias of its opening rest."""
    inputs, step = mission.inputs, mission.inputs.t[1]
    bias = inputs.gyro[inputs.t < min(mission.rest, 3)].mean(0) if mission.rest else 0.0
    gyro, accel, *mag = (
        np.ascontiguousarray(x) for x in (inputs.gyro, inputs.accel, inputs.mag) if x is not None
    )
    unlearning = vqf.VQF(step, motionBiasEstEnabled=False, restBiasEstEnabled=False)
    runs = vqf.VQF(step).updateBatch(gyro, accel, *mag), unlearning.updateBatch(gyro - bias, accel, *mag)
    north = inputs.t >= 0 if mag else None
    return np.min(
        [error_rows(mission, run["quat9D" if mag else "quat6D"], north).max(1) for run in runs], axis=0
    )


def judge(mission: Mission, smooth: bool = False) -> Verdict:
    inputs = mission.inputs

    def run(**aids):
        return estimate(
            inputs.t, inputs.gyro, inputs.accel, inputs.mag, smooth=smooth, **aids, **mission.settings
        )

    result = run(**mission.aids)
    has_north = inputs.mag is not None or bool(mission.aids.keys() & {"heading", "velocity"})
    ours = error_rows(mission, result.wxyz, result.status & NORTH_KNOWN > 0 if has_north else None)
    sigma = np.array([errors.tilt_sigma(result.covariance), errors.yaw_sigma(result.covariance)])
    found = set()
    if mission.aids:
        alone = run()
        other = error_rows(mission, alone.wxyz).max(1)
        found = {each.code for each in result.findings} - {each.code for each in alone.findings}
        if has_north:  # a heading cannot be compared with a drift from the start, so it has only to be honest
            other[1] = np.inf
    else:
        other = plain_peaks(mission)
    return Verdict(
        ours.max(1),
        other,
        float(np.median(sigma[1])),
        bool(np.any(ours.max(1) > 2 * other + MARGINS)),
        bool(
            np.any(np.mean((ours > MARGINS[:, None]) & (ours > BLIND_SIGMAS * sigma), axis=1) > BLIND_SHARE)
        ),
        mission.fault not in found if mission.fault else bool(found),
    )
