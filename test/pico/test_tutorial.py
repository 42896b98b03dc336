"""docs/tutorial-board.md, on the emulated Pico. Its port is no USB device, so each command is given it."""

import re

import pytest
from sensor_msgs.msg import Imu

from attitude_ros.cli.main import main
from attitude_ros.simulation import simulator
from test.rigs import tutorial
from test.rigs.chips import Ak8963, Bus, Mpu
from test.rigs.pico import Pico
from test.rigs.pico.playback import Playback
from test.rigs.ros.filter_node import wxyz
from test.rigs.ros.rig import entry_point, ros_arguments, wait_until

DEADLINE = 200.0  # s of real time for a few emulated seconds, on a busy machine


def on_usb(printed):
    return re.sub(r"\S*/pico-\w+/tty", "/dev/ttyACM0", printed)


def test_the_tutorial_leads_from_a_bare_board_to_its_attitude_in_ros(flashed, rig, monkeypatch, capsys):
    flash, capture, check, bridge = tutorial.steps("tutorial-board.md")
    monkeypatch.chdir(rig.folder)
    assert flash.command == "attitude flash"  # which the fixture has run
    *progress, hint = flashed.progress.splitlines(keepends=True)
    flash.check(on_usb("".join([*progress, flashed.output, hint])))

    still = simulator.simulate(simulator.rest(), 120.0, rate=200.0, sensor=simulator.CONSUMER, mag=True)
    playback = Playback(still.t, still.gyro, still.accel, still.mag)
    playback.start = 0.0
    with Pico(Bus(Mpu(0x71, playback), Ak8963(playback)), flashed.image) as pico:
        assert main([*capture.words[1:], "--port", pico.port]) == 0
        capture.check(on_usb(capsys.readouterr().err))
        assert main(check.words[1:]) == 0
        check.check(capsys.readouterr().out)

        outputs = rig.inbox(Imu, "/imu/data")
        executable = bridge.command.removeprefix("ros2 run attitude_ros ")
        node = rig.start(
            [*entry_point(f"attitude_ros.ros.main:{executable}"), *ros_arguments(port=pico.port)]
        )
        wait_until(lambda: outputs.messages and "MPU-9250" in node.log, "the board's attitude", DEADLINE)
        bridge.check(on_usb(node.log))
        assert wxyz(outputs.messages[-1].orientation) == pytest.approx([1, 0, 0, 0], abs=0.03)
