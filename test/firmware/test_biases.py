"""The biases and the iron over a power cycle."""

import json
import shutil
from pathlib import Path

import pytest

from test.firmware.test_stream import messages

VERSION_1 = Path(__file__).with_name("biases_v1.json")
FILE = "attitude_ros_biases.json"
NOTHING = [0, 0, 0]


def restored(chip, settings):
    from attitude_ros.imu import Imu
    from scene import attach

    attach(chip)
    attach("AK8963")
    fusion = Imu(**settings)._fusion
    return {name: fusion.get("filter." + name, 3) for name in ("gyro_bias", "accel_bias", "hard_iron")}


@pytest.mark.parametrize(
    ("chip", "settings", "kept"),
    [
        ("MPU-9250", {}, "gyro_bias accel_bias hard_iron"),
        ("MPU-9250", {"keep_biases": False}, ""),
        ("MPU-6050", {}, "hard_iron"),
        ("MPU-9250", {"axes": "x,-y,-z"}, ""),
        ("MPU-9250", {"mag_axes": "y,x,z"}, "gyro_bias accel_bias"),
        ("MPU-9250", {"calibration": {"gyro_offset": [0.01, 0, 0]}}, "hard_iron"),
        ("MPU-9250", {"calibration": {"mag_offset": [1e-5, 0, 0]}}, "gyro_bias accel_bias"),
    ],
)
def test_a_version_1_file_is_restored_to_the_sensors_that_it_was_learnt_from(board, chip, settings, kept):
    shutil.copy(VERSION_1, board.root / FILE)
    stored = json.loads(VERSION_1.read_text())
    for name, vector in board(restored, chip, {"keep_biases": True, **settings}).items():
        assert vector == pytest.approx(stored[name] if name in kept else NOTHING, rel=1e-6), name


@pytest.mark.parametrize(
    "damage",
    ["", "[]", "[" * 900, ("0.011", "1e999"), ("0.011", '"x"'), ("0.011, ", "")],
    ids=lambda damage: str(damage)[:20],
)
def test_a_damaged_file_restores_no_bias(board, damage):
    text = damage if isinstance(damage, str) else VERSION_1.read_text().replace(*damage)
    (board.root / FILE).write_text(text)
    assert board(restored, "MPU-9250", {"keep_biases": True})["gyro_bias"] == NOTHING


def stream_for(seconds, rate, flash_is_full=False):
    import random

    from scene import attach, run_main

    def motion(seconds):
        noise = [random.uniform(-0.003, 0.003) for _ in range(3)]
        return (0.01 + noise[0], -0.02 + noise[1], rate + noise[2]), (10 * noise[2], 0, 9.8), (0, 0, 0)

    random.seed(0)
    attach("MPU-9250", motion)
    if flash_is_full:
        from attitude_ros import biases

        biases.PATH = "no such folder/file"
    run_main(seconds)


@pytest.fixture
def keeping(board):
    (board.root / "attitude_ros.json").write_text('{"version": 1, "keep_biases": true}')
    return board


def test_the_firmwares_loop_saves_at_rest_and_keeps_the_iron_of_an_absent_magnetometer(keeping):
    (keeping.root / FILE).write_text(VERSION_1.read_text().replace("MPU-9250", "BMI160"))
    keeping(stream_for, 8, 0.015)
    after = keeping(restored, "MPU-9250", {})
    assert after["gyro_bias"] == pytest.approx([0.01, -0.02, 0.015], abs=0.004)
    assert after["hard_iron"] == pytest.approx([12e-6, -7e-6, 3e-6])


def test_a_board_that_keeps_turning_saves_nothing(keeping):
    keeping(stream_for, 8, 1.0)
    assert not (keeping.root / FILE).exists()


def test_a_write_that_fails_is_told_once_and_the_stream_goes_on(keeping):
    keeping(stream_for, 8, 0.015, True)
    assert [message[:22] for message in messages(keeping.output)] == ["cannot save the biases"]
    assert len(keeping.output) > 64 * 750


def test_a_newer_file_is_named_and_left_alone(keeping):
    (keeping.root / FILE).write_text('{"version": 2}')
    keeping(stream_for, 0.9, 0.0)
    assert "has version 2. Update the firmware" in messages(keeping.output)[0]
    assert (keeping.root / FILE).read_text() == '{"version": 2}'


@pytest.mark.parametrize(("wander", "first_day", "later_day"), [(0.0005, 1, 0), (0.02, 13, 4)])
def test_a_bias_is_written_only_when_it_has_moved_and_then_four_times_a_day(
    board, wander, first_day, later_day
):
    def run(wander):
        import random
        from array import array

        import virtual_time
        from attitude_ros.imu import Imu
        from scene import attach

        attach("MPU-6050")
        imu, writes = Imu(keep_biases=True), [0] * 14  # days, over which the board's ticks wrap
        imu._fusion.biases._bias_is_known = lambda: True
        random.seed(0)
        for minute in range(14 * 1440):
            imu._engine.put("filter.gyro_bias", array("f", [random.uniform(-wander, wander)] * 3))
            writes[minute // 1440] += imu.save_biases()
            virtual_time.sleep_ms(60_000)
        return writes

    writes = board(run, wander)
    assert (writes[0], max(writes[1:])) == (pytest.approx(first_day, rel=0.1), later_day)
