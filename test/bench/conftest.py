import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation


@pytest.fixture
def recordings(tmp_path):
    """Two sets of a level sensor at rest, whose truth claims a roll of 5°: every filter is 5° off."""
    rng, rows = np.random.default_rng(0), 2000
    truth = Rotation.from_euler("x", 5, degrees=True).as_quat()[[3, 0, 1, 2]]
    for name in ("kitti", "my_robot"):
        (tmp_path / "recordings" / name).mkdir(parents=True)
        np.savez(
            tmp_path / "recordings" / name / "rest.npz",
            t=100.0 + np.arange(rows) / 100,
            gyro=rng.normal(0, 1e-3, (rows, 3)),
            accel=rng.normal((0, 0, 9.81), 0.01, (rows, 3)),
            mag=rng.normal((0, 20, -44), 0.1, (rows, 3)),
            speed=np.zeros(rows),
            wxyz=np.tile(truth, (rows, 1)),
            scored=np.arange(rows) >= 500,
            meta=json.dumps({}),
        )
    return tmp_path / "recordings"
