"""The report, in a real Chromium with no network."""

import os
from dataclasses import replace

import numpy as np
import pytest

from attitude_ros.cli.main import main
from attitude_ros.estimation.estimate import estimate_samples
from attitude_ros.estimation.findings import Finding
from attitude_ros.report import write_report
from attitude_ros.simulation import simulator as sim
from test.rigs.browser import chromium, drag_across, open_report, wait_until_drawn
from test.rigs.scenes import write_table

MARKUP = "</title></script><img src=x onerror=alert(1)><b>$data ${plotly} &amp; \"'"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def show(browser, tmp_path):
    """Opens samples, or a page that exists. The page may raise no error and fetch nothing."""
    problems, pages = [], []

    def show(samples=None, findings=(), title="walk.mcap", width=1360):
        if samples is not None:
            write_report(tmp_path / "report.html", samples, estimate_samples(samples), findings, title)
        pages.append(open_report(browser, tmp_path / "report.html", problems, width))
        return pages[-1]

    yield show
    for page in pages:
        page.close()
    assert not problems


def drawn(page, title, name):
    """The times and values that the plotting library was given for one line or band."""
    plot = page.locator(".panel", has=page.get_by_text(title, exact=True)).locator(".plot")
    trace = plot.evaluate("(plot, name) => plot.data.find((trace) => trace.name === name)", name)
    points = np.array([trace["x"], trace["y"]], dtype=float)
    return points[:, ~np.isnan(points[0])]


def test_the_page_shows_a_turn_and_follows_the_slider_and_the_zoom(show):
    # 5 s at rest, a second to set off, then 0.2 rad/s: 1.9 rad at 15 s.
    motion = sim.after_rest(sim.turn((0, 0, 0.2), rpy=(0, 0, 0)))
    samples = sim.simulate(motion, 20.0, mag=True, magnets=[sim.Magnet(10.0, 13.0)])
    page = show(samples)
    assert page.inner_text("#verdict") == "No fault found"
    assert page.locator(".title").all_inner_texts() == [
        *("Status", "Roll", "Pitch", "Yaw", "Sigma", "Tilt difference", "Heading difference"),
        *("Gyro bias", "Gyro", "Accelerometer", "Magnetometer", "Time between samples"),
    ]
    assert np.interp(15.0, *drawn(page, "Yaw", "estimate")) == pytest.approx(np.degrees(1.9), abs=1)
    assert drawn(page, "Status", "at rest")[0].max() == pytest.approx(5.0, abs=1)
    assert drawn(page, "Roll", "field disturbed")[0].min() == pytest.approx(10.0, abs=1)

    level = page.evaluate("body.toDataURL()")
    page.locator("#time").fill("15")
    assert float(page.inner_text("#yaw").rstrip("°")) == pytest.approx(np.degrees(1.9), abs=1)
    assert page.evaluate("body.toDataURL()") != level

    ranges = "[...document.querySelectorAll('.plot')].map((plot) => plot.layout.xaxis.range)"
    drag_across(page, 0.25, 0.5)
    wait_until_drawn(page)
    np.testing.assert_allclose(page.evaluate(ranges), [(5, 10)] * 12, atol=0.1)
    page.click("#unzoom")
    wait_until_drawn(page)
    np.testing.assert_allclose(page.evaluate(ranges), [(0, 19.99)] * 12)

    page.locator("#time").fill("19.5")
    page.click("#play")
    page.wait_for_selector("#now:text('19.99 s')")


def test_an_hour_makes_a_small_page_that_keeps_single_spikes(show, tmp_path):
    minute = sim.simulate(sim.rest(), 60.0, rate=200.0, sensor=sim.CONSUMER, mag=True)
    hour = replace(minute[np.tile(np.arange(12_000), 60)], stamp_ns=np.arange(720_000) * 5_000_000)
    hour.gyro[400_001, 0], hour.gyro[400_002, 0], hour.accel[500_003] = 3.0, -2.0, np.nan
    page = show(replace(hour, reference=None))
    assert (tmp_path / "report.html").stat().st_size < 15e6
    t, rate = drawn(page, "Gyro", "x")
    assert len(t) < 2000
    assert (rate.max(), rate.min()) == (3.0, -2.0)
    assert t[rate.argmax()] == pytest.approx(2000.0, abs=0.2)
    assert drawn(page, "Status", "bad value")[0] == pytest.approx(2500.0, abs=5)


def test_names_and_messages_stay_text_and_fit_a_phone(show):
    finding = Finding("frame_id", MARKUP * 3, cure={"frame": MARKUP})
    page = show(sim.simulate(sim.rest(), 0.01), [finding], MARKUP + os.fsdecode(b"\xff"), width=400)
    assert page.title() == page.inner_text("h1") == MARKUP + r"\udcff"
    assert page.inner_text(".finding p").startswith(MARKUP * 3)
    assert "<img src=x" in page.inner_text("pre")
    assert page.locator("img, b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 400


def test_replay_reports_a_broken_recording_of_an_upside_down_sensor(show, tmp_path):
    samples = sim.simulate(sim.rest((np.pi, 0, 0)), 10.0, sensor=replace(sim.CONSUMER, accel_bias=(0, 0, 0)))
    samples.gyro[100], samples.accel[200] = np.inf, 1e300
    table = write_table(tmp_path / "broken.csv", replace(samples, stamp_ns=samples.stamp_ns % 6_000_000_000))
    assert main(["replay", table, "--report", str(tmp_path / "report.html")]) == 0
    page = show()
    assert set(page.locator(".finding code").all_inner_texts()) == {"invalid_sample", "time_jump"}
    t, roll = drawn(page, "Roll", "estimate")
    assert (np.diff(t) > 0).all()
    assert t[-1] == pytest.approx(9.99, abs=0.02)
    assert roll == pytest.approx(180, abs=1)
