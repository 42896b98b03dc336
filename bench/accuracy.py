"""Scores us, VQF, offline VQF and imufusion on a folder of recordings with ground truth.

python -m bench.accuracy FOLDER [--trials] [--plot PICTURE]
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from pathlib import Path

import imufusion
import numpy as np

from attitude_ros import estimate, geometry
from attitude_ros.core.states import GRAVITY

from .trials import Array, Trial, heading_drift, load, rms, run_vqf, tilt_error, total_error

FILTERS = ("ours", "helped VQF", "VQF", "imufusion", "ours, smoothed", "helped offline VQF")
CUTS = (0.2, 0.4, 0.6, 0.8)  # shares of a trial's motion at which it is also started
CHI_SQUARE_95 = 5.99  # for two degrees of freedom

Scores = dict[str, dict[str, list[float]]]  # row, column, and a value for each trial


def run_fusion(trial: Trial, mag: Array | None) -> Array:
    """With bias correction, a gain of 0.5, and rejection of 10° errors for up to 5 s."""
    rate = 1.0 / trial.dt
    settings = imufusion.AhrsSettings(rate, imufusion.CONVENTION_NWU, 0.5, 2000.0, 10.0, 10.0, 5.0)
    ahrs, bias = imufusion.Ahrs(), imufusion.Bias().set_settings(imufusion.BiasSettings(rate))
    ahrs.set_settings(settings)
    wxyz = np.empty((len(trial.t), 4))
    for row, (gyro, accel) in enumerate(zip(np.degrees(trial.gyro), trial.accel / GRAVITY, strict=True)):
        if mag is None:
            ahrs.update_no_magnetometer(bias.update(gyro), accel)
        else:
            ahrs.update(bias.update(gyro), accel, mag[row])
        wxyz[row] = ahrs.get_quaternion()
    return geometry.compose(geometry.quat_from_rotvec([0.0, 0.0, np.pi / 2]), wxyz)


def ours(trial: Trial, mag: Array | None = None, **options: object) -> Array:
    return estimate(trial.t, trial.gyro, trial.accel, mag, **options).wxyz


def attitudes(trial: Trial) -> dict[str, tuple[Array, Array | None]]:
    """Each filter's attitudes on six axes and, if the trial has a magnetometer, on nine."""
    mag, absent = trial.mag, trial.mag is None
    runs = (
        (ours(trial), None if absent else ours(trial, mag)),
        run_vqf(trial),
        run_vqf(trial, helped=False),
        (run_fusion(trial, None), None if absent else run_fusion(trial, mag)),
        (ours(trial, smooth=True), None if absent else ours(trial, mag, smooth=True)),
        run_vqf(trial, offline=True),
    )
    return dict(zip(FILTERS, runs, strict=True))


def score(trial: Trial, errors: Scores, checks: Scores) -> None:
    rows, truth, group = trial.scored, trial.wxyz[trial.scored], trial.group
    runs = attitudes(trial)
    for name, (six, nine) in runs.items():
        errors[f"{group} tilt"][name].append(rms(tilt_error(six[rows], truth)))
        if nine is not None:
            errors[f"{group} total"][name].append(rms(total_error(nine[rows], truth)))

    def note(column: str, *values: float) -> None:
        checks[group][column].extend(values)

    result = estimate(trial.t, trial.gyro, trial.accel)
    squared = np.radians(np.linalg.norm(tilt_error(result.wxyz[rows], truth), axis=1)) ** 2
    variance = 0.5 * (result.covariance[rows, 0, 0] + result.covariance[rows, 1, 1])
    note("inside 95 % bound", 100.0 * np.mean(squared <= CHI_SQUARE_95 * variance))
    note("sigma / RMS", np.sqrt(np.median(variance) / np.mean(squared)))
    for name in FILTERS[:2]:
        note(f"drift, {name}", rms(heading_drift(runs[name][0][rows], truth)))
    for cut in (trial.in_motion(share, 5.0) for share in CUTS):
        first = cut.first_seconds
        for name, wxyz in zip(FILTERS[:2], (ours(cut), run_vqf(cut)[0]), strict=True):
            if first.any():
                note(f"start, {name}", rms(tilt_error(wxyz[first], cut.wxyz[first])))
    nine = runs["ours"][1]
    if nine is not None:
        note("tilt added by field", rms(tilt_error(nine[rows], truth)) - errors[f"{group} tilt"]["ours"][-1])
    if trial.speed is not None:
        note("wheeled", rms(tilt_error(ours(trial, motion="wheeled")[rows], truth)))
        note("wheeled, speed", rms(tilt_error(ours(trial, motion="wheeled", speed=trial.speed)[rows], truth)))


def print_table(scores: Scores) -> None:
    columns = list(dict.fromkeys(column for row in scores.values() for column in row))
    print("| |", " | ".join(columns), "|\n|---|" + "--:|" * len(columns))
    for name, row in scores.items():
        print(f"| {name} |", " | ".join(f"{np.mean(row[c]):.2f}" if c in row else "" for c in columns), "|")
    print()


def ratios(errors: Scores, name: str, peer: str) -> Array:
    return np.array([np.mean(row[name]) / np.mean(row[peer]) for row in errors.values()])


def plot(errors: Scores, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes, place = figure.subplots(), np.arange(len(errors))
    for shift, (name, peer) in zip((-0.2, 0.2), (FILTERS[:2], FILTERS[4:]), strict=True):
        bars = axes.barh(place + shift, ratios(errors, name, peer), 0.38, label=f"{name} / {peer}")
        axes.bar_label(bars, fmt="%.2f", padding=2, fontsize=8)
    axes.axvline(1.0, color="black", linewidth=1)
    axes.set(yticks=place, yticklabels=list(errors), xlabel="RMS error as a share of VQF's", xlim=(0, 1.15))
    axes.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--trials", action="store_true", help="also list each trial")
    parser.add_argument("--plot", type=Path, metavar="PICTURE", help="draw the ratios")
    args = parser.parse_args()

    errors: Scores = defaultdict(lambda: defaultdict(list))
    checks: Scores = defaultdict(lambda: defaultdict(list))
    for trial in load(args.folder):
        score(trial, errors, checks)
        for row in (f"{trial.group} tilt", f"{trial.group} total"):
            if args.trials and row in errors:
                print(
                    f"{row:14} {trial.name[:40]:40}", *(f"{errors[row][name][-1]:6.2f}" for name in FILTERS)
                )
    errors = dict(sorted(errors.items(), key=lambda item: item[0].split()[::-1]))
    print("RMS error in degrees, the mean over each set's trials\n")
    print_table(errors)
    for name, peer in (FILTERS[:2], FILTERS[4:]):
        shares = ratios(errors, name, peer)
        print(
            f"{name} / {peer}: geometric mean {np.exp(np.log(shares).mean()):.2f}, worst {shares.max():.2f}"
        )
    print("\nCovariance, heading drift, starts in motion and vehicles\n")
    print_table(checks)
    if args.plot:
        plot(errors, args.plot)


if __name__ == "__main__":
    main()
