"""Heading with no compass on a Husky's bag, against its gyro's integral, which its wheels bear out."""

from pathlib import Path

import numpy as np

from attitude_ros import estimate
from attitude_ros.errors import InputError
from attitude_ros.recordings import open_recording
from test.rigs.attitude_errors import heading_drift

from .measures import Figures
from .trials import Array

BAG = "robot_localization_test1.bag"  # test/test1.bag of cra-ros-pkg/robot_localization


def find_bag(recordings: Path) -> Path | None:
    places = (recordings, recordings.resolve().parent, recordings.resolve().parent / "files" / "bags")
    return next((place / BAG for place in places if (place / BAG).is_file()), None)


def score_bag(path: Path) -> Figures:
    try:
        with open_recording(path) as recording:
            samples = recording.read()
    except InputError as error:
        raise SystemExit(str(error)) from error
    return turns(samples.t, samples.gyro, samples.accel)


def turns(t: Array, gyro: Array, accel: Array) -> Figures:
    """How far a body on level ground has turned by the end, in degrees, whichever way up its IMU is."""
    up = accel.mean(axis=0) / np.linalg.norm(accel.mean(axis=0))
    integral = float(np.degrees(gyro[1:] @ up @ np.diff(t)))
    wxyz = estimate(t, gyro, accel).wxyz
    ours = float(heading_drift(wxyz, wxyz[:1].repeat(len(t), axis=0))[-1])
    return {"turn": ours, "turn_gyro": integral, "turn_apart": abs(ours - integral)}
