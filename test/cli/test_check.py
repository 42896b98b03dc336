import ast
import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml

from attitude_ros.calibration.file import Calibration
from attitude_ros.cli.main import main
from attitude_ros.simulation import simulator as sim
from test.rigs.ros.rig import entry_point
from test.rigs.scenes import write_table

ATTITUDE = entry_point("attitude_ros.cli.main:main")
SOUND = sim.simulate(sim.after_rest(sim.tumble(), 6.0), 40.0, sensor=sim.CONSUMER, mag=True)


@pytest.fixture
def sound(tmp_path):
    return write_table(tmp_path / "sound.csv", SOUND)


@pytest.fixture
def faulty(tmp_path):
    """The gyro is in deg/s, which hides that the magnetometer's axes are an AK8963's."""
    samples = replace(SOUND, gyro=np.degrees(SOUND.gyro), mag=SOUND.mag[:, [1, 0, 2]] * (1, 1, -1))
    return write_table(tmp_path / "faulty.csv", samples)


def as_json(capsys, *arguments):
    status = main(["check", "--json", *arguments])
    return status, json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def keys(document):
    return {name: keys(value) if name in ("timing", "rest") else None for name, value in document.items()}


def test_a_sound_recording_exits_0_with_its_figures(sound, capsys):
    assert main(["check", sound]) == 0
    out, err = capsys.readouterr()
    for figure in (
        r"rate +100\.0 Hz",
        r"jitter +0\.000 ms",
        "gaps +none",
        r"gyro bias +\+0\.0[01]",
        "No fault",
    ):
        assert re.search(figure, out)
    assert not err


def test_one_run_finds_a_fault_behind_a_fault_and_gives_parameters_that_parse(faulty, capsys):
    assert main(["check", faulty]) == 1
    out, err = capsys.readouterr()
    assert "gyro_unit:" in err
    assert "axes:" in err
    assert "no finding is left" in out
    cure = {"gyro_unit": "deg/s", "mag_axes": "y,x,-z"}
    assert ast.literal_eval(re.search(r"parameters=(.*)", out)[1]) == [cure]
    assert yaml.safe_load(out.partition("For a parameter file:")[2]) == {"/**": {"ros__parameters": cure}}
    assert main(["check", faulty, "--gyro-unit=deg/s", "--mag-axes=y,x,-z"]) == 0


def test_json_has_the_findings_and_figures_in_true_units(faulty, capsys):
    status, document = as_json(capsys, faulty)
    assert status == 1
    assert {"gyro_unit", "axes"} <= {finding["code"] for finding in document["findings"]}
    assert document["parameters"] == {"gyro_unit": "deg/s", "mag_axes": "y,x,-z"}
    assert document["remaining"] == []
    assert document["rest"]["gyro_bias"] == pytest.approx([0.010, -0.006, 0.008], abs=3e-4)


def test_json_keeps_every_key_of_version_1(faulty, capsys):
    frozen = json.loads(Path(__file__).with_name("check_v1.json").read_text())
    document = as_json(capsys, faulty)[1]
    assert document["version"] == frozen["version"]
    assert {name: inner for name, inner in keys(document).items() if name in frozen} == keys(frozen)
    assert document["findings"][0].keys() >= frozen["findings"][0].keys()


@pytest.mark.parametrize("rows", [1, 2, 300])
def test_json_is_valid_for_tiny_and_unusable_recordings(rows, tmp_path, capsys):
    samples = replace(SOUND[:rows], gyro=np.full((rows, 3), np.inf), stamp_ns=np.zeros(rows))
    status, document = as_json(capsys, write_table(tmp_path / "bad.csv", samples))
    assert (status, document["samples"], document["timing"]["rate"]) == (1, rows, None)


def test_a_calibration_is_applied_and_its_odd_name_stays_text(faulty, tmp_path, capsys):
    path = tmp_path / 'it\'s "$(a)": #1.yaml'
    Calibration(gyro_offset=sim.CONSUMER.gyro_bias).save(path)
    main(["check", faulty, "--calibration", str(path)])
    out = capsys.readouterr().out
    assert re.search(r"\(0\.0[01]°/s in all\)", out)
    assert ast.literal_eval(re.search(r"parameters=(.*)", out)[1])[0]["calibration"] == str(path)
    pasted = yaml.safe_load(out.partition("For a parameter file:")[2])
    assert pasted["/**"]["ros__parameters"]["calibration"] == str(path)


@pytest.mark.parametrize("name", ["walk.bag", "walk", "{folder}/walk"])
def test_a_missing_file_is_not_taken_for_a_topic(name, tmp_path, capsys):
    assert main(["check", name.format(folder=tmp_path)]) == 2
    assert "does not exist" in capsys.readouterr().err


def test_the_report_never_replaces_the_recording(sound, capsys):
    before = Path(sound).read_bytes()
    assert main(["check", sound, "--report", sound]) == 2
    assert Path(sound).read_bytes() == before


def test_a_live_topic_is_diagnosed_and_reported(rig, tmp_path):
    in_g = replace(SOUND[:600], accel=SOUND.accel[:600] / 9.80665)
    rig.start([*ATTITUDE, "play", write_table(tmp_path / "g.csv", in_g), "--speed=2", "--wait=60"])
    page = tmp_path / "live.html"
    check = rig.start([*ATTITUDE, "check", "/imu/data_raw", "--seconds=2", "--json", "--report", str(page)])
    assert check.wait() == 1
    document = json.loads(check.log[check.log.index("{") :])
    assert document["sources"] == {"imu": "/imu/data_raw", "mag": "/imu/mag"}
    assert document["timing"]["rate"] == pytest.approx(100)
    assert document["parameters"] == {"accel_unit": "g"}
    assert "accel_unit" in page.read_text()


@pytest.fixture
def params(tmp_path):
    text = "attitude:\n  ros__parameters:\n    gyro_unit: deg/s\n    world_frame: ned\n    initial_yaw: 0.5\n"
    (tmp_path / "robot.yaml").write_text(text)
    return str(tmp_path / "robot.yaml")


def test_a_cure_comes_on_top_of_the_parameter_file_and_a_flag_overrides_that(faulty, params, capsys):
    document = as_json(capsys, faulty, "--params", params)[1]
    assert [finding["code"] for finding in document["findings"]] == ["axes"]
    given = {"gyro_unit": "deg/s", "world_frame": "ned", "initial_yaw": 0.5}
    assert document["parameters"] == given | {"mag_axes": "y,x,-z"}
    assert main(shlex.split(document["command"])[1:]) == 0
    capsys.readouterr()
    assert "gyro_unit" in as_json(capsys, faulty, "--params", params, "--gyro-unit=rad/s")[1]["verdict"]


def test_replay_runs_a_parameter_file_as_it_runs_the_same_flags_and_never_replaces_it(
    faulty, params, tmp_path
):
    with Path(params).open("a") as file:
        file.write("    use_mag: false\n")
    flags = ["--gyro-unit=deg/s", "--world-frame=ned", "--initial-yaw=0.5", "--no-mag"]
    for name, words in (("file.csv", ["--params", params]), ("flags.csv", flags)):
        assert main(["replay", faulty, "-o", str(tmp_path / name), *words]) == 0
    assert (tmp_path / "file.csv").read_text() == (tmp_path / "flags.csv").read_text()
    assert main(["replay", faulty, "--params", params, "--report", params]) == 2


def test_replay_and_check_say_the_same(faulty, capsys):
    document = as_json(capsys, faulty)[1]
    main(["replay", faulty])
    err = capsys.readouterr().err
    assert all(finding["message"] in err for finding in document["findings"])
    assert document["command"].replace("attitude check --json", "attitude replay") in err
