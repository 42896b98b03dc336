"""Conversions against SciPy, transforms3d and closed forms."""

import numpy as np
import pytest
import transforms3d
from scipy.spatial.transform import Rotation

from attitude_ros import geometry as g
from test.rigs.rotations import (
    NEARNESS,
    REPRESENTATIONS,
    SOME_REPRESENTATIONS,
    assert_close,
    assert_same_attitude,
    hard_quats,
    lock_angles,
    normal,
    ordinary_attitudes,
    ordinary_quats,
    scipy_axes,
    scipy_rotation,
    wxyz_of,
)

HARD = hard_quats()
# At exactly 180° either direction of the axis is right.
SHORT_OF_HALF_A_TURN = HARD[np.abs(HARD[:, 0]) > 1e-14]
every_convention = pytest.mark.parametrize("axes", g.EULER_AXES)


def test_the_conventions_are_the_24_of_transforms3d():
    assert sorted(g.EULER_AXES) == sorted(transforms3d.euler._AXES2TUPLE)


def test_matrices_agree_with_scipy_and_transforms3d():
    dcm = scipy_rotation(HARD).as_matrix()
    assert_close(g.dcm_from_quat(HARD), dcm, 2e-15)
    assert_close(g.dcm_from_quat(HARD), [transforms3d.quaternions.quat2mat(q) for q in HARD])
    assert_same_attitude(g.quat_from_dcm(dcm), HARD, 2e-15)
    assert_same_attitude(g.quat_from_dcm(dcm), np.array([transforms3d.quaternions.mat2quat(m) for m in dcm]))
    assert (g.quat_from_dcm(dcm)[:, 0] >= 0).all()


def test_a_batch_of_many_blocks_agrees_with_scipy_in_every_row():
    p, q = ordinary_quats(10_001, seed=1), ordinary_quats(10_001, seed=2)
    rotation = scipy_rotation(q)
    assert_close(g.dcm_from_quat(q), rotation.as_matrix())
    assert_same_attitude(g.quat_from_dcm(rotation.as_matrix()), q)
    assert_close(g.euler_from_quat(q), rotation.as_euler("xyz"))
    assert_same_attitude(g.quat_from_euler(rotation.as_euler("xyz")), q)
    assert_same_attitude(g.quat_multiply(p, q), wxyz_of(scipy_rotation(p) * rotation))
    assert_close(g.quat_rotate(q, p[:, :3]), rotation.apply(p[:, :3]))


@pytest.mark.parametrize("scale", [1e-50, 0.5, -3.0, 1e50])
@pytest.mark.parametrize("target", ["dcm", "rotvec", "angle_axis", "gibbs", "mrp", "sxyz", "rzxz"])
def test_the_length_and_sign_of_a_quaternion_do_not_matter(scale, target):
    q = ordinary_attitudes("quat")
    assert_close(g.convert(scale * q, "quat", target), g.convert(q, "quat", target))
    assert_close(g.euler_from_quat(scale * q), g.euler_from_quat(q))
    assert_close(g.dcm_from_quat(scale * q), g.dcm_from_quat(q))


def test_a_matrix_printed_to_three_decimals_gives_its_nearest_rotation():
    rounded = np.round(scipy_rotation(HARD).as_matrix(), 3)
    left, _, right = np.linalg.svd(rounded)
    assert_close(g.dcm_from_quat(g.quat_from_dcm(rounded)), left @ right, 1e-6)


def test_rotation_vectors_agree_with_scipy():
    rotation = scipy_rotation(SHORT_OF_HALF_A_TURN)
    assert_close(g.rotvec_from_quat(SHORT_OF_HALF_A_TURN), rotation.as_rotvec())
    assert_close(g.rotvec_from_dcm(rotation.as_matrix()), rotation.as_rotvec())
    rotvec = np.concatenate([rotation.as_rotvec(), 5 * normal(50, 3)])
    assert_same_attitude(g.quat_from_rotvec(rotvec), wxyz_of(Rotation.from_rotvec(rotvec)))
    assert_close(g.dcm_from_rotvec(rotvec), Rotation.from_rotvec(rotvec).as_matrix())


@pytest.mark.parametrize("size", [1e-300, 1e-160, 1e-30, 1e-16])
@pytest.mark.parametrize("representation", ["quat", "dcm", "gibbs", "mrp", "cayley_klein", "sxyz"])
def test_a_tiny_rotation_keeps_all_its_digits(size, representation):
    rotvec = size * np.array([1.0, -2.0, 3.0])
    back = g.convert(g.convert(rotvec, "rotvec", representation), representation, "rotvec")
    np.testing.assert_allclose(back, rotvec, rtol=1e-14)


def test_angle_axis_agrees_with_scipy_and_transforms3d():
    angle, axis = g.angle_axis_from_quat(SHORT_OF_HALF_A_TURN)
    assert_close(angle[:, None] * axis, scipy_rotation(SHORT_OF_HALF_A_TURN).as_rotvec())
    assert_close(np.linalg.norm(axis, axis=1), 1)
    expected = [transforms3d.quaternions.axangle2quat(n, a) for a, n in zip(angle, axis, strict=True)]
    assert_close(g.quat_from_angle_axis(angle, 7 * axis), expected)


def test_the_axis_of_the_identity_is_x():
    assert_close(g.convert([1, 0, 0, 0], "quat", "angle_axis"), [0, 1, 0, 0], 0)


def test_modified_rodrigues_parameters_agree_with_scipy():
    assert_close(g.mrp_from_quat(SHORT_OF_HALF_A_TURN), scipy_rotation(SHORT_OF_HALF_A_TURN).as_mrp())
    mrp = 2 * normal(50, 3)
    assert_same_attitude(g.quat_from_mrp(mrp), wxyz_of(Rotation.from_mrp(mrp)))
    assert_close(g.quat_from_mrp(g.mrp_shadow(mrp)), -g.quat_from_mrp(mrp))


def test_a_gibbs_vector_is_the_axis_times_the_tangent_of_half_the_angle():
    angle, axis = np.array([0, 1e-9, 1, 3, np.pi - 1e-3]), np.array([2, -1, 2]) / 3
    q, gibbs = wxyz_of(Rotation.from_rotvec(angle[:, None] * axis)), np.tan(angle / 2)[:, None] * axis
    np.testing.assert_allclose(g.gibbs_from_quat(q), gibbs, rtol=1e-12)
    assert_close(g.quat_from_gibbs(gibbs), q)


def test_cayley_klein_matrices_are_special_unitary_and_chain_in_reverse():
    p, q = HARD, HARD[::-1]
    kp, kq = g.cayley_klein_from_quat(p), g.cayley_klein_from_quat(q)
    assert_close(np.linalg.det(kp), 1)
    assert_close(np.linalg.inv(kp), kp.conj().swapaxes(1, 2))
    assert_close(g.quat_from_cayley_klein(kq @ kp), g.quat_multiply(p, q))


@every_convention
def test_euler_angles_give_the_attitude_that_scipy_and_transforms3d_give(axes):
    angles = 3 * normal(40, 3)
    assert_close(g.quat_from_euler(angles, axes), [transforms3d.euler.euler2quat(*a, axes) for a in angles])
    assert_close(g.dcm_from_euler(angles, axes), [transforms3d.euler.euler2mat(*a, axes) for a in angles])
    assert_close(g.dcm_from_euler(angles, axes), Rotation.from_euler(scipy_axes(axes), angles).as_matrix())


@every_convention
def test_an_attitude_gives_the_euler_angles_that_scipy_and_transforms3d_give(axes):
    q = ordinary_quats(100)
    dcm = scipy_rotation(q).as_matrix()
    assert_close(g.euler_from_quat(q, axes), scipy_rotation(q).as_euler(scipy_axes(axes)))
    theirs = np.array([transforms3d.euler.mat2euler(m, axes) for m in dcm])
    if (
        axes[1] == axes[3] and theirs[0, 1] < 0
    ):  # the other solution, which transforms3d picks for six of them
        theirs = theirs * [1, -1, 1] - np.sign(theirs) * [np.pi, 0, np.pi]
    assert_close(g.euler_from_dcm(dcm, axes), theirs)


@every_convention
@pytest.mark.filterwarnings("ignore:Gimbal lock")
def test_at_gimbal_lock_the_third_angle_is_zero_as_in_scipy(axes):
    angles = [(a, lock, c) for a, c in 0.7 * normal(5, 2) for lock in lock_angles(axes)]
    rotation = Rotation.from_euler(scipy_axes(axes), angles)
    for ours in g.euler_from_quat(wxyz_of(rotation), axes), g.euler_from_dcm(rotation.as_matrix(), axes):
        assert_close(ours[:, 2], 0, 1e-16)
        assert_close(ours, rotation.as_euler(scipy_axes(axes)), 1e-6)
        assert_close([transforms3d.euler.euler2mat(*a, axes) for a in ours], rotation.as_matrix())


@pytest.mark.parametrize("axes", ["sxyz", "sxzy", "syxz", "syzx", "szxy", "szyx"])
def test_at_gimbal_lock_about_three_static_axes_the_angles_are_those_of_transforms3d(axes):
    for lock in lock_angles(axes):
        dcm = transforms3d.euler.euler2mat(0.3, lock, -0.8, axes)
        assert_close(g.euler_from_dcm(dcm, axes), transforms3d.euler.mat2euler(dcm, axes), 1e-6)


@every_convention
def test_near_gimbal_lock_the_angles_still_give_the_attitude_and_the_margin_is_the_distance(axes):
    low, high = lock_angles(axes)
    nearness = np.array([*NEARNESS, 0.9e-13, 1.1e-13, 0.5])
    angles = 2 * normal(2 * len(nearness), 3)
    angles[:, 1] = np.concatenate([low + nearness, high - nearness])
    q = wxyz_of(Rotation.from_euler(scipy_axes(axes), angles))
    back = g.euler_from_quat(q, axes)
    assert_same_attitude(wxyz_of(Rotation.from_euler(scipy_axes(axes), back)), q, 2e-13)
    assert_close(back[:, 1], angles[:, 1], 2e-15)
    assert_close(g.gimbal_lock_margin(q, axes), np.tile(nearness, 2), 2e-15)
    assert list(g.is_gimbal_locked(q, axes, tolerance=1e-7)) == list(np.tile(nearness, 2) < 1e-7)


def test_one_euler_sequence_converts_to_another_as_in_scipy():
    angles = normal(20, 3)
    assert_close(
        g.euler_from_euler(angles, "sxyz", "rzxz"), Rotation.from_euler("xyz", angles).as_euler("ZXZ")
    )


@pytest.mark.parametrize("axis", "xyz")
def test_principal_rotations_agree_with_scipy(axis):
    angle = np.array([0, 0.3, -2, np.pi])
    rotation = Rotation.from_rotvec(angle[:, None] * np.eye(3)["xyz".index(axis)])
    assert_close(g.principal_dcm(angle, axis), rotation.as_matrix())
    assert_close(g.principal_quat(angle, axis), wxyz_of(rotation))


@pytest.mark.parametrize("source", SOME_REPRESENTATIONS)
def test_every_representation_converts_to_every_other_in_the_hard_places(source):
    q = HARD[np.abs(HARD[:, 0]) > 1e-13]  # a Gibbs vector ends there
    attitude = g.convert(q, "quat", source)
    for target in REPRESENTATIONS:
        assert_same_attitude(g.convert(g.convert(attitude, source, target), target, "quat"), q)


@pytest.mark.parametrize("representation", [name for name in SOME_REPRESENTATIONS if name != "gibbs"])
def test_exactly_half_a_turn_survives_a_round_trip(representation):
    q = np.array([[0, 1, 0, 0], [0, 0, -1, 0], [0, 0, 0, 1], [0, 0.6, 0, -0.8], [-0.0, 2 / 3, -1 / 3, 2 / 3]])
    assert_same_attitude(g.convert(g.convert(q, "quat", representation), representation, "quat"), q, 1e-15)
