"""What holds for every public function: batches, fresh results, and errors that name the cause."""

import inspect
import subprocess
import sys
import typing
from pathlib import Path

import numpy as np
import pytest

from attitude_ros import geometry as g
from test.rigs.rotations import SOME_REPRESENTATIONS, assert_close, normal, ordinary_attitudes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FUNCTIONS = [name for name in g.__all__ if inspect.isfunction(getattr(g, name))]

# Six valid values for each kind of argument.
QUAT, DCM, VECTOR = ordinary_attitudes("quat"), ordinary_attitudes("dcm"), 0.4 * normal(6, 3)
POSE, SCALAR = g.pose_from_quat(QUAT, VECTOR), np.linspace(0.1, 0.9, 6)
SERIES, QUAT_SERIES = normal(6, 5, 3), g.boxplus(QUAT[:, None], 0.1 * normal(6, 5, 3))
TIMES = np.cumsum(0.1 + np.abs(normal(6, 5)), axis=1)
BY_NAME = {
    **dict.fromkeys(["q", "p", "q0", "q1", "wxyz", "xyzw", "jpl"], QUAT),
    **dict.fromkeys(["dcm", "passive", "m"], DCM),
    **dict.fromkeys(["angle", "t"], SCALAR),
    "pose": POSE,
    "twist": normal(6, 6),
    "ecef": 4e6 * np.sign(VECTOR) + VECTOR,
    "cayley_klein": ordinary_attitudes("cayley_klein"),
    "covariance": DCM * [1, 2, 3] @ DCM.swapaxes(1, 2),
    "coordinates": "spherical",
}
SPECIAL = {
    "principal_quat": {"axis": "y"},
    "principal_dcm": {"axis": "y"},
    "quat_unwrap": {"q": QUAT_SERIES},
    "interpolate_quat": {"q": QUAT_SERIES, "t": TIMES, "at": TIMES[:, :3] + 0.05, "outside": "hold"},
    "omega_from_attitudes": {"q": QUAT_SERIES, "t": TIMES},
    "alpha_from_attitudes": {"q": QUAT_SERIES, "t": TIMES},
    "integrate_quat": {"omega": SERIES, "dt": TIMES},
    "integrate_dcm": {"omega": SERIES, "dt": TIMES},
    "integrate_rotvec": {"omega": SERIES, "dt": TIMES},
    "equivalent_omega": {"omega": SERIES, "dt": TIMES[:, 1:]},
    "differentiate": {"samples": SERIES, "t": TIMES},
    "stencil_weights": {"offsets": TIMES},
    "quat_mean": {"q": QUAT_SERIES, "weights": TIMES},
    "quat_from_vectors": {"world": SERIES, "body": SERIES[::-1], "weights": TIMES},
    "quat_from_direction": {"body": VECTOR[::-1]},
    "quat_tangent": {"step": normal(6, 4)},
    "omega_from_quat_rates": {"rates": normal(6, 4)},
    "omega_from_dcm_rates": {"rates": normal(6, 3, 3)},
    "euler_from_euler": {"source": "sxyz", "target": "rzxz"},
    "convert_covariance": {"attitude": QUAT, "source": "body", "target": "sxyz"},
    "pose_multiply": {"a": POSE, "b": POSE},
    "point_velocity": {"q": QUAT, "origin_velocity": VECTOR, "relative_velocity": VECTOR},
    "point_acceleration": {"q": QUAT, "origin_acceleration": VECTOR, "relative_acceleration": VECTOR},
    "unskew": {"m": g.skew(VECTOR)},
    "twist_from_matrix": {"m": g.matrix_from_twist(normal(6, 6))},
}
# Plain algebra and reordering, for which a zero quaternion is a number like any other.
TAKE_ZERO = {
    *("quat_multiply", "jpl_multiply", "quat_conjugate", "quat_left_matrix", "quat_right_matrix", "quat_exp"),
    *("xyzw_from_wxyz", "wxyz_from_xyzw"),
}


def calls(name):
    """Valid arguments for a function, each array a batch of six, in every representation that it takes."""
    parameters = inspect.signature(getattr(g, name)).parameters
    generic = {"representation", "source"} & (parameters.keys() - SPECIAL.get(name, {}).keys())
    for representation in SOME_REPRESENTATIONS[:8] if generic else ["rotvec"]:
        attitude = {"quat": QUAT, "dcm": DCM}.get(representation, ordinary_attitudes(representation))
        known = {
            **BY_NAME,
            **dict.fromkeys(["representation", "source", "target"], representation),
            **dict.fromkeys(["attitude", "a", "b"], attitude),
            **dict.fromkeys(["rates", "second_rates", "step"], 0.1 * attitude),
        }
        required = [key for key, p in parameters.items() if p.default is p.empty or key == "representation"]
        yield {key: known.get(key, VECTOR) for key in required} | SPECIAL.get(name, {})


def arrays(arguments):
    return {key: value for key, value in arguments.items() if isinstance(value, np.ndarray)}


def results(name, arguments, **changed):
    result = getattr(g, name)(**(arguments | changed))
    return () if result is None else result if isinstance(result, tuple) else (result,)


def reshaped(arguments, change):
    return {key: change(value) for key, value in arrays(arguments).items()}


every_function = pytest.mark.parametrize("name", [name for name in FUNCTIONS if name != "random_quat"])


@every_function
def test_any_batch_shape_and_memory_layout_gives_what_single_items_give(name):
    for arguments in calls(name):
        grid = reshaped(arguments, lambda x: np.asfortranarray(x.reshape(2, 3, *x.shape[1:])))
        single = results(name, arguments, **reshaped(arguments, lambda x: x[5].tolist()))
        empty = results(name, arguments, **reshaped(arguments, lambda x: x[:0]))
        for many, one, none in zip(results(name, arguments, **grid), single, empty, strict=True):
            assert (many.shape, none.shape) == ((2, 3, *one.shape), (0, *one.shape))
            assert_close(many[1, 2] * 1.0, one * 1.0, 1e-12 * max(1, np.abs(one).max()))


@every_function
def test_one_batched_argument_broadcasts_against_single_ones(name):
    for arguments in calls(name):
        single = reshaped(arguments, lambda x: x[5])
        expected = results(name, arguments, **single)
        for key in single:
            for many, one in zip(
                results(name, arguments | single, **{key: arguments[key]}), expected, strict=True
            ):
                assert many.shape == (6, *one.shape)
                assert_close(many[5] * 1.0, one * 1.0, 1e-12 * max(1, np.abs(one).max()))


@every_function
def test_arguments_are_left_alone_and_results_are_new(name):
    for arguments in calls(name):
        frozen = reshaped(arguments, lambda x: np.broadcast_to(x, x.shape))
        for result in results(name, arguments, **frozen):
            assert result.flags.writeable
            assert not any(np.shares_memory(result, value) for value in frozen.values())


@every_function
def test_nan_infinity_and_text_are_refused_and_the_row_is_named(name):
    for arguments in calls(name):
        for key, value in arrays(arguments).items():
            for poison in (np.nan, -np.inf):
                spoilt = value.copy()
                spoilt[4:5].flat[-1] = poison
                with pytest.raises(g.GeometryError, match=r"NaN or infinity.*index 4"):
                    results(name, arguments, **{key: spoilt})
            with pytest.raises(g.GeometryError, match="real numbers"):
                results(name, arguments, **{key: value.astype(str)})


@every_function
def test_a_wrong_shape_is_refused_as_such(name):
    for arguments in calls(name):
        given = arrays(arguments)
        for key, value in given.items():
            if len(given) > 1:
                with pytest.raises(g.GeometryError, match="do not broadcast"):
                    results(name, arguments, **{key: value[:4]})
            if value.ndim > 1 and key not in ("samples", "offsets", "at"):
                with pytest.raises(g.GeometryError, match="shape"):
                    results(name, arguments, **{key: np.concatenate([value, value], axis=-1)})


@every_function
def test_a_zero_quaternion_a_reflection_and_an_unknown_name_are_refused_as_such(name):
    parameters = inspect.signature(getattr(g, name)).parameters
    for arguments in calls(name):
        for key, value in arguments.items():
            if (value is QUAT or value is QUAT_SERIES) and name not in TAKE_ZERO:
                with pytest.raises(g.GeometryError, match="zero quaternion"):
                    results(name, arguments, **{key: 0 * value})
            if value is DCM or value is POSE:
                with pytest.raises(g.GeometryError, match="reflection"):
                    results(name, arguments, **{key: value * [-1, 1, 1, 1][: value.shape[-1]]})
        for key in (key for key, parameter in parameters.items() if parameter.annotation is str):
            with pytest.raises(g.GeometryError, match="not 'other'"):
                results(name, arguments, **{key: "other"})


def test_every_function_is_typed_and_described():
    for name in FUNCTIONS:
        function = getattr(g, name)
        assert set(typing.get_type_hints(function)) == {"return", *inspect.signature(function).parameters}
        assert function.__doc__


def test_the_library_imports_only_numpy_and_the_standard_library():
    program = (
        "import sys, numpy; before = set(sys.modules); sys.path.append(sys.argv[1]); import geometry;"
        "print(*set(sys.modules) - before)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program, Path(g.__file__).parents[1]], text=True)
    assert {name.split(".")[0] for name in loaded.split()} - sys.stdlib_module_names <= {"geometry", "numpy"}


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: g.gibbs_from_quat(g.principal_quat(np.pi, "x")), "infinite at 180°"),
        (lambda: g.compose([1, 0, 0], [1, 0, 0], "gibbs"), "infinite at 180°"),
        (lambda: g.mrp_shadow([0, 0, 0]), "identity"),
        (lambda: g.quat_log([-1, 0, 0, 0]), "negative real"),
        (lambda: g.left_jacobian_inverse([0, 2 * np.pi, 0]), "whole turn"),
        (lambda: g.rates_from_omega([0, 0, 4 * np.pi], [1, 0, 0], "rotvec"), "whole turn"),
        (lambda: g.rates_from_omega([0, 1, 0, 0], [0, 1, 0], "angle_axis"), "zero angle"),
        (lambda: g.conversion_jacobian([0, 0, 0], "sxyz", "szxz"), "gimbal lock"),
        (lambda: g.convert_covariance([1, 0, 1, 0], np.eye(3), "world", "sxyz"), "gimbal lock"),
        (lambda: g.quat_mean([[1, 0, 0, 0], [0, 0, 0, 1]]), "no one mean"),
        (lambda: g.quat_from_vectors([[0, 0, 1], [0, 0, 2]], [[1, 2, 3], [2, 4, 6]]), "parallel"),
        (lambda: g.quat_from_vectors(-np.eye(3), np.eye(3)), "mirrors"),
        (lambda: g.position_rates_from_velocity([0, 1, 2], [1, 0, 0], "cylindrical"), "z axis"),
        (lambda: g.position_rates_from_velocity([1e6, 1, np.pi], [1, 0, 0], "spherical"), "z axis"),
        (lambda: g.geodetic_from_ecef([4000, 600, 4900]), "in metres"),
    ],
)
def test_a_singularity_says_what_it_is(call, words):
    with pytest.raises(g.SingularityError, match=words):
        call()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: g.check_quat([[1, 0, 0, 0], [0, 1.001, 0, 0]]), r"norm 1.001, not 1.*index 1; 1 of 2"),
        (lambda: g.check_dcm(np.diag([1, 1, 1.001])), "lengths 1, 1, 1.001"),
        (lambda: g.check_dcm([[1, 1e-4, 0], [0, 1, 0], [0, 0, 1]]), "dot product of 0.0001"),
        (lambda: g.check_dcm(np.eye(3), tolerance=-1), "tolerance"),
        (lambda: g.check_pose(POSE[0].T), "transposed"),
        (lambda: g.check_pose(np.diag([1, 1, 1.001, 1])), "rotation in pose is not orthonormal"),
        (lambda: g.quat_from_dcm(2 * np.eye(3)), "nearest_dcm"),
        (lambda: g.nearest_dcm(np.ones((3, 3))), "singular"),
        (lambda: g.nearest_dcm(np.diag([1, 1e-17, 1e-17])), "singular"),
        (lambda: g.renormalize_dcm(2 * np.eye(3)), "too far"),
        (lambda: g.unskew(np.eye(3)), "not skew-symmetric"),
        (lambda: g.twist_from_matrix(np.eye(4)), "last row"),
        (lambda: g.quat_from_cayley_klein([[1, 0], [0, -1]]), "no rotation"),
        (lambda: g.quat_from_cayley_klein(2 * np.eye(2)), "no rotation"),
        (lambda: g.quat_from_angle_axis(1, [0, 0, 0]), "zero vector"),
        (lambda: g.convert([1, 0, 0, 0], "angle_axis", "quat"), "zero vector"),
        (lambda: g.dcm_from_quat([1e200, 0, 0, 0]), "beyond"),
        (lambda: g.quat_exp([1000, 0, 0, 0]), "beyond"),
        (lambda: g.dcm_from_quat([[1, 0, 0, 0], [1, 0]]), "rectangular"),
        (lambda: g.dcm_from_quat([1j, 0, 0, 0]), "real numbers"),
        (lambda: g.quat_from_euler([0, 0, 0], "xyz"), "such as 'sxyz'"),
        (lambda: g.quat_mean(QUAT, -SCALAR), "negative"),
        (lambda: g.quat_mean(QUAT, 0), "all be zero"),
        (lambda: g.quat_mean(QUAT[0]), r"\(..., N, 4\)"),
        (lambda: g.random_quat(-1), "not negative"),
        (lambda: g.ecef_from_geodetic([47.4, 8.5, 400]), "degrees"),
        (lambda: g.rotate_covariance(QUAT, np.diag([-1, 0, 0])), "unknown"),
        (lambda: g.rotate_covariance(QUAT, np.triu(np.ones((3, 3)))), "not symmetric"),
        (lambda: g.omega_from_attitudes(QUAT, [0, 1, 2, 2, 3, 4]), "must increase.*index 3"),
        (lambda: g.rotate_covariance(QUAT, np.diag([-1, 0, 1e6, 1e6, 1e6, 1]).ravel()), "unknown"),
        (lambda: g.rotate_covariance(QUAT, np.eye(4)), r"\(..., 9\) or \(..., 36\)"),
        (lambda: g.interpolate_quat(QUAT, SCALAR, [0.5, 1.0]), "outside t.*index 1"),
        (lambda: g.interpolate_quat(QUAT, SCALAR[::-1], 0.5), "must increase"),
        (lambda: g.omega_from_attitudes(QUAT, 0), "must be positive"),
        (lambda: g.omega_from_attitudes(QUAT, 0.1, order=6), "N ≥ 7"),
        (lambda: g.omega_from_attitudes(QUAT, 0.1, order=7), "from 1 to 6"),
        (lambda: g.stencil_weights([0, 1, 1]), "all differ"),
    ],
)
def test_a_bad_argument_is_told_what_is_wrong(call, words):
    with pytest.raises(g.GeometryError, match=words):
        call()


def test_a_zero_quaternion_deep_in_a_large_batch_is_found_and_named():
    q = np.ones((3, 5000, 4))
    q[2, 4321] = 0
    with pytest.raises(g.GeometryError, match=r"zero quaternion.*index 2, 4321; 1 of 15000"):
        g.dcm_from_quat(q)


def test_single_precision_rotations_pass_the_checks_and_give_doubles():
    g.check_quat(QUAT.astype(np.float32))
    g.check_dcm(DCM.astype(np.float32))
    g.check_pose(POSE.astype(np.float32))
    assert g.dcm_from_quat(QUAT.astype(np.float32)).dtype == np.float64
