"""`attitude test --peers`, against the peers' packages as their own manuals run them."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest
from ahrs.filters import Madgwick
from vqf import VQF

from attitude_ros.cli.main import main
from attitude_ros.estimation.settings import Settings
from attitude_ros.evaluation.peers import Peers
from test.rigs import browser, tracked
from test.rigs.tracked import RATE, bag, imu_entries, pose_entries

NAMES = ["attitude_ros", "its own orientation", "Madgwick, gain 0.3", "VQF"]
TIPPED = 3.0  # degrees by which the recording's own orientation is wrong


@pytest.fixture(scope="module")
def data():
    return tracked.samples()


def tilt_rms(wxyz, truth):
    ups = [tracked.rotation(each).inv().apply((0, 0, 1)) for each in (wxyz, truth)]
    return np.degrees(np.sqrt(np.mean(np.arccos(np.sum(ups[0] * ups[1], axis=1).clip(-1, 1)) ** 2)))


def test_the_terminal_the_json_and_the_page_have_each_filters_true_error(tmp_path, data, capsys):
    own = tracked.wxyz(tracked.degrees((TIPPED, 0, 0)) * tracked.rotation(data.reference))
    recorded = replace(data, reference=own, gyro=np.degrees(data.gyro))
    for name in ("one", "two"):
        bag(tmp_path / "bags" / name, imu_entries(recorded, own=True), pose_entries())
    (tmp_path / "robot.yaml").write_text("{gain: 0.3, gyro_unit: deg/s}")
    words = ["--params", tmp_path / "robot.yaml", "--report", tmp_path / "out.html", "--allow", "all"]
    assert (
        main(["test", *map(str, [tmp_path / "bags", *words]), "--reference=/mocap", "--peers", "--json"]) == 0
    )
    out, text = capsys.readouterr()
    document = json.loads(out)
    table = document["recordings"][0]["peers"]
    assert list(table) == list(document["peers"]) == NAMES
    ours = {key: document["recordings"][0]["figures"][key] for key in table["attitude_ros"]}
    assert table["attitude_ros"] == pytest.approx(ours)
    theirs = (
        Madgwick(data.gyro, data.accel, frequency=RATE, gain=0.3).Q,
        VQF(1 / RATE).updateBatch(data.gyro, data.accel)["quat6D"],
    )
    expected = [TIPPED, *(tilt_rms(each, data.reference) for each in theirs)]
    assert [table[name]["tilt_rms_deg"] for name in NAMES[1:]] == pytest.approx(expected, abs=0.1)

    rows = [[name, *(f"{value:.2f}" for value in table[name].values())] for name in NAMES]
    lines = [line.replace("°/min", "").replace("°", "").split() for line in text.splitlines()]
    assert all(lines.count(" ".join(row).split()) >= 2 for row in rows)
    problems = []
    with browser.chromium() as chromium:
        page = browser.open_report(chromium, tmp_path / "out.html", problems)
        assert [row.split("\t") for row in page.locator("#r1 .peers tbody tr").all_inner_texts()] == rows
        assert page.locator("#peers tbody th").all_inner_texts() == NAMES
        assert page.locator("#r1 figure").first.locator("path[class^=peer]").count() == 3
    assert problems == []


def test_the_peers_find_north_with_a_late_slow_compass_and_outlast_bad_samples(data):
    data = replace(data, gyro=data.gyro.copy(), accel=data.accel.copy(), mag=data.mag.copy())
    data.mag[:100], data.mag[1::2], data.gyro[50], data.accel[60] = np.nan, np.nan, np.nan, 1e300
    peers = Peers(Settings(), 1 / RATE, 0.1)
    result = np.vstack([peers.run(data[rows], data.t[rows]) for rows in (slice(201), slice(201, None))])
    assert np.flatnonzero(np.isnan(result).any(axis=1)).tolist() == [50, 60]
    # Madgwick's x is north, and VQF's is east.
    for wxyz, yaw in ((result[:, :4], 90), (result[:, 4:], 0)):
        error = (
            tracked.degrees((0, 0, yaw))
            * tracked.rotation(wxyz[280])
            * tracked.rotation(data.reference[280]).inv()
        )
        assert np.degrees(error.magnitude()) < 5


def test_with_no_reference_or_no_package_it_says_what_is_missing(tmp_path, data, capsys, monkeypatch):
    path = bag(tmp_path / "run", imu_entries(data[:100]))
    assert main(["test", path, "--peers"]) == 0
    assert "--peers needs the truth" in capsys.readouterr().out
    monkeypatch.setitem(sys.modules, "vqf", None)
    assert main(["test", path, "--peers"]) == 2
    assert "pip install vqf" in capsys.readouterr().err
