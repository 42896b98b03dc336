"""`python -m bench.accuracy`: what it prints, and what it writes."""

import re
import shutil

import pytest

from bench import accuracy, missions
from bench.accuracy_docs import write_docs
from bench.markdown import ROOT


@pytest.fixture
def checkout(tmp_path):
    (tmp_path / "docs" / "images").mkdir(parents=True)
    for name in ("README.md", "docs/accuracy.md"):
        shutil.copyfile(ROOT / name, tmp_path / name)
    return tmp_path


def test_a_missed_target_is_marked(recordings, capsys):
    accuracy.main([str(recordings), "--only", "speed", "--trials"])
    printed = capsys.readouterr().out
    assert "kitti/rest" in printed
    assert "**missed**" in next(line for line in printed.splitlines() if "Speed, kitti" in line)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--write-docs", "--only", "tilt"], "every measure"),
        (["--sets", "kiti"], "no set kiti"),
    ],
)
def test_arguments_that_would_mislead_are_refused(recordings, capsys, words, message):
    with pytest.raises(SystemExit):
        accuracy.main([str(recordings), *words])
    assert message in capsys.readouterr().err


def row(ours, vqf, madgwick):
    peers = {"": ours, "_vqf": vqf, "_madgwick": madgwick}
    return {key + peer: value for key in ("tilt", "drift") for peer, value in peers.items()}


def test_the_docs_get_each_set_and_the_geometric_means_and_keep_their_prose(checkout):
    rows = {"car": row(1.0, 8.0, 4.0), "drone": row(4.0, 2.0, 9.0), "husky": {"turn": 90.0}}
    write_docs(checkout, rows)
    page = (checkout / "docs" / "accuracy.md").read_text()
    assert re.search(r"Tilt error +\| +2.0° \| +4.0° \| +6.0°", (checkout / "README.md").read_text())
    assert re.search(r"drone +\| +4.00° \| +2.00", page)
    assert "# Method" in page
    assert (checkout / "docs" / "images" / "accuracy.png").read_bytes().startswith(b"\x89PNG")
    write_docs(checkout, rows)
    assert (checkout / "docs" / "accuracy.md").read_text() == page


def test_a_page_without_its_markers_is_refused_and_left_as_it_was(checkout):
    page = checkout / "docs" / "accuracy.md"
    page.write_text("# Accuracy\n")
    with pytest.raises(SystemExit, match="has no place"):
        write_docs(checkout, {"car": row(1.0, 8.0, 4.0)})
    assert page.read_text() == "# Accuracy\n"


@pytest.mark.parametrize("words", [["ground"], ["--seeds", "5"], ["--first", "100"], ["--smooth"]])
def test_the_docs_do_not_take_a_part_of_the_missions(capsys, words):
    with pytest.raises(SystemExit):
        missions.main([*words, "--write-docs"])
    assert "every family" in capsys.readouterr().err
