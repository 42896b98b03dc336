"""`attitude view` in a real Chromium, on the emulated Pico."""

import json

import numpy as np
import pytest

from attitude_ros.calibration.file import Calibration
from attitude_ros.link.repl import open_repl
from test.rigs.browser import chromium
from test.rigs.chips import Ak8963, Bus, Mpu
from test.rigs.pico import Pico
from test.rigs.view import View, angles, opened, wait_for_text

BIAS = (0.02, -0.03, 0.04)  # rad/s
ROLL = np.radians(30.0)
# An earlier calibration of the magnetometer, which the guide does not measure here and so must keep.
STORED = {"version": 1, "rate": 50, "calibration": {"mag_offset": [-20e-6, 0, 0]}}


def rolled_at_rest(seconds):
    """Less the stored offset, the field's horizontal part is along x, so the board faces north."""
    up = np.array([0.0, np.sin(ROLL), np.cos(ROLL)])
    return BIAS, (9.80665 * up).tolist(), (-40e-6 * up).tolist()


@pytest.mark.timeout(900)  # an emulator and a browser at once, on a busy machine
def test_the_page_shows_the_board_saves_a_calibration_to_it_and_outlasts_a_power_cut(flashed, tmp_path):
    with Pico(Bus(Mpu(0x71, rolled_at_rest), Ak8963(rolled_at_rest)), flashed.image) as pico:
        with open_repl(pico.port) as repl:
            repl.write("attitude_ros.json", json.dumps(STORED).encode())
        with (
            chromium() as browser,
            View(tmp_path, pico.port, "-o", "imu.yaml") as view,
            opened(browser, view) as page,
        ):
            wait_for_text(page, "#detail", "MPU-9250 with AK8963 at 50 Hz")
            page.click("#read")
            wait_for_text(page, "#in-use", "In use: the board's own, for the magnetometer.")
            page.click("#calibrate")
            page.wait_for_selector("#gyro[data-outcome=done]")
            assert page.locator(".side.covered").all_inner_texts() == ["+z up"]
            page.click("#save")
            wait_for_text(page, "#message", "calibration")
            assert "The board has the new calibration of its gyro," in page.inner_text("#message")

            pico.unplug()
            wait_for_text(page, "#link", "No data")
            pico.plug()
            wait_for_text(page, "#link", "Live")
            wait_for_text(page, "#state", "field used")
            assert angles(page) == pytest.approx([30, 0, 90], abs=2)
        with open_repl(pico.port) as repl:
            stored = json.loads(repl.evaluate("open('attitude_ros.json').read()"))
    assert stored["calibration"].pop("gyro_offset") == pytest.approx(BIAS, abs=1e-3)  # a count
    assert stored["calibration"] == {"mag_offset": pytest.approx(STORED["calibration"]["mag_offset"])}
    assert stored["rate"] == 50
    assert [path.name for path in tmp_path.iterdir()] == ["imu.yaml"]
    copy = Calibration.load(tmp_path / "imu.yaml")
    assert copy.gyro_offset == pytest.approx(BIAS, abs=1e-3)
    assert copy.mag_offset == pytest.approx(STORED["calibration"]["mag_offset"])
