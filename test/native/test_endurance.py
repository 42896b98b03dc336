"""A day in single precision. One simulated hour runs 24 times; the last is held against the first."""

import numpy as np
import pytest

from attitude_ros import geometry
from attitude_ros.simulation import simulator
from test.rigs.exported_c import rows_of

RATE, HOUR = 200, 3600  # Hz, s
# At rest nothing can be learnt, so all hours tie, and one hour's RMS differs from another's by up to 5 %.
SCATTER = 0.1


def wave(t, period):
    """Every period divides the hour, so the motion joins up with itself."""
    return np.sin(2 * np.pi * t / period)


def swaying_wxyz(t):
    roll = 0.6 * wave(t, 4) + 0.5 * wave(t, 45)
    pitch = 0.4 * wave(t, 7.2) + 0.4 * wave(t, 100)
    yaw = 0.8 * wave(t, 9) + 2 * np.pi * t / 120
    return geometry.quat_from_euler(np.stack([roll, pitch, yaw], axis=-1))


def swaying_velocity(t):
    return 0.4 * np.stack([wave(t, 3), wave(t, 5), wave(t, 2.4)], axis=-1)


MOTIONS = {
    "rest": simulator.rest((0.3, -0.2, 1.0)),
    "motion": simulator.Motion(swaying_wxyz, swaying_velocity),
}


@pytest.fixture(scope="module", params=MOTIONS)
def hour(request):
    samples = simulator.simulate(MOTIONS[request.param], HOUR, rate=RATE, sensor=simulator.CONSUMER, mag=True)
    return samples[: HOUR * RATE]


def rms_error_deg(wxyz, truth, axes):
    """With no magnetometer nothing holds the heading, so the error is that of the tilt."""
    if axes == 9:
        errors = geometry.quat_distance(wxyz, truth)
    else:
        ups = [geometry.quat_rotate(geometry.quat_inverse(q), [0.0, 0.0, 1.0]) for q in (wxyz, truth)]
        errors = np.linalg.norm(ups[0] - ups[1], axis=1)
    return np.degrees(np.sqrt(np.mean(errors**2)))


@pytest.mark.parametrize("axes", [6, 9])
def test_the_24th_hour_in_float_is_as_good_as_the_first(in_float, hour, axes):
    rows = rows_of(hour, 1 / RATE)
    if axes == 6:
        rows[:, 8:11] = np.nan
    wxyz, covariance = in_float(rows, passes=24)
    first, last = (rms_error_deg(half, hour.reference, axes) for half in np.split(wxyz, 2))
    print(f"RMS error: {first:.4f}° in the first hour, {last:.4f}° in the last")

    assert np.abs(np.linalg.norm(wxyz, axis=1) - 1).max() < 1e-5
    assert np.linalg.eigvalsh(covariance[::-RATE]).min() > 0
    assert first < 1.0
    assert last <= first * (1 + SCATTER)
