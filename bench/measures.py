"""What is measured on one trial. Angles are in degrees, and shares are of one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from attitude_ros import estimate
from attitude_ros.estimation.stream import Estimate
from test.rigs import attitude_errors as errors

from .peers import Attitudes, needs_help, run_madgwick, run_vqf
from .trials import Array, Trial, load_set

START_SHARES = (0.2, 0.4, 0.6, 0.8)  # of a trial's scored part: where the filters are switched on
START_WINDOW = (2.0, 10.0)  # s after that, in which the start is judged
REFERENCE_TILT_ERROR = 0.4  # degrees RMS: what a reference's own vertical may be off by
REFERENCE_DRIFT = 1.0  # degrees RMS: and its heading
NORTH_TIME = 60.0  # s that a GNSS velocity gets to show north
FAR_OFF = 3.0  # degrees: a tilt error that matters to a user
FAR_OFF_SIGMAS = 4.0

Figures = dict[str, float]
Scores = dict[str, dict[str, Figures]]  # by set, then by trial


class Runs:
    """The runs over one trial that several measures share. Each is made when it is first needed."""

    def __init__(self, trial: Trial) -> None:
        self.trial = trial

    @cached_property
    def six_axes(self) -> Estimate:
        return estimate(self.trial.t, self.trial.gyro, self.trial.accel)

    @cached_property
    def nine_axes(self) -> Estimate:
        return estimate(self.trial.t, self.trial.gyro, self.trial.accel, self.trial.mag)

    @cached_property
    def vqf(self) -> Attitudes:
        return run_vqf(self.trial, helped=False)

    @cached_property
    def helped_vqf(self) -> Attitudes:
        return run_vqf(self.trial, helped=True) if needs_help(self.trial) else self.vqf

    def rms(self, error: Callable[[Array, Array], Array], wxyz: Array) -> float:
        rows = self.trial.scored
        return errors.rms(error(wxyz[rows], self.trial.wxyz[rows]))


def tilt(runs: Runs) -> Figures:
    return {
        "tilt": runs.rms(errors.tilt_error, runs.six_axes.wxyz),
        "tilt_vqf": runs.rms(errors.tilt_error, runs.helped_vqf.six_axes),
    }


def start(runs: Runs) -> Figures:
    pairs = []
    for share in START_SHARES:
        cut = runs.trial.in_motion(share, START_WINDOW[1])
        rows = cut.scored & (cut.t >= START_WINDOW[0])
        if rows.any():
            both = estimate(cut.t, cut.gyro, cut.accel).wxyz, run_vqf(cut, helped=False).six_axes
            pairs.append([errors.rms(errors.tilt_error(wxyz[rows], cut.wxyz[rows])) for wxyz in both])
    return dict(zip(("start", "start_vqf"), np.mean(pairs, axis=0).tolist(), strict=True)) if pairs else {}


def drift(runs: Runs) -> Figures:
    return {
        "drift": runs.rms(errors.heading_drift, runs.six_axes.wxyz) + REFERENCE_DRIFT,
        "drift_vqf": runs.rms(errors.heading_drift, runs.vqf.six_axes) + REFERENCE_DRIFT,
    }


def sigma(runs: Runs) -> Figures:
    rows = runs.trial.scored
    error = errors.tilt_error(runs.six_axes.wxyz[rows], runs.trial.wxyz[rows])
    stated = np.hypot(errors.tilt_sigma(runs.six_axes.covariance[rows]), REFERENCE_TILT_ERROR)
    return {
        "tilt": errors.rms(error),
        "tilt_sigma": float(np.median(stated)),
        "tilt_inside": errors.share_inside(error, stated, errors.TILT_BOUND),
        "tilt_far_off": float(np.mean((error > FAR_OFF) & (error > FAR_OFF_SIGMAS * stated))),
    }


def speed(runs: Runs) -> Figures:
    trial = runs.trial
    if trial.speed is None:
        return {}
    figures = {"speed_none": runs.rms(errors.tilt_error, runs.six_axes.wxyz)}
    for motion in ("generic", "wheeled"):
        result = estimate(trial.t, trial.gyro, trial.accel, speed=trial.speed, motion=motion)
        figures[f"speed_{motion}"] = runs.rms(errors.tilt_error, result.wxyz)
    return figures


def velocity(runs: Runs) -> Figures:
    trial = runs.trial
    if trial.velocity is None:
        return {}
    wxyz = estimate(trial.t, trial.gyro, trial.accel, velocity=trial.velocity).wxyz
    late = trial.scored & (trial.t > NORTH_TIME)
    return {
        "velocity_tilt": runs.rms(errors.tilt_error, wxyz),
        "velocity_yaw": errors.rms(errors.yaw_error(wxyz[late], trial.wxyz[late])),
    }


def total(runs: Runs) -> Figures:
    if runs.trial.mag is None:
        return {}
    trial = runs.trial
    fixed = estimate(trial.t, trial.gyro, trial.accel, trial.mag, estimate_iron=False)
    return {
        "total": runs.rms(errors.total_error, runs.nine_axes.wxyz),
        "total_fixed": runs.rms(errors.total_error, fixed.wxyz),
        "total_vqf": runs.rms(errors.total_error, runs.helped_vqf.nine_axes),
    }


def smoothed(runs: Runs) -> Figures:
    trial, offline = runs.trial, run_vqf(runs.trial, helped=True, offline=True)
    six_axes = estimate(trial.t, trial.gyro, trial.accel, smooth=True)
    figures = {
        "tilt": runs.rms(errors.tilt_error, runs.six_axes.wxyz),
        "smoothed_tilt": runs.rms(errors.tilt_error, six_axes.wxyz),
        "drift": drift(runs)["drift"],
        "smoothed_drift": runs.rms(errors.heading_drift, six_axes.wxyz) + REFERENCE_DRIFT,
        "smoothed_tilt_vqf": runs.rms(errors.tilt_error, offline.six_axes),
    }
    if trial.mag is not None:
        nine_axes = estimate(trial.t, trial.gyro, trial.accel, trial.mag, smooth=True)
        figures["total"] = runs.rms(errors.total_error, runs.nine_axes.wxyz)
        figures["smoothed_total"] = runs.rms(errors.total_error, nine_axes.wxyz)
        figures["smoothed_total_vqf"] = runs.rms(errors.total_error, offline.nine_axes)
    return figures


def yaw_sigma(runs: Runs) -> Figures:
    """Over every row that has a truth, scored or not, so that a start that is too sure of itself counts."""
    rows = runs.trial.has_truth
    truth = runs.trial.wxyz[rows]
    error = errors.wrapped(errors.heading_drift(runs.six_axes.wxyz[rows], truth))
    stated = np.hypot(errors.yaw_sigma(runs.six_axes.covariance[rows]), REFERENCE_DRIFT)
    figures = _yaw_figures("coast", error, stated)
    if runs.trial.mag is not None:
        error = errors.yaw_error(runs.nine_axes.wxyz[rows], truth)
        figures |= _yaw_figures("yaw", error, errors.yaw_sigma(runs.nine_axes.covariance[rows]))
    return figures


def madgwick(runs: Runs) -> Figures:
    six_axes = run_madgwick(runs.trial, None)
    figures = {
        "tilt_madgwick": runs.rms(errors.tilt_error, six_axes),
        "drift_madgwick": runs.rms(errors.heading_drift, six_axes) + REFERENCE_DRIFT,
    }
    if runs.trial.mag is not None:
        figures["total_madgwick"] = runs.rms(errors.total_error, run_madgwick(runs.trial, runs.trial.mag))
    return figures


def _yaw_figures(name: str, error: Array, stated: Array) -> Figures:
    return {
        name: errors.rms(error),
        f"{name}_sigma": float(np.median(stated)),
        f"{name}_inside": errors.share_inside(error, stated, errors.YAW_BOUND),
    }


MEASURES: dict[str, Callable[[Runs], Figures]] = {
    measure.__name__: measure
    for measure in (tilt, start, drift, sigma, speed, velocity, total, smoothed, yaw_sigma, madgwick)
}


def score_trial(trial: Trial, measures: Sequence[str]) -> Figures:
    runs = Runs(trial)
    return {key: value for name in measures for key, value in MEASURES[name](runs).items()}


def score_sets(folder: Path, sets: Sequence[str], measures: Sequence[str]) -> Scores:
    return {
        name: {trial.name: score_trial(trial, measures) for trial in load_set(folder / name)} for name in sets
    }
