"""A simulated sensor is spoilt in a known way, and the diagnosis must undo just that."""

import json
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from attitude_ros.cli.main import main
from attitude_ros.diagnosis.cures import check as check_recording
from attitude_ros.diagnosis.excerpt import BLOCK, collect
from attitude_ros.diagnosis.rereading import Held
from attitude_ros.estimation.findings.solver.track import attitudes
from attitude_ros.estimation.remap import all_remaps, remap_from_matrix
from attitude_ros.recordings.base import ReadOptions, Recording
from attitude_ros.samples import Samples
from attitude_ros.simulation import simulator as sim
from test.rigs.recordings import START_NS, G, Messages, write_bag

SOUND = sim.simulate(sim.after_rest(sim.tumble(), 3.0), 18.0, rate=50.0, sensor=sim.CONSUMER, mag=True)
SIX_AXES = replace(SOUND, mag=None, reference=None)


class Source(Recording):
    findings = ()

    def _chunks(self):
        raise AssertionError("held samples are not read again")


def check(samples, **given):
    found, _, certain = check_recording(Held(Source("imu", ReadOptions()), samples), given)
    return SimpleNamespace(**vars(found), cure=found.cure, certain=certain)


def test_the_gyro_is_integrated_as_scipy_does():
    rate = np.random.default_rng(0).normal(0, 3, (1, 21, 3))
    expected = Rotation.identity()
    for step in rate[0]:
        expected *= Rotation.from_rotvec(step * BLOCK)
    np.testing.assert_allclose(attitudes(rate * BLOCK)[0, -1], expected.as_matrix(), atol=1e-12)


def test_a_sound_sensor_has_everything_tested_and_no_finding():
    found = check(SOUND)
    assert (found.findings, found.untested) == ([], [])


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.sampled_from(["gyro", "accel", "mag"]), st.integers(1, 47))
def test_any_remap_of_one_sensor_is_undone(sensor, index):
    remap = all_remaps()[index]
    invisible = sensor != "gyro" and (remap == -np.eye(3)).all()
    found = check(replace(SOUND, reference=None, **{sensor: getattr(SOUND, sensor) @ remap}))
    assert found.certain == ({} if invisible else {f"{sensor}_axes": remap_from_matrix(remap)})


@pytest.mark.parametrize("counts", [16.4, 14.286, 131.0, 114.29, 32.8, 1000.0])
def test_a_chips_counts_are_told_from_those_of_the_nearest_other_chip(counts):
    found = check(replace(SOUND, gyro=np.round(np.degrees(SOUND.gyro) * counts)))
    assert (found.certain, found.remaining) == ({"gyro_counts": counts}, [])


@pytest.mark.parametrize("gain", [0.25, 0.5, 1.6, 2.0, 4.0, 2 * 180 / np.pi])
def test_a_scale_that_no_chip_has_is_a_disagreement_with_the_motion_that_settles_it(gain):
    (finding,) = check(replace(SOUND, gyro=SOUND.gyro * gain)).findings
    assert (finding.code, finding.cure) == ("disagreement", {})
    factor = float(re.search(r"about ([\d.]+) times", finding.seen)[1])
    assert factor == pytest.approx(max(gain, 1 / gain), 0.1)
    assert "once round" in finding.advice


def multicopter(drag_time=3.0, step=0.01):
    """It rocks by 4° and climbs hard. Across its thrust, the accelerometer reads nothing but rotor drag."""
    t = np.arange(0, 36, step)
    attitude = Rotation.from_euler("ZYX", np.sin(np.outer(t, (0.4, 1.3, 1.9))) * (0.5, 0.07, 0.07))
    velocity, accel = np.zeros(3), np.zeros((len(t), 3))
    for row, dcm in enumerate(attitude.as_matrix()):
        accel[row] = *(-(velocity @ dcm)[:2] / drag_time), G + 1.5 * np.cos(2.3 * t[row])
        velocity += (dcm @ accel[row] - (0, 0, G)) * step
    gyro = (attitude[:-1].inv() * attitude[1:]).as_rotvec() / step
    noise = np.random.default_rng(0).normal(size=(2, *gyro.shape))
    return Samples(
        np.round(t[1:] * 1e9).astype(np.int64), gyro + 0.003 * noise[0], accel[1:] + 0.3 * noise[1]
    )


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda gyro: gyro, ""),
        (np.degrees, "Set gyro_unit:=deg/s."),
        (lambda gyro: gyro * (1, -1, 1), "gyro_axes:=x,-y,z"),
        (lambda gyro: np.round(np.degrees(gyro) * 131), " or 131 "),
    ],
)
def test_a_multicopters_gyro_is_judged_by_rotor_drag(spoil, named):
    flight = multicopter()
    findings = check(replace(flight, gyro=spoil(flight.gyro))).findings
    assert named in findings[-1].message if named else not findings


def test_a_mirrored_accelerometer_and_a_turned_gyro_are_named_as_a_tie():
    found = check(replace(SIX_AXES, accel=SOUND.accel * (-1, 1, 1)))
    (finding,) = found.findings
    assert "accel_axes:=-x,y,z" in finding.message
    assert "gyro_axes:=x,-y,-z" in finding.message
    assert "point each axis up" in finding.message
    assert found.certain == {}


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"gyro": SOUND.accel / G}, "copied"),
        ({"gyro": SOUND.gyro[:, [0, 0, 2]]}, "copied"),
        ({"gyro": SOUND.gyro * (1, 1, 0)}, "frozen"),
        ({"gyro": SOUND.gyro * 0}, "disagreement"),
        ({"gyro": SOUND.accel, "accel": SOUND.gyro}, "columns"),
        ({"reference": SOUND.reference * (1, -1, -1, -1)}, "reference"),
    ],
)
def test_a_fault_with_no_cure_is_named_and_gets_none(changes, code):
    found = check(replace(SIX_AXES, **changes))
    assert code in [finding.code for finding in found.findings]
    assert found.cure == {}


def test_a_short_turn_in_a_long_rest_is_in_the_bounded_excerpt():
    def chunks():
        for start in range(0, 40_000, 2000):
            gyro = np.zeros((2000, 3))
            gyro[700:710, 1] = start == 26_000
            yield Samples((start + np.arange(2000)) * 50_000_000, gyro, np.tile([0, 0, G], (2000, 1)))

    excerpt = collect(chunks()).excerpt()
    assert len(excerpt) < 50
    assert excerpt.known("gyro")[:, 1].sum() * BLOCK == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("gain", "cure"), [(1.0, None), (0.0, {}), (-1.0, {}), (57.3, {"gyro_unit": "deg/s"})]
)
def test_check_compares_the_gyro_with_odometry_that_it_finds_itself(tmp_path, capsys, gain, cure):
    make, entries = Messages(), []
    for row in range(160):
        stamp, rate = START_NS + row * 50_000_000, 0.8 * np.sin(row / 20)
        xyzw = Rotation.from_euler("z", 0.8 * (1 - np.cos(row / 20))).as_quat()
        entries.append(("/imu", stamp, make.imu(stamp, (0.0, 0.0, gain * rate), xyzw=xyzw)))
        entries.append(("/odom", stamp + 1, make.odometry(stamp, 0.0, rate)))
    main(["check", "--json", str(write_bag(tmp_path / "drive", entries))])
    found = {each["code"]: each["cure"] for each in json.loads(capsys.readouterr().out)["findings"]}
    assert found == ({} if cure is None else {"odometry": cure})
    main(["replay", str(tmp_path / "drive")])
    assert ("odometry:" in capsys.readouterr().err) == (cure is not None)
