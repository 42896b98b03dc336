"""Poses, moving frames, curvilinear coordinates, the Earth, and other people's conventions."""

import numpy as np
import pytest
import scipy.linalg
from scipy.spatial.transform import Rotation

from attitude_ros import geometry as g
from test.rigs.rotations import (
    NEARNESS,
    assert_close,
    assert_same_attitude,
    normal,
    numeric_jacobian,
    ordinary_quats,
    scipy_rotation,
    slope,
    wxyz_of,
)

EQUATOR, POLE = 6378137.0, 6356752.314245  # m: WGS 84's published semi-axes
CURVILINEAR = {
    "cartesian": lambda position: position,
    "cylindrical": g.cartesian_from_cylindrical,
    "spherical": g.cartesian_from_spherical,
}


@pytest.mark.parametrize("angle", [*NEARNESS, 1.0, 2.5, *(np.pi - near for near in NEARNESS[2:])])
def test_exp_and_log_of_a_twist_are_those_of_its_matrix(angle):
    twist = np.array([1, -2, 3, *(angle * np.array([2, -1, 2]) / 3)])
    pose = scipy.linalg.expm(g.matrix_from_twist(twist))
    assert_close(g.pose_from_twist(twist), pose)
    assert_close(g.twist_from_pose(pose), twist)
    assert_close(g.twist_from_matrix(g.matrix_from_twist(twist)), twist, 0)


def test_driving_a_quarter_circle_ends_one_radius_ahead_and_one_to_the_left():
    pose = g.pose_from_twist([np.pi / 2, 0, 0, 0, 0, np.pi / 2])
    assert_close(g.position_from_pose(pose), [1, 1, 0])
    assert_close(g.quat_from_pose(pose), [0.5**0.5, 0, 0, 0.5**0.5])


def test_the_adjoint_carries_a_twist_from_body_to_world():
    pose, twist = g.pose_from_quat(ordinary_quats(1)[0], [1, 2, 3]), normal(6)
    world = pose @ g.matrix_from_twist(twist) @ np.linalg.inv(pose)
    assert_close(g.matrix_from_twist(g.pose_adjoint(pose) @ twist), world)


def test_a_point_moving_over_a_tumbling_body_has_the_derivatives_of_its_path():
    omega, alpha, v0, a0, r, r_dot, r_ddot = normal(7, 3)
    q = ordinary_quats(1)[0]
    turn = scipy_rotation(q).apply

    def path(t):
        tumble = Rotation.from_rotvec(omega * t + alpha * t**2 / 2)
        return v0 * t + a0 * t**2 / 2 + turn(tumble.apply(r + r_dot * t + r_ddot * t**2 / 2))

    velocity, acceleration = slope(path), slope(lambda t: slope(lambda s: path(t + s), 1e-3), 1e-3)
    assert_close(g.point_velocity(omega, r, relative_velocity=r_dot, origin_velocity=v0, q=q), velocity, 1e-9)
    in_world = g.point_velocity(turn(omega), turn(r), relative_velocity=turn(r_dot), origin_velocity=v0)
    assert_close(in_world, velocity, 1e-9)
    relative = {"relative_velocity": r_dot, "relative_acceleration": r_ddot}
    assert_close(
        g.point_acceleration(omega, alpha, r, **relative, origin_acceleration=a0, q=q), acceleration, 1e-7
    )


def test_a_walker_on_a_turntable_has_the_three_named_accelerations():
    omega, alpha, position, outwards = [0, 0, 2], [0, 0, 0.5], [3, 0, 0], [1, 0, 0]
    assert_close(g.centripetal_acceleration(omega, position), [-12, 0, 0])
    assert_close(g.euler_acceleration(alpha, position), [0, 1.5, 0])
    assert_close(g.coriolis_acceleration(omega, outwards), [0, 4, 0])
    assert_close(g.point_acceleration(omega, alpha, position), [-12, 1.5, 0])


def test_a_vectors_derivative_in_a_rotating_frame_is_that_of_its_components_there():
    omega, v, fixed = normal(3, 3)
    rotating = slope(lambda t: Rotation.from_rotvec(-omega * t).apply(v + fixed * t))
    assert_close(g.rotating_from_fixed_derivative(omega, v, fixed), rotating, 1e-10)
    assert_close(g.fixed_from_rotating_derivative(omega, v, rotating), fixed, 1e-10)


def test_cylindrical_and_spherical_coordinates_of_known_points():
    points = np.array([[0, 2, 0], [-1, -1, 2**0.5], [0, 0, -3], [-0.0, 0, 0]])
    cylindrical = [[2, np.pi / 2, 0], [2**0.5, -3 * np.pi / 4, 2**0.5], [0, 0, -3], [0, 0, 0]]
    spherical = [[2, np.pi / 2, np.pi / 2], [2, -3 * np.pi / 4, np.pi / 4], [3, 0, np.pi], [0, 0, 0]]
    assert_close(g.cylindrical_from_cartesian(points), cylindrical)
    assert_close(g.spherical_from_cartesian(points), spherical)
    assert_close(g.cartesian_from_cylindrical(cylindrical), points)
    assert_close(g.cartesian_from_spherical(spherical), points)


@pytest.mark.parametrize("coordinates", CURVILINEAR)
def test_velocity_maps_are_the_derivatives_of_the_position(coordinates):
    position, rates = normal(2, 10, 3)
    jacobian = numeric_jacobian(CURVILINEAR[coordinates], position)
    velocity = np.einsum("nij,nj->ni", jacobian, rates)
    assert_close(g.position_rates_matrix(position, coordinates), jacobian, 1e-10)
    assert_close(g.position_rates_matrix_inverse(position, coordinates), np.linalg.inv(jacobian), 1e-7)
    assert_close(g.velocity_from_position_rates(position, rates, coordinates), velocity, 1e-10)
    assert_close(g.position_rates_from_velocity(position, velocity, coordinates), rates, 1e-8)


def test_the_equator_and_the_poles_lie_on_the_published_axes():
    geodetic = [[0, 0, 0], [0, np.pi / 2, 100], [np.pi / 2, 0, 0], [-np.pi / 2, 0, -50]]
    ecef = [[EQUATOR, 0, 0], [0, EQUATOR + 100, 0], [0, 0, POLE], [0, 0, 50 - POLE]]
    assert_close(g.ecef_from_geodetic(geodetic), ecef, 1e-6)
    assert_close(g.geodetic_from_ecef(ecef), geodetic, 1e-6)


def test_latitude_and_height_are_those_of_the_ellipsoids_normal():
    latitude, longitude = np.linspace(-1.57, 1.57, 41), np.linspace(-3, 3, 41)
    ground = g.ecef_from_geodetic(np.stack([latitude, longitude, 0 * latitude], axis=1))
    assert_close(np.sum((ground / [EQUATOR, EQUATOR, POLE]) ** 2, axis=1), 1)
    up = ground / np.array([EQUATOR, EQUATOR, POLE]) ** 2
    up /= np.linalg.norm(up, axis=1, keepdims=True)
    assert_close(np.arcsin(up[:, 2]), latitude, 1e-11)
    assert_close(np.arctan2(up[:, 1], up[:, 0]), longitude)
    assert_close(
        g.ecef_from_geodetic(np.stack([latitude, longitude, 0 * latitude + 500], axis=1)),
        ground + 500 * up,
        1e-8,
    )


@pytest.mark.parametrize("height", [-6.25e6, -11e3, 0, 9e3, 3.6e7, 4e8])
def test_ecef_gives_back_geodetic_from_deep_underground_to_the_moon(height):
    latitude = np.concatenate([np.linspace(-np.pi / 2, np.pi / 2, 181), np.pi / 2 - np.array(NEARNESS)])
    geodetic = np.stack(np.broadcast_arrays(latitude, 2.0, height), axis=1)
    back = g.geodetic_from_ecef(g.ecef_from_geodetic(geodetic))
    assert_close(back[:, :2], geodetic[:, :2], 2e-14)
    assert_close(back[:, 2], height, 1e-8 + 1e-15 * abs(height))


def test_east_north_and_up_are_where_longitude_latitude_and_height_grow():
    origin = np.array([[0.83, 0.15, 400.0], [-0.6, -2.5, 0.0]])
    directions = numeric_jacobian(lambda x: g.enu_from_geodetic(x, origin), origin, 1e-3)[..., [1, 0, 2]]
    assert_close(directions / np.linalg.norm(directions, axis=1, keepdims=True), [np.eye(3)] * 2, 1e-5)
    enu = 1e4 * normal(2, 3)
    assert_close(g.enu_from_geodetic(g.geodetic_from_enu(enu, origin), origin), enu, 1e-8)
    assert_close(g.enu_from_ecef(g.ecef_from_enu(enu, origin), origin), enu, 1e-8)


def test_at_latitude_and_longitude_zero_east_is_y_north_is_z_and_up_is_x():
    assert_close(g.quat_rotate(g.local_frame_quat([0, 0, 0]), np.eye(3)), [[0, 1, 0], [0, 0, 1], [1, 0, 0]])


def test_xyzw_is_scipys_order_and_a_passive_matrix_maps_world_to_body():
    rotation = scipy_rotation(ordinary_quats(5))
    assert_close(g.dcm_from_quat(g.wxyz_from_xyzw(rotation.as_quat())), rotation.as_matrix())
    assert_close(g.xyzw_from_wxyz(wxyz_of(rotation)), rotation.as_quat())
    assert_close(g.passive_from_dcm(rotation.as_matrix()), rotation.inv().as_matrix())
    assert_close(g.dcm_from_passive(rotation.inv().as_matrix()), rotation.as_matrix())


def test_jpl_quaternions_give_and_chain_world_to_body_matrices():
    def jpl_matrix(jpl):
        v, w = jpl[:3], jpl[3]
        return (2 * w**2 - 1) * np.eye(3) - 2 * w * g.skew(v) + 2 * np.outer(v, v)

    p, q = ordinary_quats(2)
    a, b = g.jpl_from_quat(p), g.jpl_from_quat(q)
    assert_close(jpl_matrix(a), scipy_rotation(p).inv().as_matrix())
    assert_close(jpl_matrix(g.jpl_multiply(a, b)), jpl_matrix(a) @ jpl_matrix(b))
    assert_close(g.jpl_multiply([1, 0, 0, 0], [0, 1, 0, 0]), [0, 0, -1, 0])
    assert_close(g.quat_from_jpl(a), p)


def test_vectors_change_frames_by_the_names_of_their_axes():
    east, north, up = 1, 2, 3
    assert_close(g.ned_from_enu([east, north, up]), [north, east, -up])
    assert_close(g.enu_from_ned([north, east, -up]), [east, north, up])
    assert_close(g.nwu_from_enu([east, north, up]), [north, -east, up])
    assert_close(g.enu_from_nwu([north, -east, up]), [east, north, up])
    assert_close(g.frd_from_flu([1, 2, 3]), [1, -2, -3])
    assert_close(g.flu_from_frd([1, -2, -3]), [1, 2, 3])


@pytest.mark.parametrize(
    ("world", "in_world"), [("enu", np.array), ("ned", g.ned_from_enu), ("nwu", g.nwu_from_enu)]
)
@pytest.mark.parametrize(("body", "in_body"), [("flu", np.array), ("frd", g.frd_from_flu)])
def test_a_restated_attitude_maps_restated_vectors(world, in_world, body, in_body):
    q, v = ordinary_quats(5), normal(5, 3)
    theirs = g.quat_in_frames(q, world=world, body=body)
    assert_close(scipy_rotation(theirs).apply(in_body(v)), in_world(scipy_rotation(q).apply(v)))
    assert_same_attitude(g.quat_from_frames(theirs, world=world, body=body), q)


def test_an_aircrafts_pitch_changes_sign_and_its_heading_is_90_degrees_less_yaw():
    theirs = g.quat_in_frames(g.quat_from_euler(np.radians([10, 20, 30])), world="ned", body="frd")
    assert_close(np.degrees(g.euler_from_quat(theirs)), [10, -20, 60])
