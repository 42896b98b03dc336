"""The faults that users meet, as small inputs with right results. Every route runs the same cases.

Unless a case says otherwise: 100 Hz, level and facing east, with no noise. A turn is 0.5 rad/s about z for
2 s. The truth in `samples.reference` comes from closed forms through SciPy; its NaN rows are not scored.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from attitude_ros.calibration.file import Calibration
from attitude_ros.samples import FloatArray, Samples

G = 9.80665  # m/s²
FIELD = (0.0, 20e-6, -40e-6)  # T
START_NS = 1_700_000_000 * 10**9
TOLERANCE_DEG = 1.0
GYRO_NOISE, ACCEL_NOISE, MAG_NOISE = 2e-3, 2e-2, 0.3e-6  # in each sample, in SI


@dataclass(frozen=True)
class Case:
    name: str
    build: Callable[[], Samples]
    codes: str = ""  # every finding that it gives, separated by spaces
    settings: dict[str, Any] = field(default_factory=dict)
    cure: dict[str, Any] = field(default_factory=dict)  # what the findings must name
    covariance_holds: Callable[[FloatArray], bool] | None = None  # given the (N, 3) variances
    yaw_from: int | None = None  # yaw is free to drift until this row, and is scored from what it is there

    def __str__(self) -> str:
        return self.name

    @cached_property
    def samples(self) -> Samples:
        return self.build()

    def check(self, wxyz: ArrayLike, variances: ArrayLike, codes: Iterable[str]) -> None:
        """Assert the right result, given a row of output for each sample and the findings' codes."""
        wxyz, variances = np.asarray(wxyz), np.asarray(variances)
        assert wxyz.shape == (len(self.samples), 4)
        np.testing.assert_allclose(np.linalg.norm(wxyz, axis=1), 1.0, atol=1e-6)
        assert np.isfinite(variances).all()
        assert sorted(codes) == sorted(self.codes.split()), f"{self}: found {sorted(codes)}"
        if self.yaw_from is not None:
            wxyz = _with_true_yaw(wxyz, self.samples, self.yaw_from)
        errors = errors_deg(wxyz, self.samples)
        assert errors.max() < TOLERANCE_DEG, f"{self}: {errors.max():.2f}° off in row {errors.argmax()}"
        assert self.covariance_holds is None or self.covariance_holds(variances), f"{self}: covariance"


def errors_deg(wxyz: FloatArray, samples: Samples) -> FloatArray:
    """The angle from the truth in each row, and 0 in those that are not scored."""
    cosines = np.abs(np.sum(wxyz * np.asarray(samples.reference), axis=1))
    return np.degrees(2 * np.arccos(np.minimum(np.nan_to_num(cosines, nan=1.0), 1.0)))


def _with_true_yaw(wxyz: FloatArray, samples: Samples, row: int) -> FloatArray:
    estimate = Rotation.from_quat(np.roll(wxyz, -1, axis=1))
    error = Rotation.from_quat(np.roll(np.asarray(samples.reference)[row], -1)) * estimate[row].inv()
    turned = np.roll((Rotation.from_rotvec(error.as_rotvec() * (0, 0, 1)) * estimate).as_quat(), 1, axis=1)
    return np.vstack([wxyz[:row], turned[row:]])


def moving(rpy: Callable[[FloatArray], Any], seconds: float, rate: float = 100, mag: bool = False) -> Samples:
    """A perfect IMU that turns on the spot. `rpy(t)` gives roll, pitch and yaw in rad."""
    t = np.arange(-1, round(seconds * rate) + 1) / rate
    attitude = Rotation.from_euler("xyz", np.column_stack(np.broadcast_arrays(t, *rpy(t))[1:]))
    gyro = (attitude[:-1].inv() * attitude[1:]).as_rotvec() * rate
    to_body = attitude[1:].inv()
    return Samples(
        stamp_ns=START_NS + np.round(t[1:] * 1e9).astype(np.int64),
        gyro=gyro,
        accel=to_body.apply([0.0, 0.0, G]),
        mag=to_body.apply(FIELD) if mag else None,
        reference=np.roll(attitude[1:].as_quat(), 1, axis=1),
    )


def still(seconds: float = 2, rpy_deg: ArrayLike = (0, 0, 0), **options: Any) -> Samples:
    return moving(lambda t: np.radians(rpy_deg), seconds, **options)


def turn(seconds: float = 2, speed: float = 0.5, **options: Any) -> Samples:
    return moving(lambda t: (0, 0, speed * t), seconds, **options)


def swerve(seconds: float = 4, **options: Any) -> Samples:
    """A turn whose rate keeps changing, so that time given to the wrong sample shows."""
    return moving(lambda t: (0, 0, 0.5 * t + 0.3 * np.sin(4 * t)), seconds, **options)


def roll_30(**options: Any) -> Samples:
    """To 30° in 1 s, and then still for 1 s."""
    return moving(lambda t: (np.radians(30) * np.clip(t, 0, 1), 0, 0), 2, **options)


def wave(seconds: float = 10, **options: Any) -> Samples:
    """Rocked about all three axes."""
    return moving(
        lambda t: (0.7 * np.sin(1.9 * t), 0.6 * np.sin(1.3 * t), np.sin(0.8 * t)), seconds, **options
    )


def noisy(samples: Samples, seed: int = 0) -> Samples:
    noise = np.random.default_rng(seed).normal(size=(3, len(samples), 3))
    mag = None if samples.mag is None else samples.mag + MAG_NOISE * noise[2]
    gyro, accel = samples.gyro + GYRO_NOISE * noise[0], samples.accel + ACCEL_NOISE * noise[1]
    return replace(samples, gyro=gyro, accel=accel, mag=mag)


def put(samples: Samples, column: str, where: Any, value: ArrayLike) -> Samples:
    values = getattr(samples, column).copy()
    values[where] = value
    return replace(samples, **{column: values})


def add(samples: Samples, column: str, where: Any, value: ArrayLike) -> Samples:
    return put(samples, column, where, getattr(samples, column)[where] + value)


def scale(samples: Samples, column: str, factors: ArrayLike, order: ArrayLike = (0, 1, 2)) -> Samples:
    return replace(samples, **{column: getattr(samples, column)[:, order] * factors})


def unscored(samples: Samples, where: Any = np.s_[:]) -> Samples:
    return put(samples, "reference", where, np.nan)


def shift(samples: Samples, where: Any, seconds: float) -> Samples:
    return add(samples, "stamp_ns", where, round(seconds * 1e9))


def stamped(samples: Samples, step: float, arrival: bool = False) -> Samples:
    """With stamps `step` seconds apart from 0, and perhaps the true ones as arrival times."""
    stamps = np.arange(len(samples)) * round(step * 1e9)
    return replace(samples, stamp_ns=stamps, arrival_ns=samples.stamp_ns if arrival else None)


def in_bursts(samples: Samples, sizes: ArrayLike, spacing: float = 0.0) -> Samples:
    """Stamped `spacing` seconds apart, from when the last sample of each burst is ready."""
    rows = np.arange(len(samples))
    edges = np.append(0, np.cumsum(np.resize(sizes, len(samples))))
    burst = np.searchsorted(edges, rows, side="right")
    period = samples.stamp_ns[1] - samples.stamp_ns[0]
    stamps = START_NS + edges[burst] * period + (rows - edges[burst - 1]) * round(spacing * 1e9)
    return replace(samples, stamp_ns=stamps)


def without(samples: Samples, where: Any) -> Samples:
    return samples[np.delete(np.arange(len(samples)), where)]


def _steady_reading(accel: ArrayLike, yaw: float = 0.0) -> Samples:
    x, y, z = np.asarray(accel)
    rpy = np.arctan2(y, z), np.arctan2(-x, np.hypot(y, z)), yaw
    return put(still(rpy_deg=np.degrees(rpy)), "accel", np.s_[:], accel)


def _steady_field(reading: ArrayLike, yaw_deg: float = 0.0) -> Samples:
    return put(still(rpy_deg=(0, 0, yaw_deg), mag=True), "mag", np.s_[:], np.multiply(reading, 1e-6))


def _looped_bag() -> Samples:
    """The second pass is too short to learn the gyro's bias, so it would turn if that were forgotten."""
    looped = Samples.concatenate([still(10), still(0.4, (30, 0, 0))])
    return unscored(add(looped, "gyro", np.s_[:], (0, 0, 0.06)), np.s_[:1010])


def _tilted_unseen() -> Samples:
    rolled = moving(lambda t: (np.radians(20) * np.clip((t - 5) / 0.4, 0, 1), 0, 0), 10)
    return unscored(without(rolled, np.s_[500:550]), np.s_[500:700])


def _free_fall() -> Samples:
    return put(moving(lambda t: (0, 0, 0.5 * np.maximum(t - 1, 0)), 3), "accel", np.s_[101:], 0.0)


def _clipped_spin() -> Samples:
    """A whole roll in half a second, which peaks at 25 rad/s, on a gyro of ±500°/s."""

    def rpy(t: FloatArray) -> Any:
        phase = 2 * np.pi * np.clip((t - 3) / 0.5, 0, 1)
        return phase - np.sin(phase), 0, 0

    spin = noisy(moving(rpy, 10))
    return unscored(replace(spin, gyro=np.clip(spin.gyro, -8.727, 8.727)), np.s_[300:850])


def _frozen(*columns: str) -> Samples:
    samples = noisy(still(4, mag=True))
    for column in columns:
        samples = put(samples, column, np.s_[200:], getattr(samples, column)[200])
    return unscored(samples)


def _magnet() -> Samples:
    return add(still(20, mag=True), "mag", np.s_[1000:1300], (30e-6, -10e-6, 15e-6))


def _biased(bias: float) -> Samples:
    return unscored(add(noisy(still(60)), "gyro", np.s_[:], (0, 0, bias)), np.s_[:1000])


def _confirmed_by_heading() -> Samples:
    samples = turn(60, 0.02)
    return replace(samples, heading=0.02 * (samples.stamp_ns - START_NS) * 1e-9)


def _confirmed_by_speed() -> Samples:
    samples = add(turn(60, 0.02), "accel", np.s_[:], (0, 0.01, 0))
    return replace(unscored(samples, np.s_[:500]), speed=np.full(len(samples), 0.5))


def _long_turn() -> Samples:
    samples = moving(lambda t: (np.radians(-30), 0, 0.2831 * t), 40)
    samples = put(put(samples, "accel", np.s_[:], (0, 0, 11.324)), "gyro", np.s_[:], (0, -0.1415, 0.2452))
    return replace(unscored(samples, np.s_[:3000]), speed=np.full(len(samples), 20.0))


def _spinning_wheels() -> Samples:
    samples = noisy(still(20))
    return put(replace(samples, speed=np.zeros(len(samples))), "speed", np.s_[1000:1400], 5.0)


def _grows_at(row: int) -> Callable[[FloatArray], bool]:
    return lambda variances: bool(variances[row : row + 60, :2].max() > 2 * variances[row - 1, :2].max())


def _claims_no_tilt(variances: FloatArray) -> bool:
    return bool(variances[:, :2].min() > 1.0)


_ALL = np.s_[:]
_SOFT_IRON = Calibration(mag_offset=np.array([10e-6, 0, 0]), mag_matrix=2 * np.eye(3))

CASES = [
    Case("start_on_its_side", lambda: still(rpy_deg=(90, 0, 0))),
    Case("start_upside_down", lambda: still(rpy_deg=(180, 0, 0))),
    Case("start_at_any_attitude", lambda: still(rpy_deg=(-130, 50, 110), mag=True)),
    Case("start_with_no_mag", lambda: _steady_reading((0.09, 0.07, 9.87))),
    Case("start_at_initial_yaw", lambda: _steady_reading((0.09, 0.07, 9.87), 1.0), "", {"initial_yaw": 1.0}),
    Case("facing_north", lambda: _steady_field((20, 0, -40), 90)),
    Case("declination", lambda: _steady_field((3.473, 19.696, -40)), "", {"declination": np.pi / 18}),
    Case("perfect_rest", lambda: still(10, mag=True)),
    Case("perfect_roll_then_rest", lambda: roll_30(mag=True)),
    Case("real_spin", lambda: noisy(turn(2, 40.0))),
    Case("perfect_spin", lambda: turn(2, 40.0)),
    Case("zero_stamps", lambda: stamped(turn(), 0, arrival=True), "stamps", cure={"constant_dt": 0.01}),
    Case("zero_stamps_and_constant_dt", lambda: stamped(turn(rate=50), 0), "stamps", {"constant_dt": 0.02}),
    Case("bursts", lambda: unscored(in_bursts(swerve(), 10), np.s_[:10]), "stamps"),
    Case("spaced_bursts", lambda: unscored(in_bursts(swerve(), 5, 1e-4), np.s_[:5]), "stamps"),
    Case("stamps_too_close", lambda: unscored(stamped(turn(), 1e-8)), "stamps", cure={"constant_dt": 0.01}),
    Case("stamps_too_far", lambda: unscored(stamped(turn(), 10)), "stamps", cure={"constant_dt": 0.01}),
    Case("looped_bag", _looped_bag, "time_jump"),
    Case("clock_set_forward", lambda: shift(turn(), np.s_[100:], 3600), "time_jump"),
    Case("one_stamp_far_back", lambda: shift(turn(), 100, -1e6), "stamps"),
    Case("one_stamp_ahead", lambda: shift(turn(), 100, 0.5), "stamps"),
    Case("two_stamps_swapped", lambda: shift(shift(turn(), 100, 0.01), 101, -0.01), "stamps"),
    Case("gap_in_a_turn", lambda: unscored(without(turn(), np.s_[100:130]), np.s_[100:105]), "gap"),
    Case("gap_hides_a_roll", _tilted_unseen, "gap", covariance_holds=_grows_at(500)),
    Case("nan_in_gyro", lambda: put(turn(), "gyro", np.s_[100:105, 2], np.nan), "invalid_sample"),
    Case("infinite_accel", lambda: put(turn(), "accel", (100, 0), np.inf), "invalid_sample"),
    Case("gyro_beyond_range", lambda: put(turn(), "gyro", (100, 0), 1e6), "invalid_sample"),
    Case(
        "bad_first_sample",
        lambda: unscored(put(still(rpy_deg=(30, 0, 0)), "accel", 0, np.nan), 0),
        "invalid_sample",
    ),
    Case("free_fall", _free_fall),
    Case(
        "no_gravity",
        lambda: unscored(noisy(put(still(3), "accel", _ALL, 0.0))),
        "no_gravity",
        covariance_holds=_claims_no_tilt,
    ),
    Case("accel_in_g", lambda: _steady_reading((0, 0.5, 0.866)), "accel_unit", cure={"accel_unit": "g"}),
    Case("accel_unit_set", lambda: _steady_reading((0, 0.5, 0.866)), "", {"accel_unit": "g"}),
    Case(
        "gyro_in_degrees",
        lambda: unscored(scale(roll_30(), "gyro", 180 / np.pi)),
        "gyro_unit",
        cure={"gyro_unit": "deg/s"},
    ),
    Case("gyro_unit_set", lambda: scale(roll_30(), "gyro", 180 / np.pi), "", {"gyro_unit": "deg/s"}),
    Case("field_in_microtesla", lambda: scale(still(rpy_deg=(0, 0, 40), mag=True), "mag", 1e6)),
    Case("field_in_gauss", lambda: scale(still(rpy_deg=(0, 0, 40), mag=True), "mag", 1e4)),
    Case(
        "gyro_axis_flipped",
        lambda: unscored(scale(noisy(wave()), "gyro", (1, -1, 1))),
        "axes",
        cure={"gyro_axes": "x,-y,z"},
    ),
    Case(
        "mag_axes_swapped",
        lambda: unscored(scale(noisy(wave(mag=True)), "mag", (1, 1, -1), (1, 0, 2))),
        "axes",
        cure={"mag_axes": "y,x,-z"},
    ),
    Case(
        "mag_axes_set",
        lambda: scale(wave(mag=True), "mag", (1, 1, -1), (1, 0, 2)),
        "",
        {"mag_axes": "y,x,-z"},
    ),
    Case("gyro_clips", _clipped_spin, "saturation", covariance_holds=_grows_at(300), yaw_from=850),
    Case("imu_frozen", lambda: _frozen("gyro", "accel"), "frozen"),
    Case("mag_frozen", lambda: _frozen("mag"), "frozen"),
    Case("mag_all_zeros", lambda: put(turn(7, mag=True), "mag", _ALL, 0.0), "mag_unusable"),
    Case("mag_not_finite", lambda: put(turn(7, mag=True), "mag", _ALL, np.inf), "mag_unusable"),
    Case("mag_zeros_for_a_while", lambda: put(turn(7, mag=True), "mag", np.s_[100:500], 0.0)),
    Case("mag_slower", lambda: put(turn(7, mag=True), "mag", np.arange(701) % 10 != 0, np.nan)),
    Case("mag_lost_and_back", lambda: put(turn(12, mag=True), "mag", np.s_[200:1000], np.nan)),
    Case("magnet_passes", _magnet, "mag_disturbed"),
    Case("small_gyro_bias", lambda: _biased(0.01), yaw_from=1000),
    Case("large_gyro_bias", lambda: _biased(0.08), yaw_from=1000),
    Case("slow_turn_with_mag", lambda: turn(60, 0.02, mag=True)),
    Case("slow_turn_with_heading", _confirmed_by_heading),
    Case("slow_turn_with_speed", _confirmed_by_speed, "", {"motion": "wheeled"}),
    Case("long_turn", _long_turn, yaw_from=3000),
    Case("calibration", lambda: _steady_field((10, 10, -20)), "", {"calibration": _SOFT_IRON}),
    Case("wheels_spin", _spinning_wheels, "speed_unusable", {"motion": "wheeled"}),
]
