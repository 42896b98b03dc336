"""`python -m bench.accuracy`: what it prints, and what it writes."""

import shutil

import pytest

from bench import accuracy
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


def test_the_docs_get_the_ratio_and_its_worst_set_and_keep_their_prose(checkout):
    rows = {"car": {"tilt": 1.0, "tilt_vqf": 8.0}, "drone": {"tilt": 2.0, "tilt_vqf": 1.0}}
    rows = {name: row | {"tilt_sigma": 1.0} for name, row in rows.items()}
    write_docs(checkout, rows)
    page = (checkout / "docs" / "accuracy.md").read_text()
    for text in ((checkout / "README.md").read_text(), page):
        assert "**0.50 of" in text
        assert "2.00 on the worst set (`drone`)" in text
    assert "## Method" in page
    assert (checkout / "docs" / "images" / "accuracy.png").read_bytes().startswith(b"\x89PNG")
    write_docs(checkout, rows)
    assert (checkout / "docs" / "accuracy.md").read_text() == page


def test_a_page_without_its_markers_leaves_every_file_as_it_was(checkout):
    (checkout / "docs" / "accuracy.md").write_text("# Accuracy\n")
    with pytest.raises(SystemExit, match="no place for the headline"):
        write_docs(checkout, {"car": {"tilt": 1.0, "tilt_vqf": 8.0}})
    assert (checkout / "README.md").read_text() == (ROOT / "README.md").read_text()
