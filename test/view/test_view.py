"""`attitude view` without a browser: its sources, what it saves, and whom it obeys."""

import socket
from dataclasses import replace

import numpy as np
import pytest

from attitude_ros.calibration.file import Calibration
from attitude_ros.cli.main import main
from attitude_ros.errors import InputError
from attitude_ros.estimation.settings import Settings
from attitude_ros.link import port as ports
from attitude_ros.simulation import simulator as sim
from attitude_ros.view import board, guide
from attitude_ros.view.coverage import coverage_of
from attitude_ros.view.saving import CalibrationFile, Fitted
from test.rigs.pico.script import Script, sending
from test.rigs.scenes import SIX_SIDES, UNCALIBRATED, full_calibration, poses, write_table
from test.rigs.view import View

BIAS = {"gyro_offset": np.array([0.01, 0.02, 0.03])}


@pytest.fixture(scope="module")
def resting(tmp_path_factory):
    samples = sim.simulate(sim.rest(), 7.0, rate=50.0, sensor=UNCALIBRATED)
    return write_table(tmp_path_factory.mktemp("view") / "rest.csv", samples)


def fitted(state):
    return state["guide"] and state["guide"]["steps"].get("gyro", {}).get("outcome") == "done"


def test_a_change_needs_our_host_our_origin_and_this_runs_token(resting, tmp_path):
    with View(tmp_path, resting) as earlier:
        stale = earlier.own_headers()["X-Token"]
    with View(tmp_path, resting) as view:
        own = view.own_headers()
        renamed = f"other.example:{view.port}"
        for headers in (
            {},
            {"Origin": own["Origin"]},
            {"X-Token": own["X-Token"]},
            own | {"X-Token": stale},
            own | {"X-Token": "é"},
            own | {"Origin": "null"},
            own | {"Origin": "http://other.example"},
            own | {"Origin": f"http://127.0.0.1:{view.port + 1}"},
            own | {"Host": renamed, "Origin": f"http://{renamed}"},
        ):
            assert view.request("POST", "/calibrate", headers)[0] == 403, headers
        assert view.request("GET", "/calibrate", own)[0] == 404
        assert view.request("GET", "/../page.py")[0] == 404
        for host in (renamed, "localhost.other.example"):
            assert [view.request("GET", path, {"Host": host})[0] for path in ("/", "/state")] == [403, 403]
        assert view.state()["guide"] is None

        tunnel = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
        assert view.request("POST", "/calibrate", own | tunnel)[0] == 200
        assert view.state()["guide"]


def test_a_recording_is_calibrated_into_a_new_file_beside_an_earlier_one(resting, tmp_path):
    (tmp_path / "calibration.yaml").write_text("mine")
    with View(tmp_path, resting) as view:
        assert "nothing was saved" in view.press("save")["message"]
        view.press("calibrate")
        assert view.state(fitted)["destination"] == "calibration_2.yaml"
        assert view.press("save")["saving"] == "done"
        view.press("save")  # a double click
    assert sorted(path.name for path in tmp_path.iterdir()) == ["calibration.yaml", "calibration_2.yaml"]
    assert (tmp_path / "calibration.yaml").read_text() == "mine"
    saved = Calibration.load(tmp_path / "calibration_2.yaml")
    assert saved.sensors == ["gyro"]
    np.testing.assert_allclose(saved.gyro_offset, UNCALIBRATED.gyro_bias, atol=3e-4)


def test_at_its_end_a_recording_has_the_findings_that_need_all_of_it(tmp_path):
    samples = sim.simulate(sim.tumble(), 2.0, sensor=sim.CONSUMER)
    with View(tmp_path, write_table(tmp_path / "copied.csv", replace(samples, gyro=samples.accel))) as view:
        findings = view.state(lambda state: state["link"] == "ended")["findings"]
    assert "copied" in [finding["code"] for finding in findings]


def test_a_named_file_keeps_what_was_not_fitted_and_every_earlier_version(tmp_path):
    path, text = tmp_path / "imu.yaml", "# robot 7\nversion: 1\nmag:\n  offset: [1.0e-5, 0, 0]\n"
    path.write_text(text)
    file = CalibrationFile(str(path))
    file.save(Fitted(BIAS), None)
    file.save(Fitted({"gyro_offset": np.ones(3)}), None)
    assert Calibration.load(path) == Calibration(gyro_offset=np.ones(3), mag_offset=[1e-5, 0, 0])
    assert "# robot 7" in path.read_text()
    assert (tmp_path / "imu.yaml.bak").read_text() == text
    assert Calibration.load(tmp_path / "imu.yaml_2.bak") == Calibration(**BIAS, mag_offset=[1e-5, 0, 0])


def test_a_new_file_gets_all_that_was_in_use_and_is_in_use_after_a_restart(resting, tmp_path):
    Calibration(mag_offset=[1e-5, 0, 0]).save(tmp_path / "a.yaml")
    Calibration(accel_offset=[0, 1.0, 0]).save(tmp_path / "b.yaml")
    with View(tmp_path, resting, "--calibration", "a.yaml", "-o", "b.yaml") as view:
        assert view.state()["in_use"] == f"In use: {tmp_path / 'a.yaml'}, for the magnetometer."
        view.press("calibrate")
        view.state(fitted)
        in_use = view.press("save")["in_use"]
    assert in_use == f"In use: {tmp_path / 'b.yaml'}, for the gyro, accelerometer and magnetometer."
    saved = Calibration.load(tmp_path / "b.yaml")
    assert (saved.mag_offset[0], saved.accel_offset[1]) == (1e-5, 1.0)
    with View(tmp_path, resting, "-o", "b.yaml") as view:
        state = view.state(lambda state: state["pose"])
    assert state["in_use"] == in_use
    _, left, up = UNCALIBRATED.accel_bias
    assert state["pose"]["angles"][0] == pytest.approx(np.degrees(np.arctan2(left - 1.0, 9.9 + up)), abs=1)


def test_a_fitted_magnetometer_is_not_corrected_a_second_time_by_mag_bias(tmp_path):
    table = write_table(tmp_path / "full.csv", full_calibration())
    with View(tmp_path, table, "--mag-bias-x", "3e-5") as view:
        view.press("calibrate")
        view.state(lambda state: not state["guide"]["busy"])
        assert "remove mag_bias_x" in view.press("save")["message"]


def test_the_robots_parameter_file_sets_the_units_and_the_world(tmp_path):
    samples = sim.simulate(sim.rest(np.radians([10, 20, 0])), 1.0)
    table = write_table(tmp_path / "in_g.csv", replace(samples, accel=samples.accel / 9.81))
    (tmp_path / "robot.yaml").write_text(
        "{accel_unit: g, world_frame: nwu, yaw_offset: 0.5, initial_yaw: 0.25}"
    )
    with View(tmp_path, table, "--params", "robot.yaml") as view:
        state = view.state(lambda state: state["link"] == "ended")
    assert state["pose"]["angles"] == pytest.approx([10, 20, np.degrees(0.75)], abs=0.1)
    assert (state["findings"], state["in_use"]) == ([], "No calibration is in use.")


@pytest.mark.parametrize("mag", [False, True])
def test_a_resting_gyro_in_degrees_is_named_and_no_magnet_is_blamed(mag):
    samples = sim.simulate(sim.rest(), 8.0, sensor=UNCALIBRATED, mag=mag)
    for unit in ("rad/s", "deg/s"):
        steps = guide.Guide(Settings(gyro_unit=unit))
        steps.finish(replace(samples, gyro=np.degrees(samples.gyro)))
        steps._fitter.join()
        assert (
            ("--gyro-unit deg/s" in steps.state()["warning"]) == (unit == "rad/s") == (not steps.fitted.parts)
        )
        assert unit == "deg/s" or "magnets" not in str(steps.state())


def test_the_findings_blame_no_iron_for_a_resting_gyro_in_degrees(tmp_path):
    samples = sim.simulate(sim.rest(), 6.0, sensor=sim.CONSUMER, mag=True)
    with View(
        tmp_path, write_table(tmp_path / "deg.csv", replace(samples, gyro=np.degrees(samples.gyro)))
    ) as view:
        state = view.state(lambda state: state["link"] == "ended")
    assert state["verdict"] == "1 finding: gyro_unit"
    assert state["cures"][0][1].endswith("--gyro-unit=deg/s")


def test_an_engine_that_shakes_both_sensors_is_not_taken_for_a_gyro_in_degrees():
    samples, dice = sim.simulate(sim.rest(), 6.0, mag=True), np.random.default_rng(0)
    gyro, accel = dice.normal(0, 0.03, (600, 3)), samples.accel + dice.normal(0, 0.09, (600, 3))
    assert not coverage_of(replace(samples, gyro=gyro, accel=accel), Settings()).in_degrees


@pytest.mark.parametrize("mag", [False, True])
@pytest.mark.parametrize("rate", [0.25, 0.6, 3.0])
def test_a_turntable_is_not_taken_for_a_gyro_in_degrees(rate, mag):
    samples = sim.simulate(sim.turn((0, 0, rate), rpy=(0, 0, 0)), 10.0, sensor=UNCALIBRATED, mag=mag)
    assert not coverage_of(samples, Settings()).in_degrees


def test_a_file_that_has_become_something_else_is_left_alone(tmp_path):
    file = CalibrationFile(str(tmp_path / "imu.yaml"))
    (tmp_path / "imu.yaml").write_text("robot: 7")
    with pytest.raises(InputError, match="left as it is"):
        file.save(Fitted(BIAS), None)
    assert (tmp_path / "imu.yaml").read_text() == "robot: 7"


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["missing.csv"], "missing.csv"),
        (["REST", "-o", "REST"], "never overwritten"),
        (["REST", "-o", "no/folder.yaml"], "no folder"),
        (["/dev/ttyACM77", "-o", "REST"], "left as it is"),
        (["/dev/ttyACM77", "--gyro-unit", "deg/s"], "attitude flash --set"),
        (["/dev/ttyACM77", "--no-mag"], "attitude flash --set"),
        (["/dev/ttyACM77", "--params", "REST"], "holds no parameters"),
        (["REST", "--http-port", "BUSY"], "Choose another --http-port"),
    ],
    ids=str,
)
def test_what_cannot_work_is_refused_at_once(words, reason, resting, capsys):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        meant = {"REST": resting, "BUSY": str(busy.getsockname()[1])}
        assert main(["view", "--no-browser", *(meant.get(word, word) for word in words)]) == 2
    assert reason in capsys.readouterr().err


def test_readings_outlast_a_failed_save_and_a_replug_but_not_another_chip(tmp_path):
    port = str(tmp_path / "tty")

    def other_chip(script):
        while True:
            yield script.sensor(b"LSM6DSO") + script.sample()

    with View(tmp_path, "--port", port, "-o", "copy.yaml") as view:
        assert "There is no port" in view.state(lambda state: state["trouble"])["trouble"]
        stream = Script().stream(counts=(10, -20, 30, 0, 0, 2510, 0, 168, -336))
        with sending(port, map(b"".join, zip(*[stream] * 10, strict=False))):
            view.press("calibrate")
            view.state(fitted)
        view.state(lambda state: state["trouble"])
        state = view.press("save")
        assert (state["saving"], fitted(state)) == ("failed", True)
        assert Calibration.load(tmp_path / "copy.yaml").gyro_offset * 1024 == pytest.approx([10, -20, 30])

        with sending(port, Script(boot_id=2).stream()):
            state = view.state(lambda state: state["link"] == "live")
            assert "another board" in state["guide"]["warning"]
        view.state(lambda state: state["trouble"])
        with sending(port, other_chip(Script(boot_id=3))):
            assert view.state(lambda state: state["link"] == "live")["guide"] is None


def test_a_serial_adapter_that_is_plugged_in_later_is_not_taken_for_the_board(monkeypatch):
    from serial.tools import list_ports
    from serial.tools.list_ports_common import ListPortInfo

    lidar, pico = ListPortInfo("/dev/ttyUSB70"), ListPortInfo("/dev/ttyACM70")
    lidar.vid, pico.vid = 0x10C4, ports._MICROPYTHON_VENDOR
    plugged = []
    monkeypatch.setattr(list_ports, "comports", lambda: plugged)
    source = board.Board(None, 115200, None, None, print)
    with pytest.raises(InputError, match="No board is plugged in"):
        source._find_port()
    plugged.append(lidar)
    with pytest.raises(InputError, match="Name the port"):
        source._find_port()
    assert board.Board(None, 115200, None, None, print)._find_port() == lidar.device
    plugged.append(pico)
    assert source._find_port() == pico.device


def test_coverage_names_the_sides_that_were_up_in_any_unit():
    samples = sim.simulate(poses(SIX_SIDES[:3]), 11.0, rate=50.0, sensor=UNCALIBRATED)
    samples = replace(samples, gyro=np.degrees(samples.gyro), accel=samples.accel / 9.81)
    coverage = coverage_of(samples, Settings(gyro_unit="deg/s", accel_unit="g"))
    assert coverage.sides == [False, False, True, False, True, True]  # level, rolled by 90°, upside down
    assert coverage.still_seconds == pytest.approx(9.0, abs=1.0)


@pytest.mark.parametrize(
    ("motion", "fewest", "most"),
    [(sim.rest(), 0, 0), (sim.turn((0, 0, 1)), 0, 14), (sim.tumble(4.0, seed=1), 45, 54)],
)
def test_the_fields_coverage_is_as_wide_as_the_motion(motion, fewest, most):
    samples = sim.simulate(motion, 60.0, rate=20.0, sensor=UNCALIBRATED, mag=True)
    assert fewest <= len(coverage_of(samples, Settings()).field_cells) <= most


def test_a_guide_that_is_left_open_stops_gathering_and_keeps_its_fit(monkeypatch):
    monkeypatch.setattr(guide, "MAX_ROWS", 600)
    left_open = guide.Guide(Settings())
    left_open.add(sim.simulate(sim.rest(), 6.0, sensor=UNCALIBRATED))
    left_open.add(sim.simulate(sim.rest(), 60.0, start=6.0))
    left_open._fitter.join()
    assert "stopped at 600 samples" in left_open.state()["warning"]
    np.testing.assert_allclose(left_open.fitted.parts["gyro_offset"], UNCALIBRATED.gyro_bias, atol=3e-4)
