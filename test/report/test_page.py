"""The report, in a real Chromium with no network."""

import json
import os
import re
import shlex
from dataclasses import replace

import numpy as np
import pytest

from attitude_ros.cli.main import main
from attitude_ros.estimation.estimate import estimate_samples
from attitude_ros.estimation.findings import Finding
from attitude_ros.report import write_report
from attitude_ros.simulation import simulator as sim
from test.rigs import tracked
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

    def show(samples=None, findings=(), title="walk.mcap", width=1360, **device):
        if samples is not None:
            write_report(tmp_path / "report.html", samples, estimate_samples(samples), findings, title)
        pages.append(open_report(browser, tmp_path / "report.html", problems, width, **device))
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
    finding = Finding("frame_id", MARKUP * 3, cure={"calibration": MARKUP})
    page = show(sim.simulate(sim.rest(), 0.01), [finding], MARKUP + os.fsdecode(b"\xff"), width=400)
    assert page.title() == page.inner_text("h1") == MARKUP + r"\udcff"
    assert page.inner_text(".finding p") == finding.message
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


def test_the_page_has_the_angles_and_times_of_the_csv_and_the_figures_of_the_terminal(show, tmp_path, capsys):
    entries = tracked.imu_entries(tracked.samples(), own=True, mag=True)
    entries = [each for each in entries if each[0] != "/imu/mag" or each[1] > tracked.START_NS + 3e9]
    flags = [
        "--world-frame",
        "ned",
        "--yaw-offset",
        "0.5",
        "--start",
        "2",
        "--report",
        str(tmp_path / "report.html"),
    ]
    assert (
        main(["replay", tracked.bag(tmp_path / "run", entries), *flags, "-o", str(tmp_path / "out.csv")]) == 0
    )
    table, page = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True), show()
    seconds = table["t"] - tracked.START_NS * 1e-9
    page.locator("#time").fill("15")
    for name in ("roll", "pitch", "yaw"):
        t, angle = drawn(page, name.title(), "estimate")
        rows = np.searchsorted(seconds, t - 1e-3)
        assert t == pytest.approx(seconds[rows], abs=1e-5)
        assert (t[0], t[-1]) == pytest.approx((2.0, 23.98))
        assert (angle - np.degrees(table[name][rows]) + 180) % 360 == pytest.approx(180, abs=0.01)
        at_15 = np.degrees(np.interp(15.0, seconds, table[name]))
        assert float(page.inner_text(f"#{name}").rstrip("°")) == pytest.approx(at_15, abs=0.06)
    assert np.median(drawn(page, "Pitch", "recording's own")[1][:50]) == pytest.approx(
        np.degrees(table["pitch"][20]), abs=1
    )
    terminal = dict(re.findall(r"^  (\w+) +(.*)", capsys.readouterr().out, re.M))
    notes = " ".join(page.locator(".panel small").all_inner_texts())
    assert all(
        words in notes for words in (terminal["tilt"], terminal["heading"], "NED, with a yaw_offset of 28.6°")
    )
    assert float(terminal["heading"].partition("°")[0]) < 2.0  # though the compass starts late
    assert np.abs(drawn(page, "Heading difference", "heading")[1]).max() < 5.0
    assert terminal["imu"] in page.locator("#facts dd").all_inner_texts()


@pytest.mark.parametrize(
    ("motion", "flags", "outcome"),
    [
        (tracked.MOTION, ["--gyro-unit", "deg/s"], "faulty"),
        (tracked.MOTION, ["--gyro-unit", "deg/s", "--auto"], "undecided"),
        (sim.rest(), ["--gyro-unit", "deg/s", "--accel-unit", "g"], "undecided"),
    ],
)
def test_the_page_has_the_result_of_the_json_and_the_terminal(show, tmp_path, capsys, motion, flags, outcome):
    samples = sim.simulate(motion, 30.0, rate=50.0, sensor=tracked.SENSOR)
    misread = replace(samples, gyro=np.degrees(samples.gyro), accel=samples.accel / 9.81)
    words = ["check", tracked.bag(tmp_path / "run", tracked.imu_entries(misread)), *flags]
    words += ["--report", str(tmp_path / "report.html")]
    main([*words, "--json"])
    result = json.loads(capsys.readouterr().out)
    main(words)
    terminal, page = " ".join(capsys.readouterr().out.split()), show()
    assert page.inner_text("#verdict h2") == result["verdict"] != "No fault found"
    assert page.get_attribute("#verdict", "class") == f"card {outcome}"
    assert page.locator(".finding p").all_inner_texts() == [each["message"] for each in result["findings"]]
    facts, blocks = page.locator("#facts dd").all_inner_texts(), page.locator("pre").all_inner_texts()
    assert {*result["sources"].values(), *result["tested"], *result["not_shown"]} <= set(facts)
    assert all(" ".join(text.split()) in terminal for text in facts + blocks)
    if blocks:
        assert blocks[-2] == "parameters=[" + repr(result["parameters"]) + "]"
        assert result["parameters"] == {"gyro_unit": "deg/s", "accel_unit": "g"}
    if result["command"]:
        assert main(shlex.split(blocks[0])[1:]) == 0


def test_an_option_of_the_reader_is_in_the_command_and_is_no_parameter(show, tmp_path):
    samples = sim.simulate(tracked.MOTION, 30.0, rate=50.0, sensor=tracked.SENSOR)
    table = write_table(tmp_path / "swapped.csv", replace(samples, gyro=samples.accel, accel=samples.gyro))
    assert main(["replay", table, "--world-frame", "ned", "--report", str(tmp_path / "report.html")]) == 0
    command, *for_the_node = show().locator("pre").all_inner_texts()
    assert "--columns" in command
    assert [("world_frame" in each, "columns" in each) for each in for_the_node] == [(True, False)] * 2


@pytest.mark.parametrize("rate", [50.0, 2500.0], ids=["whole", "thinned"])
def test_nothing_is_drawn_across_a_hole(show, rate):
    samples = sim.simulate(sim.rest(), 30.0, rate=rate, sensor=sim.CONSUMER)
    page = show(samples[(samples.t < 12.003) | (samples.t >= 20.0)])
    crossing = """() => [...document.querySelectorAll('.plot')].flatMap((plot) => plot.data).filter(({ x }) =>
        x.some((t, i) => t !== null && x[i + 1] !== null && (t - 16) * (x[i + 1] - 16) < 0)
    ).map((trace) => trace.name)"""
    assert set(page.evaluate(crossing)) == {"no samples"}
    assert drawn(page, "Status", "at rest")[0].min() < 12.0
    page.locator("#time").fill("16")
    assert page.locator("#now, #roll, #state").all_inner_texts() == ["16.00 s", "–", "no samples"]


def test_a_finger_scrolls_the_page_from_a_plot_and_zooms_only_sideways(show):
    page = show(sim.simulate(sim.tumble(), 20.0), width=390, has_touch=True, is_mobile=True)
    devtools = page.context.new_cdp_session(page)

    def swipe(right, down):
        box = page.locator(".plot").nth(1).bounding_box()
        points = [{"x": box["x"] + 150 + right * k / 5, "y": box["y"] + 60 + down * k / 5} for k in range(6)]
        for kind, touches in zip(
            ["Start", *["Move"] * 5, "End"], [*([each] for each in points), []], strict=True
        ):
            devtools.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": touches})

    page.locator(".plot").nth(1).scroll_into_view_if_needed()
    swipe(100, 0)
    page.click("#unzoom")
    wait_until_drawn(page)
    page.locator(".plot").nth(1).evaluate("(plot) => plot.scrollIntoView({ block: 'center' })")
    before = page.evaluate("scrollY")
    swipe(30, -200)
    page.wait_for_function(f"() => scrollY > {before + 100}")
    assert page.is_disabled("#unzoom")
