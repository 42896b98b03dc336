"""Runs the filter on a situation's inputs, and scores it."""

from typing import NamedTuple

from attitude_ros import estimate

from .. import attitude_errors as errors
from .situation import Inputs, Situation


class Score(NamedTuple):
    tilt: float  # degrees RMS
    yaw: float
    tilt_inside: float  # the share of rows inside the stated 95 % bound
    yaw_inside: float
    findings: frozenset[str]  # their codes


def score(situation: Situation, inputs: Inputs, *, with_profile: bool = False) -> Score:
    """With the default settings, or with the situation's profile and its speed."""
    options = {"speed": inputs.speed, **(situation.profile or {})} if with_profile else {}
    result = estimate(inputs.t, inputs.gyro, inputs.accel, inputs.mag, **options)
    rows = inputs.t >= situation.start
    wxyz, truth, covariance = result.wxyz[rows], inputs.wxyz[rows], result.covariance[rows]
    tilt, yaw = errors.tilt_error(wxyz, truth), errors.yaw_error(wxyz, truth)
    if inputs.mag is None:
        yaw = errors.wrapped(yaw - yaw[0])
    return Score(
        errors.rms(tilt),
        errors.rms(yaw),
        errors.share_inside(tilt, errors.tilt_sigma(covariance), errors.TILT_BOUND),
        errors.share_inside(yaw, errors.yaw_sigma(covariance), errors.YAW_BOUND),
        frozenset(finding.code for finding in result.findings),
    )
