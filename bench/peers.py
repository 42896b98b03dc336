"""The filters that ours is compared with."""

from typing import NamedTuple

import numpy as np
import vqf

from attitude_ros import geometry
from attitude_ros.estimation.settings import Settings
from attitude_ros.evaluation.peers import Peers
from attitude_ros.samples import Samples

from .trials import Array, Trial

MADGWICK_GAIN = 0.1  # imu_filter_madgwick's default
VQF_BIAS_LIMIT = np.radians(2.0)  # rad/s: VQF learns no bias beyond this


class Attitudes(NamedTuple):
    six_axes: Array
    nine_axes: Array  # the same as on six, if the trial has no magnetometer


def needs_help(trial: Trial) -> bool:
    return bool(np.linalg.norm(trial.gyro_bias) > VQF_BIAS_LIMIT)


def run_vqf(trial: Trial, *, helped: bool, offline: bool = False) -> Attitudes:
    """With its defaults. Helped, it has a gyro bias that is beyond its limit removed first."""
    gyro = trial.gyro - trial.gyro_bias if helped and needs_help(trial) else trial.gyro
    if offline:
        result = vqf.offlineVQF(gyro, trial.accel, trial.mag, trial.dt)
    else:
        result = vqf.VQF(trial.dt).updateBatch(gyro, trial.accel, trial.mag)
    return Attitudes(result["quat6D"], result["quat6D" if trial.mag is None else "quat9D"])


def run_madgwick(trial: Trial, mag: Array | None) -> Array:
    """In ENU, where its own world has x to the north."""
    samples = Samples(
        stamp_ns=np.round(trial.t * 1e9).astype(np.int64), gyro=trial.gyro, accel=trial.accel, mag=mag
    )
    wxyz = Peers(Settings(), trial.dt, MADGWICK_GAIN).run(samples, trial.t)[:, :4]
    return geometry.quat_multiply(geometry.principal_quat(np.pi / 2, "z"), wxyz)
