"""`Imu` in a user's own program."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from test.firmware.test_stream import SAMPLE, parse, yaw

ROOT = Path(__file__).parents[2]
G = 9.80665
ONE_DEGREE = np.radians(1)


def settle(reading, settings):
    from attitude_ros.imu import Imu
    from scene import attach, follow, steady

    attach("ICM-20948", steady(*reading))
    attach("AK09916", steady(*reading))
    imu = Imu(**settings)
    follow(imu, 5.0)  # six of the Python core's corrections
    return {name: getattr(imu, name) for name in ("wxyz", "rpy", "sigma", "gyro_bias", "status")}


def test_the_manuals_example_prints_the_attitude(board):
    def run():
        from scene import attach, run_main, steady

        attach("MPU-6050", steady(accel=(0, 4.903325, 8.492808)))
        run_main(1.0)

    manual = (ROOT / "docs" / "firmware.md").read_text()
    example = re.search(r"```python\n(.*?)```", manual.split("## As a library")[1], re.DOTALL)[1]
    assert len(example.splitlines()) <= 10
    (board.root / "main.py").write_text(example)
    board(run)
    angles = re.findall(r"-?[\d.]+", board.output.decode().splitlines()[-1])
    assert [float(angle) for angle in angles] == pytest.approx([30, 0, 0], abs=0.1)


@pytest.mark.parametrize("rpy", [(0.3, -0.5, 2.0), (-2.8, 1.2, -1.0)])
def test_a_still_sensor_shows_its_attitude_both_ways(board, rpy):
    attitude = Rotation.from_euler("xyz", rpy)
    accel, mag = attitude.inv().apply([(0, 0, G), (0, 20e-6, -40e-6)]).tolist()
    shown = board(settle, [(0.01, 0, 0), accel, mag], {})
    assert shown["rpy"] == pytest.approx(rpy, abs=2 * ONE_DEGREE)
    assert (Rotation.from_quat(np.roll(shown["wxyz"], -1)) * attitude.inv()).magnitude() < ONE_DEGREE
    assert shown["gyro_bias"] == pytest.approx((0.01, 0, 0), abs=2e-3)
    assert all(0 < sigma < 0.03 for sigma in shown["sigma"][:2])
    assert 0 < shown["sigma"][2] < 0.5  # until it has turned, the field could be partly iron
    assert shown["status"] & 3 == 3, "at rest, with the magnetometer"


def test_declination_turns_magnetic_north_into_true_north(board):
    shown = board(
        settle, [(0, 0, 0), (0, 0, G), (3.473e-6, 19.696e-6, -40e-6)], {"declination": np.radians(10)}
    )
    assert shown["rpy"] == pytest.approx((0, 0, 0), abs=ONE_DEGREE)


def test_a_calibration_applies_after_the_remap_offset_first(board):
    calibration = {
        "gyro_offset": [0, 0, 0.5],
        "accel_offset": [0, 2, 0],
        "mag_offset": [10e-6, 0, 0],
        "mag_matrix": [2, 0, 0, 0, 2, 0, 0, 0, 2],
    }
    upside_down = [(0, 0, -0.5), (0, -2, -G), (10e-6, -10e-6, 20e-6)]
    shown = board(settle, upside_down, {"axes": "x,-y,-z", "calibration": calibration})
    assert shown["rpy"] == pytest.approx((0, 0, 0), abs=ONE_DEGREE)


def test_zero_yaw_and_reset_do_as_they_say(board):
    def run():
        from attitude_ros.imu import Imu
        from scene import attach, follow

        attach("MPU-6050")
        imu, yaws = Imu(initial_yaw=1.0), []
        for second, action in enumerate((imu.update, imu.zero_yaw, imu.reset)):
            action()
            follow(imu, second + 1)
            yaws.append(imu.rpy[2])
        return yaws

    assert board(run) == pytest.approx([1, 0, 1], abs=1e-3)


def test_a_bus_of_the_users_own_is_used_and_not_opened_again(board):
    def run():
        import machine
        from attitude_ros.imu import Imu
        from scene import attach, follow, unplug

        unplug(attach("QMI8658"), 0.5, 1.0)
        imu = Imu(i2c=machine.I2C(1, freq=333_000))
        follow(imu, 2.0)
        return imu.describe(), machine.opened

    description, opened = board(run)
    assert description == "QMI8658 at 0x6B, no magnetometer, 112 Hz, Python filter"
    assert opened == {"i2c": {"id": 1, "freq": 333_000}}


def test_a_native_module_that_does_not_load_leaves_the_python_core_running(board):
    def run():
        import ports
        from scene import attach

        ports.become("esp32", "Generic ESP32 module with ESP32", [(0, 21, 22)])
        import sys

        from attitude_ros.imu import Imu

        sys.implementation._mpy = 10 << 10 | 3 << 8 | 6  # which the processor that runs this test is not
        attach("MPU-6050")
        return Imu().describe()

    assert (board.root / "lib/attitude_ros/modules/xtensawin.mpy").exists()
    assert board(run).endswith("Python filter")


def test_a_board_with_neither_filter_is_told_where_to_get_one(board):
    def run():
        from attitude_ros.imu import Imu

        try:
            Imu()
        except OSError as error:
            return str(error)

    (board.root / "lib/attitude_ros/engine.py").unlink()
    assert "Install python.json" in board(run)


def test_the_filter_is_told_the_motion_and_where_the_gyro_clips(board):
    def run():
        from attitude_ros.imu import Imu
        from scene import attach

        attach("LSM6DSO")
        fusion = Imu(motion="wheeled")._fusion
        return fusion.get("filter.wheeled", 1) + fusion.get("filter.gyro_range", 1)

    assert board(run) == [1, pytest.approx(np.radians(32767 * 0.07), rel=0.005)]


def test_a_loop_of_ones_own_streams_the_attitude_that_it_reads_and_obeys_the_host(board):
    def run():
        from array import array

        import machine
        from attitude_ros.imu import Imu
        from scene import attach, follow, turn

        attach("MPU-6050", turn(1.0))
        imu, states = Imu(stream=True, uart=1), [array("i", range(6)), array("f", range(6))]
        follow(imu, 2.0)
        for state in states:
            imu.read_into(state)
        sent, machine.UART.incoming = machine.UART.sent.hex(), b"#attitude:Z"
        follow(imu, 2.03)
        return sent, [list(state) for state in states], imu.rpy[2]

    sent, (whole, exact), zeroed = board(run)
    assert exact == pytest.approx([0, 0, 0.5, 0, 0, 0.5], abs=0.01)
    assert whole == [round(1000 * value) for value in exact]
    assert yaw(parse(bytes.fromhex(sent), SAMPLE)[-1]) == pytest.approx(exact[2], abs=1e-6)
    assert 0 <= zeroed < 0.5 * 0.03


@pytest.mark.parametrize("sign", [1, -1])
def test_at_gimbal_lock_the_whole_turn_is_roll(board, sign):
    def run(wxyz):
        from array import array

        from attitude_ros.imu import Imu
        from scene import attach

        attach("MPU-6050")
        imu = Imu()
        imu._engine.put("filter.wxyz", array("d", wxyz))
        return imu.rpy

    locked = Rotation.from_euler("xyz", (0.3, sign * np.pi / 2, 1.0))
    assert board(run, np.roll(locked.as_quat(), 1).tolist()) == pytest.approx(
        [0.3 - sign, sign * np.pi / 2, 0]
    )


@pytest.mark.parametrize("call", ["Imu().update_speed(1)", "Imu().update_yaw_rate(1)", "AttitudeFilter()"])
def test_what_only_the_native_module_offers_is_refused_by_the_python_core(board, call):
    def run(call):
        from attitude_ros.filter import AttitudeFilter
        from attitude_ros.imu import Imu
        from scene import attach

        attach("MPU-6050")
        try:
            eval(call, {"Imu": Imu, "AttitudeFilter": AttitudeFilter})
        except OSError as error:
            return str(error)

    assert "`attitude flash` says why there is no" in board(run, call)
