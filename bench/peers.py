"""The filters that ours is compared with."""

from typing import NamedTuple

import numpy as np
import vqf

from .trials import Array, Trial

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
