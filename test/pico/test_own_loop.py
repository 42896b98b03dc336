"""A user's own loop on the emulated Pico: the balancing example, a driver of their own, and the aids."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from attitude_ros.core import status
from attitude_ros.link.repl import BoardError, open_repl
from test.pico.test_flashing import stream
from test.rigs.chips import Ak8963, Bus, Mpu
from test.rigs.pico import Pico
from test.rigs.pico.pendulum import GYRO_BIAS, Pendulum

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "firmware" / "examples" / "balance.py"
G = 9.80665
IMPORTS = "import micropython\nfrom array import array\nfrom attitude_ros.filter import AttitudeFilter\n"


def with_main(flashed, program):
    with Pico(Bus(), flashed.image) as pico:
        with open_repl(pico.port) as repl:
            repl.write("main.py", program.encode())
        return pico.unplug()


def test_the_example_catches_a_leaning_robot_and_a_shove_while_it_streams(flashed):
    robot = Pendulum(pitch=np.radians(5))
    shoves = [0.6]  # rad/s

    def wheels(wheel, power, seconds):
        if len(robot.history) == 1000 and shoves:
            robot.rate += shoves.pop()
        return robot.drive(wheel, power, seconds)

    with Pico(Bus(Mpu(0x71, robot), Ak8963(robot)), with_main(flashed, EXAMPLE.read_text()), wheels) as pico:
        decoder, samples = stream(pico, 5.5)
    _, pitch, speed = np.transpose(robot.history)
    assert not shoves
    assert np.degrees(np.abs(pitch).max()) < 10
    assert np.degrees(np.abs(pitch[-1000:]).max()) < 2
    assert np.abs(speed[-1000:]).max() < 0.1

    assert (decoder.health.lost_samples, decoder.health.dropped_frames, decoder.lost_frames) == (0, 0, 0)
    streamed = Rotation.from_quat([np.roll(sample.wxyz, -1) for sample in samples]).as_euler("xyz")[:, 1]
    assert streamed.min() == pytest.approx(pitch.min(), abs=np.radians(1))
    assert streamed[-100:].mean() == pytest.approx(pitch[-500:].mean(), abs=np.radians(1))
    assert samples[-1].status & status.SPEED_USED


def test_the_examples_loop_allocates_nothing_and_stops_a_fallen_robots_motors(flashed):
    robot = Pendulum(pitch=np.radians(5))
    program = """
import io, micropython
from balance import Balancer
robot = Balancer()
robot.imu._fusion.stream.port._output = sent = io.BytesIO(64 * 320)  # frames would confuse the prompt
def run_until(size):
    while sent.tell() < size:
        robot.step()
run_until(64 * 45)
micropython.heap_lock()
try:
    run_until(64 * 280)  # more than a second, so with a report
finally:
    micropython.heap_unlock()
"""
    with Pico(Bus(Mpu(0x71, robot)), flashed.image, robot.drive) as pico, open_repl(pico.port) as repl:
        repl.write("balance.py", EXAMPLE.read_bytes())
        repl.run(program)  # any allocation raises MemoryError
        assert any(robot.powers)
        repl.run("sys.modules['balance'].UPRIGHT = 1500\nrun_until(64 * 290)")
        assert robot.powers == [0, 0]


def test_a_gyro_bias_is_learnt_saved_and_there_again_after_a_power_cycle(flashed):
    new_filter = f"{IMPORTS}attitude = AttitudeFilter(mag_unit=1e-6, keep_biases=True)\n"
    with Pico(Bus(), flashed.image) as pico:
        with open_repl(pico.port) as repl:
            repl.run(f"""os.remove("main.py")
{new_filter}
attitude._engine.restore_iron(array("f", (5e-6, 0, 0)))  # as if it had been turned every way
for _ in range(1000):
    attitude.update({GYRO_BIAS}, (0, 0, 9.81), (5, 20, -40), 20_000)
    if attitude.save_biases():
        break""")
        pico.unplug()
        pico.plug()
        with open_repl(pico.port) as repl:
            repl.run(new_filter)
            bias, iron = repl.evaluate("(attitude.gyro_bias, attitude._fusion.get('filter.hard_iron', 3))")
    assert bias == pytest.approx(GYRO_BIAS, abs=0.004)
    assert iron == pytest.approx((5e-6, 0, 0), abs=0.5e-6)


def test_the_manuals_own_driver_streams_its_readings_and_their_attitude(flashed):
    section = (ROOT / "docs" / "firmware.md").read_text().split("## A driver of your own")[1]
    program = re.search(r"```python\n(.*?)```", section, re.DOTALL)[1]

    def rolling(seconds):
        roll = 0.5 * np.sin(2 * seconds)
        return (np.cos(2 * seconds), 0, 0), (0, G * np.sin(roll), G * np.cos(roll)), (0, 0, 0)

    with Pico(Bus(Mpu(0x68, rolling)), with_main(flashed, program)) as pico:
        decoder, samples = stream(pico, 2.0)
    assert str(decoder.sensor) == "own IMU with no magnetometer, on the native module"
    gyro, accel, wxyz = (np.array([getattr(s, name) for s in samples]) for name in ("gyro", "accel", "wxyz"))
    assert np.abs(gyro).max(axis=0) == pytest.approx([1, 0, 0], abs=0.002)
    assert np.linalg.norm(accel, axis=1) == pytest.approx(G, abs=0.01)
    assert 2 * np.arcsin(wxyz[:, 1]) == pytest.approx(np.arcsin(accel[:, 1] / G), abs=np.radians(0.5))


@pytest.fixture(scope="module")
def repl(flashed):
    with Pico(Bus(), flashed.image) as pico, open_repl(pico.port) as repl:
        repl.run(IMPORTS)
        yield repl


def test_readings_in_any_units_and_axes_turn_one_radian_and_allocate_nothing(repl):
    # The chip is upside down and turned. It counts in mrad/s and mg.
    repl.run("""
attitude = AttitudeFilter(gyro_unit=0.001, accel_unit=0.00980665, axes="y,x,-z")
gyro, accel, state = array("h", (0, 0, -500)), [0, 0, -1000], array("i", range(6))
def turn():
    for _ in range(201):
        attitude.update(gyro, accel, step_us=10_000)
        attitude.update_yaw_rate(500, unit=0.001)
        attitude.read_into(state)
micropython.heap_lock()
try:
    turn()
finally:
    micropython.heap_unlock()
""")
    assert repl.evaluate("list(state)") == pytest.approx([0, 0, 1000, 0, 0, 500], abs=3)


def test_a_magnetometer_of_ones_own_gives_the_heading(repl):
    repl.run("""
attitude = AttitudeFilter(mag_unit=1e-6, mag_axes="-y,x,z")
for _ in range(50):
    attitude.update((0, 0, 0), (0, 0, 9.81), (0, -20, -40), 10_000)
""")
    assert repl.evaluate("attitude.rpy") == pytest.approx((0, 0, np.pi / 2), abs=0.01)


def test_the_wheels_speed_keeps_a_bend_from_tilting_the_attitude(repl):
    repl.run("""
def roll_in_a_bend(speed):
    attitude = AttitudeFilter()
    for index in range(300):
        attitude.update((0, 0, 0.5), (0, 2.0, 9.81), step_us=10_000)
        if speed:
            attitude.update_speed(speed, 0.05, unit=0.001)
    return attitude.rpy[0]
""")
    assert abs(repl.evaluate("roll_in_a_bend(4000)")) < np.radians(1) < repl.evaluate("roll_in_a_bend(0)")


def test_across_a_long_pause_the_attitude_is_held_and_less_sure(repl):
    repl.run("""
attitude, sigmas = AttitudeFilter(), []
for step_us in [10_000] * 51 + [5_000_000]:
    attitude.update((0, 0, 1), (0, 0, 9.81), step_us=step_us)
    sigmas.append(attitude.sigma[2])
""")
    assert repl.evaluate("attitude.rpy[2]") == pytest.approx(0.5, abs=0.01)
    assert repl.evaluate("sigmas[-1] > 5 * sigmas[-2]")


def test_a_reading_that_is_not_a_number_is_left_out(repl):
    repl.run("""
attitude, nan, seen = AttitudeFilter(), float("nan"), []
still, up = (0, 0, 0), (0, 0, 9.8)
for gyro, accel in [(still, up), ((nan, 0, 0), up), (still, (float("inf"), nan, 0))] * 9:
    attitude.update(gyro, accel, step_us=10_000)
    attitude.update_speed(nan)
    seen.append(attitude.status)
""")
    assert [bool(each & status.INVALID_SAMPLE) for each in repl.evaluate("seen")][1:3] == [True, True]
    assert repl.evaluate("attitude.wxyz") == pytest.approx((1, 0, 0, 0), abs=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_at_gimbal_lock_the_whole_turn_is_roll(repl, sign):
    repl.run(f"""
attitude = AttitudeFilter()
for _ in range(11):
    attitude.update(({-5 * sign}, 0, 0), ({-9.81 * sign}, 0, 0), step_us=10_000)
""")
    wxyz, rpy = repl.evaluate("(attitude.wxyz, attitude.rpy)")
    assert rpy[1:] == pytest.approx((sign * np.pi / 2, 0), abs=1e-4)
    assert (Rotation.from_euler("xyz", rpy).inv() * Rotation.from_quat(np.roll(wxyz, -1))).magnitude() < 1e-3


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("AttitudeFilter(gyro_unit=0)", "a unit is what a reading of 1 means"),
        ("AttitudeFilter(gyro_units=1)", "no setting gyro_units"),
        ("attitude.update((0, 0, 0), (0, 0, 9.8), (1, 2, 3))", "Give mag_unit"),
        ("attitude.update((0, 0, 0), (0, 0, 9.8), step_us=0.005)", "whole microseconds"),
        ("attitude.update((0, 0, 0), (0, 0, 9.8), step_us=-1)", "whole microseconds"),
        ("attitude.read_into(array('h', range(12)))", "array of six"),
        ("attitude.read_into(array('f', range(3)))", "array of six"),
        ("attitude.save_biases()", "Set keep_biases"),
    ],
)
def test_a_wrong_argument_is_refused_with_the_cure(repl, call, words):
    with pytest.raises(BoardError, match=words):
        repl.run(f"attitude = None\nattitude = AttitudeFilter()\n{call}")


def test_the_tutorial_shows_what_flash_prints_and_the_examples_pins(flashed):
    page = (ROOT / "docs" / "balancing.md").read_text()
    assert flashed.output in page
    pins = re.findall(r"_PINS = \((\d+), (\d+), (\d+), (\d+)\)", EXAMPLE.read_text())
    wired = re.findall(r"\| GP(\d+), GP(\d+) \|", page)
    assert pins == [wired[0] + wired[2], wired[1] + wired[3]]
