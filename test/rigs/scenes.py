"""Simulated recordings for the tests of check, calibrate and the report."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from attitude_ros.samples import Samples
from attitude_ros.simulation import simulator as sim

HARD_IRON = np.array([30e-6, -20e-6, 55e-6])  # T
SOFT_IRON = np.array([[1.15, 0.08, 0.05], [0.08, 0.9, -0.06], [0.05, -0.06, 1.0]])
UNCALIBRATED = replace(
    sim.CONSUMER,
    hard_iron=HARD_IRON,
    soft_iron=SOFT_IRON,
    accel_scale=(1.03, 0.97, 1.01),
    accel_bias=(0.2, -0.3, 0.5),
)
# Roll, pitch and yaw in degrees. A hand never gets them quite square.
SIX_SIDES = [(2, 1, 0), (93, -2, 40), (181, 3, 100), (-88, 2, 170), (5, 87, -90), (-4, -86, 30)]


def poses(degrees: list[tuple[float, float, float]], hold: float = 3.0) -> sim.Motion:
    """Rest in each attitude for `hold` seconds, and take one more to turn to the next."""
    rests = Rotation.from_euler("xyz", degrees, degrees=True)

    def wxyz(t: np.ndarray) -> np.ndarray:
        index, phase = np.divmod(np.maximum(t, 0.0), hold + 1.0)
        here, there = (rests[np.minimum(index + k, len(rests) - 1).astype(int)] for k in (0, 1))
        share = (1.0 - np.cos(np.pi * np.maximum(phase - hold, 0.0))) / 2.0
        turned = here * Rotation.from_rotvec((here.inv() * there).as_rotvec() * share[:, None])
        return np.roll(turned.as_quat(), 1, axis=1)

    return sim.Motion(wxyz, lambda t: np.zeros((len(t), 3)))


def full_calibration(rate: float = 50.0) -> Samples:
    """Six sides, and then every direction."""
    sides = sim.simulate(poses([*SIX_SIDES, (0, 0, 0)]), 24.0, rate=rate, sensor=UNCALIBRATED, mag=True)
    waved = sim.simulate(sim.tumble(4.0, seed=1), 60.0, rate=rate, sensor=UNCALIBRATED, mag=True)
    return Samples.concatenate([sides, replace(waved, stamp_ns=waved.stamp_ns + 24_000_000_000)])


def write_table(path: Path, samples: Samples) -> str:
    """A CSV file whose header claims SI units."""
    signals = {"gyro_{} (rad/s)": samples.gyro, "accel_{} (m/s^2)": samples.accel, "mag_{} (T)": samples.mag}
    signals = {name: values for name, values in signals.items() if values is not None}
    header = ",".join(["time (s)", *(name.format(axis) for name in signals for axis in "xyz")])
    rows = np.column_stack([samples.stamp_ns * 1e-9, *signals.values()])
    np.savetxt(path, rows, fmt="%.9g", delimiter=",", header=header, comments="")
    return str(path)
