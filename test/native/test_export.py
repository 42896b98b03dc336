import re
from pathlib import Path

import numpy as np
import pytest

from attitude_ros.cli.main import main
from test.rigs.exported_c import SANITISERS, STRICT, Driver, damaged_rows, rows_of, run
from test.rigs.fixtures import FIXTURES, TOLERANCE_DEG


@pytest.fixture(scope="module", params=["float", "double"])
def sanitised(request, tmp_path_factory):
    return Driver(tmp_path_factory.mktemp(request.param), request.param, *SANITISERS)


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export") / "a new" / "folder"
    assert main(["export-c", str(folder)]) == 0
    assert sorted(path.name for path in folder.iterdir()) == [
        f"attitude_filter.{end}" for end in ("c", "h", "hpp")
    ]
    return folder


@pytest.mark.parametrize("fixture", FIXTURES, ids=str)
def test_the_export_gives_the_closed_forms_under_the_sanitisers(sanitised, fixture):
    assert fixture.error_deg(sanitised(rows_of(fixture))[0]) < TOLERANCE_DEG


@pytest.mark.parametrize("seed", range(12))
def test_the_export_stays_finite_and_defined_on_damaged_input(sanitised, seed):
    wxyz, covariance = sanitised(damaged_rows(seed), wheeled=seed % 2 == 1, reduced=seed % 3 == 2)
    np.testing.assert_allclose(np.linalg.norm(wxyz, axis=1), 1, atol=1e-5)
    assert np.isfinite(covariance).all()


def test_the_export_needs_no_c_library_but_five_maths_functions_and_has_no_global_state(exported, tmp_path):
    own_headers = run("cc", "-print-file-name=include").decode().strip()
    flags = ["-std=c99", "-ffreestanding", "-nostdinc", "-isystem", own_headers, "-fno-stack-protector"]
    run("cc", *flags, *STRICT, "-c", exported / "attitude_filter.c", "-o", tmp_path / "filter.o")
    symbols = [line.split()[-2:] for line in run("nm", tmp_path / "filter.o").decode().splitlines()]

    assert {name for kind, name in symbols if kind == "U"} <= {"sqrtf", "sinf", "cosf", "atan2f", "fabsf"}
    assert [name for kind, name in symbols if kind in "BbDdC"] == []
    public = [name for kind, name in symbols if kind == "T"]
    assert "attitude_tracker_update" in public
    assert all(name.startswith("attitude_") for name in public)


def test_fast_math_is_refused_because_it_would_hide_nan(exported):
    with pytest.raises(AssertionError, match="compile it without -ffast-math"):
        run("cc", "-ffast-math", "-fsyntax-only", exported / "attitude_filter.c")


@pytest.mark.parametrize("language", ["c", "c++"])
def test_the_manuals_example_turns_one_radian(exported, tmp_path, language):
    manual = (Path(__file__).parents[2] / "docs" / "c.md").read_text(encoding="utf-8")
    (tmp_path / "example").write_text(re.search(r"```c\n(.*?)```", manual, re.S)[1], encoding="utf-8")
    sources = [exported / "attitude_filter.c", "-x", language, tmp_path / "example"]
    run("cc", "-Wall", "-Wextra", "-Werror", f"-I{exported}", *sources, "-lm", "-o", tmp_path / "program")
    assert run(tmp_path / "program") == b"yaw 57.3\n"


def test_exporting_onto_a_file_is_refused_and_leaves_it_alone(tmp_path, capsys):
    (tmp_path / "sketch.ino").write_text("mine")
    assert main(["export-c", str(tmp_path / "sketch.ino")]) == 2
    assert "Cannot make the folder" in capsys.readouterr().err
    assert (tmp_path / "sketch.ino").read_text() == "mine"


MOUNTED = """
#include <stdio.h>
#include "attitude_filter.h"
static AttitudeTracker tracker;
int main(void)
{
    AttitudeFilter *filter = &tracker.filter;
    attitude_tracker_init(&tracker);
    attitude_filter_set_mount(filter, 0.0f, 0.0f, 1.0f, 0.0f, 0.0f, 0.0f);
    attitude_tracker_reset(&tracker);
    attitude_filter_restore_biases(filter, 0.0f, 0.0f, 0.1f, 0.0f, 0.0f, 0.0f);
    attitude_tracker_update(&tracker, 0.01f, 0.0f, 0.0f, 0.6f, 0.0f, 0.0f, 9.81f);
    attitude_tracker_update_heading(&tracker, 0.25f, 0.0f);
    for (int i = 0; i < 100; i++)
        attitude_tracker_update(&tracker, 0.01f, 0.0f, 0.0f, 0.6f, 0.0f, 0.0f, 9.81f);
    printf("%f %f %f %f", attitude_filter_roll(filter), attitude_filter_pitch(filter),
           attitude_filter_yaw(filter), attitude_filter_rate(filter, 2));
}
"""


def test_in_c_the_imu_faces_the_bases_heading_plus_its_mount_and_a_saved_bias_counts_at_once(
    exported, tmp_path
):
    (tmp_path / "main.c").write_text(MOUNTED)
    run(
        "cc",
        f"-I{exported}",
        exported / "attitude_filter.c",
        tmp_path / "main.c",
        "-lm",
        "-o",
        tmp_path / "run",
    )
    assert list(map(float, run(tmp_path / "run").split())) == pytest.approx(
        [0, 0, 0.25 + 1 + 0.5, 0.5], abs=5e-3
    )
