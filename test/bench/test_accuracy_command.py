"""`python -m bench.accuracy`: which weights score a set, and what it writes."""

import shutil

import pytest

from bench import accuracy, left_out
from bench.accuracy_docs import write_docs
from bench.measures import score_sets
from fit.folds import FOLDS

CORE = left_out.ROOT / "attitude_ros" / "core"


@pytest.fixture
def fold(tmp_path, monkeypatch):
    """The folder of kitti's fold. Any module of the core serves as its weights."""
    monkeypatch.setattr(left_out, "FOLD_WEIGHTS", tmp_path / "left_out")
    monkeypatch.setattr(left_out, "WEIGHT_FILES", ("tracker.py",))
    (tmp_path / "left_out" / "mixed").mkdir(parents=True)
    return tmp_path / "left_out" / "mixed"


@pytest.fixture
def checkout(tmp_path):
    (tmp_path / "docs" / "images").mkdir(parents=True)
    for name in ("README.md", "docs/accuracy.md"):
        shutil.copyfile(left_out.ROOT / name, tmp_path / name)
    return tmp_path


def test_no_set_is_in_two_folds():
    names = [name for fold in FOLDS.values() for name in fold]
    assert len(names) == len(set(names))


def test_missing_fold_weights_are_named_with_the_way_round(recordings, fold):
    with pytest.raises(SystemExit, match=r"(?s)mixed/tracker\.py.*--shipped"):
        accuracy.main([str(recordings)])


def test_shipped_weights_are_labelled_as_fitted(recordings, fold, capsys):
    accuracy.main([str(recordings), "--shipped", "--only", "speed", "--trials"])
    printed = capsys.readouterr().out
    assert "Targets (fitted" in printed
    assert "kitti/rest" in printed
    assert "**missed**" in next(line for line in printed.splitlines() if "Speed, kitti" in line)


def test_a_set_in_no_fold_needs_no_folds_weights(recordings, fold, capsys):
    accuracy.main([str(recordings), "--sets", "my_robot", "--only", "tilt"])
    assert "Shipped weights, as they are in no fold: my_robot" in capsys.readouterr().out


def test_a_fold_that_equals_the_shipped_core_scores_the_same(recordings, fold):
    shutil.copyfile(CORE / "tracker.py", fold / "tracker.py")
    arguments = recordings, ["kitti", "my_robot"], ["tilt"]
    assert accuracy.score_left_out(*arguments) == score_sets(*arguments)


def test_a_folds_file_is_what_gets_built(recordings, fold):
    (fold / "tracker.py").write_text("not Python at all\n")
    with pytest.raises(SystemExit, match=r"(?s)mixed failed.*tracker"):
        accuracy.score_left_out(recordings, ["kitti"], ["tilt"])


def test_a_fold_that_cannot_be_compiled_is_not_scored(recordings, fold, monkeypatch):
    shutil.copyfile(CORE / "tracker.py", fold / "tracker.py")
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(SystemExit, match="no C compiler"):
        accuracy.score_left_out(recordings, ["kitti"], ["tilt"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--write-docs", "--shipped"], "left out"),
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
    assert (checkout / "README.md").read_text() == (left_out.ROOT / "README.md").read_text()
