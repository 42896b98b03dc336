import numpy as np
import pytest

from test.rigs.rotations import scipy_rotation


class Errors:
    """A result against the simulator's truth, by SciPy. Angles are in degrees."""

    def __init__(self, samples, result):
        self.t, self.result = samples.t - samples.t[0], result
        ours, truth = (scipy_rotation(q) for q in (result.wxyz, samples.reference))
        error = truth * ours.inv()
        self.rotvec = error.as_rotvec()
        self.total = np.degrees(error.magnitude())
        self.tilt = np.degrees(np.arccos(np.clip(error.as_matrix()[:, 2, 2], -1, 1)))
        self.yaw = np.degrees(np.unwrap(error.as_euler("ZYX")[:, 0]))

    def rms(self, name, start=5.0, end=np.inf):
        return np.sqrt(np.mean(self.during(name, start, end) ** 2))

    def worst(self, name, start=5.0, end=np.inf):
        return np.abs(self.during(name, start, end)).max()

    def during(self, name, start, end=np.inf):
        values = getattr(self, name) if hasattr(self, name) else getattr(self.result, name)
        return values[(self.t >= start) & (self.t < end)]


@pytest.fixture
def run():
    from attitude_ros.estimation.estimate import estimate_samples

    return lambda samples, **options: Errors(samples, estimate_samples(samples, **options))
