"""What all our pages share."""

import re
import shutil
from pathlib import Path

import pytest

from attitude_ros.cli.main import main
from attitude_ros.simulation import simulator as sim
from test.rigs import tracked
from test.rigs.browser import chromium, open_report
from test.rigs.scenes import write_table


@pytest.mark.parametrize(
    ("command", "head"), [("check", "head_v1"), ("replay", "head_v1"), ("test", "ranking_head_v1")]
)
def test_a_page_of_an_earlier_release_is_known_for_ours_and_written_over(tmp_path, command, head):
    table = write_table(tmp_path / "rest.csv", sim.simulate(sim.rest(), 1.0, sensor=sim.CONSUMER))
    page = shutil.copy(Path(__file__).with_name(f"{head}.html"), tmp_path / "page")
    for _ in range(2):
        assert main([command, table, "--report", str(page)]) == 0
        assert sorted(path.name for path in tmp_path.iterdir()) == ["page", "rest.csv"]
        assert "</html>" in page.read_text()


@pytest.fixture(scope="module")
def pages(tmp_path_factory):
    """One of each kind, open in a browser that asks for dark pages."""
    folder, problems = tmp_path_factory.mktemp("pages"), []
    rest = write_table(folder / "rest.csv", sim.simulate(sim.rest(), 70.0, rate=50.0, sensor=sim.CONSUMER))
    run = tracked.bag(folder / ("a_long_name" * 5), tracked.imu_entries(tracked.samples(), own=True))
    commands = {
        "check": [run],
        "noise": [rest],
        "test": [run, "--max-tilt", "0.1", "--max-gyro-noise", "1e-5"],
    }
    for command, words in commands.items():
        main([command, *words, "--report", str(folder / f"{command}.html")])
    with chromium() as browser:
        yield {
            name: open_report(browser, folder / f"{name}.html", problems, color_scheme="dark")
            for name in commands
        }
    assert not problems


def lightness(page, selector, name):
    colour = page.locator(selector).first.evaluate("(each, name) => getComputedStyle(each)[name]", name)
    return sum(map(int, re.findall(r"\d+", colour)[:3])) / (3 * 255)


@pytest.mark.parametrize("command", ["check", "noise", "test"])
def test_a_page_is_dark_on_a_dark_screen_and_light_on_paper(pages, command):
    for medium, is_dark in (("screen", True), ("print", False)):
        pages[command].emulate_media(media=medium)
        card = lightness(pages[command], ".card", "backgroundColor")
        assert (card < 0.5) == is_dark
        for selector, name in (("body", "color"), ("main svg text", "fill")):
            assert abs(lightness(pages[command], selector, name) - card) > 0.45


@pytest.mark.parametrize("command", ["check", "noise", "test"])
def test_on_paper_nothing_is_cut_off_and_no_key_needs_a_background(pages, command):
    page = pages[command]
    page.emulate_media(media="print")
    # A4 within its margins. The plots are not drawn again for paper, so the window keeps its size.
    page.evaluate("document.body.style.width = '718px'")
    edge = "(all) => all.map((each) => each.getBoundingClientRect().right)"
    paper, *parts = page.locator("body, td, th, svg").evaluate_all(edge)
    assert max(parts) <= paper
    fits = "(all) => all.map((plot) => plot.offsetHeight - plot.querySelector('svg').clientHeight)"
    assert all(abs(room) <= 1 for room in page.locator(".plot").evaluate_all(fits))
    style = "(all) => all.map((key) => getComputedStyle(key, '::before').borderTopWidth)"
    keys = page.locator("main .key").evaluate_all(style)
    assert keys or command == "noise"  # whose legend is part of its plots
    assert set(keys) <= {"4px"}
