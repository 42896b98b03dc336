"""The page of `attitude view`, in a real Chromium."""

import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from attitude_ros.calibration.file import Calibration
from attitude_ros.cli.main import main
from attitude_ros.samples import Samples
from attitude_ros.simulation import simulator as sim
from test.rigs.browser import chromium
from test.rigs.pico.script import SCALES, Script, sending
from test.rigs.scenes import HARD_IRON, UNCALIBRATED, full_calibration, write_table
from test.rigs.view import View, angles, opened, wait_for_text

MARKUP = "<img src=x onerror=alert(1)><b>$token &amp;"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def stream(rpy, boot_id=1):
    return Script(boot_id).stream(wxyz=np.roll(Rotation.from_euler("xyz", rpy, degrees=True).as_quat(), 1))


def test_the_page_follows_a_board_through_a_replug_and_a_restart_of_the_command(browser, tmp_path):
    port = str(tmp_path / "tty")
    first = View(tmp_path, "--port", port)
    with opened(browser, first) as page:
        with first:
            wait_for_text(page, "#trouble", "There is no port")
            with sending(port, stream((20, 0, 135))):
                wait_for_text(page, "#link", "Live")
                assert angles(page) == [20, 0, 135]
                # The frames hold variances of 2^-12 rad² about east and north, and 2^-6 about up.
                assert page.locator(".sigma").all_inner_texts() == ["± 0.90°", "± 0.90°", "± 7.2°"]
                picture = page.evaluate("sensor.toDataURL()")
            wait_for_text(page, "#link", "No data")
            with sending(port, stream((-100, 40, 0), boot_id=2)):
                wait_for_text(page, "#link", "Live")
                assert angles(page) == [-100, 40, 0]
                assert page.evaluate("sensor.toDataURL()") != picture
        wait_for_text(page, "#link", "Disconnected")
        with sending(port, stream((0, 0, 0))), View(tmp_path, port, port=first.port):
            wait_for_text(page, "#link", "Live")
            page.click("#calibrate")  # which needs the new run's token
            page.wait_for_selector("#steps")


def test_a_ports_name_and_a_boards_words_stay_text(browser, tmp_path):
    port, script = str(tmp_path / MARKUP), Script()
    complaints = (b"".join(script.text(MARKUP.encode())) for _ in itertools.count())
    with sending(port, complaints), View(tmp_path, port) as view, opened(browser, view) as page:
        wait_for_text(page, "#trouble", f"says: {MARKUP}")
        assert page.inner_text("#name") == port
        assert page.locator("img").count() == 0


def test_a_recording_plays_to_its_end_and_shows_its_fault_with_the_cure(browser, tmp_path, capsys):
    samples = sim.simulate(sim.rest(np.radians([10, -20, 0])), 3.0, sensor=sim.CONSUMER)
    table = write_table(tmp_path / "in_g.csv", replace(samples, accel=samples.accel / 9.81))
    with View(tmp_path, table) as view, opened(browser, view, width=390) as page:
        wait_for_text(page, "#link", "Ended")
        assert angles(page)[:2] == pytest.approx([10, -20], abs=1)
        assert "--accel-unit=g" in page.inner_text("#cures")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        main(["check", table, "--json"])
        checked = json.loads(capsys.readouterr().out)
        assert page.inner_text("#summary") == checked["verdict"]
        shown = page.locator(".finding p:not(.note)").all_inner_texts()
        assert shown == [each["message"].replace("`", "") for each in checked["findings"]]
        facts = [*checked["sources"].values(), *checked["tested"], *checked["not_shown"]]
        assert page.locator("#facts dd").all_inner_texts() == facts


@pytest.mark.parametrize("replaced", [False, True])
def test_a_ground_robot_gets_to_the_compass_and_its_fit_replaces_another_only_if_asked(
    browser, tmp_path, replaced
):
    still = sim.simulate(sim.rest(), 7.0, rate=200.0, sensor=UNCALIBRATED, mag=True)
    circles = sim.simulate(
        sim.turn((0, 0, 0.5), rpy=(0, 0, 0)), 26.0, rate=200.0, start=7.0, sensor=UNCALIBRATED, mag=True
    )
    samples = Samples.concatenate([still, circles])
    counts = (
        (np.hstack([samples.gyro, samples.accel, samples.mag]) / np.repeat(SCALES, 3)).round().astype(int)
    )
    Calibration(mag_offset=HARD_IRON).save(tmp_path / "imu.yaml")
    port, script, stage = (
        str(tmp_path / "tty"),
        Script(),
        {"rows": itertools.cycle(counts[: len(still)].tolist())},
    )

    def frames():
        while True:
            rows = itertools.islice(stage["rows"], 20)
            yield script.sensor() + b"".join(script.sample(counts=row) for row in rows)

    with View(tmp_path, "--port", port, "-o", "imu.yaml") as view, opened(browser, view) as page:
        with sending(port, frames()):
            page.click("#calibrate")
            page.click("#accel[open] .skip")
            page.wait_for_selector("#mag[open]")
            stage["rows"] = itertools.cycle(counts[len(still) :].tolist())
            wait_for_text(page, "#intro", "That is everything")
            assert "level turns only" in page.inner_text("#level")
            assert page.locator("#level").is_visible()
        wait_for_text(page, "#link", "No data")
        page.set_checked("#replace-mag", replaced)
        page.click("#save")
        wait_for_text(page, "#message", re.compile("now calibrates"))
        assert ("keeps its earlier calibration" in page.inner_text("#message")) != replaced
    saved = Calibration.load(tmp_path / "imu.yaml")
    assert saved.sensors == ["gyro", "mag"]
    assert np.array_equal(saved.mag_offset, HARD_IRON) != replaced


def test_the_guide_shows_a_recordings_coverage_and_saves_the_truth(browser, tmp_path):
    table = write_table(tmp_path / "full.csv", full_calibration())
    with View(tmp_path, table, "-o", "imu.yaml") as view, opened(browser, view) as page:
        page.click("#calibrate")
        page.wait_for_selector("#mag[data-outcome=done]")
        assert page.locator(".outcome").all_inner_texts() == ["done"] * 3
        assert page.locator(".side.covered").count() == 6
        assert page.locator(".cell.covered").count() >= 36
        page.click("#save")
        wait_for_text(page, "#message", "gyro, accelerometer and magnetometer")
    saved = Calibration.load(tmp_path / "imu.yaml")
    np.testing.assert_allclose(saved.gyro_offset, UNCALIBRATED.gyro_bias, atol=3e-4)
    np.testing.assert_allclose(saved.accel_offset, UNCALIBRATED.accel_bias, atol=0.01)
    np.testing.assert_allclose(saved.mag_offset, HARD_IRON, atol=0.5e-6)
