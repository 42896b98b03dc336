"""Attitudes at other stamps, a camera's axes, and covariances as ROS messages hold them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation, Slerp

from attitude_ros import geometry as g
from test.rigs.rotations import assert_close, normal


@given(st.integers(0, 1000), st.integers(2, 30))
def test_interpolation_agrees_with_scipy_whatever_the_signs(seed, count):
    random = np.random.default_rng(seed)
    q, t = g.random_quat(count, random), np.cumsum(random.uniform(0.01, 1.0, count))
    at = np.concatenate([t, random.uniform(t[0], t[-1], 20)])
    expected = Slerp(t, Rotation.from_quat(g.xyzw_from_wxyz(q)))(at).as_matrix()
    assert_close(g.dcm_from_quat(g.interpolate_quat(q, t, at)), expected, 1e-12)


def test_stamps_in_nanoseconds_since_1970_lose_nothing():
    epoch = 1_790_000_000_123_456_789
    q = g.interpolate_quat(g.principal_quat([0.0, 1.0], "z"), [epoch, epoch + 100], epoch + 25)
    assert_close(q, g.principal_quat(0.25, "z"), 1e-15)


@pytest.mark.parametrize(("outside", "yaws"), [("hold", [0.0, 0.5]), ("extrapolate", [-0.1, 0.9])])
def test_beyond_the_ends_it_holds_or_goes_on_turning_as_asked(outside, yaws):
    q = g.interpolate_quat(g.principal_quat([0.0, 0.1, 0.5], "z"), [0, 1, 2], [-1, 3], outside)
    assert_close(g.euler_from_quat(q)[:, 2], np.array(yaws), 1e-12)


def test_the_optical_frame_is_the_joint_that_camera_urdfs_have():
    link_from_optical = Rotation.from_euler("xyz", [-np.pi / 2, 0, -np.pi / 2]).as_matrix()
    v, q = normal(5, 3), g.random_quat(5, seed=1)
    assert_close(g.flu_from_optical(v), v @ link_from_optical.T, 1e-15)
    assert_close(g.optical_from_flu(v), v @ link_from_optical, 1e-15)
    optical = g.quat_in_frames(q, body="optical")
    assert_close(g.dcm_from_quat(optical), g.dcm_from_quat(q) @ link_from_optical, 1e-14)
    assert_close(g.quat_from_frames(optical, body="optical"), q, 1e-15)


@pytest.mark.parametrize("shape", [(9,), (36,), (6, 6)], ids=str)
def test_a_covariance_keeps_its_form_and_is_that_of_the_turned_points(shape):
    halves = 1 if shape == (9,) else 2
    points, q = normal(50, 3 * halves) * np.arange(1, 3 * halves + 1), g.random_quat(4, seed=2)
    turns = [block_diag(*[dcm] * halves) for dcm in Rotation.from_quat(g.xyzw_from_wxyz(q)).as_matrix()]
    expected = np.reshape([np.cov(turn @ points.T) for turn in turns], (4, *shape))
    assert_close(g.rotate_covariance(q, np.cov(points.T).reshape(shape).tolist()), expected, 1e-12)
