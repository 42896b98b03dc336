"""What `attitude calibrate` gains on BROAD's trials with a magnet on the sensor.

    python -m bench.calibration FOLDER

FOLDER holds the recordings of docs/accuracy.md.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from vqf import VQF

from attitude_ros.calibration.file import Calibration
from attitude_ros.estimation.calibration import fit_sensors
from attitude_ros.estimation.estimate import estimate_samples
from attitude_ros.estimation.settings import Settings
from attitude_ros.samples import Samples
from test.rigs.fixtures import angle_deg

# In these trials the magnet is put on at about 42 s and taken off at about 98 s, as the raw field shows.
ATTACHED = (44.0, 97.0)  # s
MIDDLE = sum(ATTACHED) / 2.0


def compare(path: Path, label: str, fit_until: float, score_from: float) -> str:
    trial = np.load(path)
    t = trial["t"]
    gyro, accel, mag, truth = (trial[name].astype(float) for name in ("gyro", "accel", "mag", "wxyz"))
    samples = Samples(np.round(t * 1e9).astype(np.int64), gyro, accel, mag=mag * 1e-6)
    fit = fit_sensors(samples, Settings(), ATTACHED[0], fit_until)["mag"]
    if not fit.values:
        return f"| {path.stem} | {label} | refused: {fit.lines[0]} |"
    calibration = Calibration(**fit.values)
    rows = (t >= ATTACHED[0]) & (t <= ATTACHED[1])
    scored = (trial["scored"] & (t >= score_from) & np.isfinite(truth[:, 0]))[rows]
    raw = samples[rows]
    corrected = replace(raw, mag=(raw.mag - calibration.mag_offset) @ calibration.mag_matrix.T)

    def error(wxyz: np.ndarray) -> str:
        return f"{np.sqrt(np.mean(angle_deg(wxyz[scored], truth[rows][scored]) ** 2)):.1f}°"

    def spread(each: Samples) -> str:
        strength = np.linalg.norm(each.mag[scored], axis=1)
        return f"{strength.std() / strength.mean():.1%}"

    def vqf(each: Samples) -> str:
        return error(VQF(float(np.median(np.diff(t)))).updateBatch(each.gyro, each.accel, each.mag)["quat9D"])

    ours = (error(estimate_samples(raw, calibration=each).wxyz) for each in (None, calibration))
    pairs = (" → ".join(pair) for pair in (map(spread, (raw, corrected)), ours, map(vqf, (raw, corrected))))
    return f"| {path.stem} | {label} | {' | '.join(pairs)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    paths = sorted(folder.rglob("*attached_magnet*.npz"))
    if not paths:
        parser.error(f"{folder} has no trial named *attached_magnet*.npz")
    print("| Trial | Scored on | Spread of the field's strength | Total error | VQF's total error |")
    print("|---|---|---|---|---|")
    for path in paths:
        print(compare(path, "what was fitted", ATTACHED[1], ATTACHED[0]))
        print(compare(path, "the half not fitted", MIDDLE, MIDDLE))


if __name__ == "__main__":
    main()
