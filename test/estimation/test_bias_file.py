import os
from pathlib import Path

import numpy as np
import pytest

from attitude_ros.errors import InputError
from attitude_ros.estimation.bias_file import OtherSensorError, load_biases, save_biases
from attitude_ros.estimation.stream import Stream
from test.rigs.faults import add, errors_deg, noisy, still, turn

VERSION_1 = Path(__file__).with_name("biases_v1.json")
TEXT = VERSION_1.read_text()
BIAS = (0.01, -0.02, 0.06)  # rad/s


def test_biases_learnt_at_rest_stop_the_drift_of_a_later_run_that_never_rests(tmp_path):
    first, second, later = Stream(), Stream(), add(turn(5), "gyro", np.s_[:], BIAS)
    first.run(add(noisy(still(20)), "gyro", np.s_[:], BIAS))
    save_biases(tmp_path / "biases.json", first)
    assert load_biases(tmp_path / "biases.json", second)
    assert errors_deg(second.run(later).wxyz, later).max() < 0.5
    assert errors_deg(Stream().run(later).wxyz, later).max() > 10


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_version_1_file_is_read_however_it_was_saved(tmp_path, encoding, line_end):
    (tmp_path / "b").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    stream = Stream()
    load_biases(tmp_path / "b", stream)
    np.testing.assert_allclose(stream.biases, [BIAS, (0, 0, 0.03)])
    assert not stream.hard_iron.any()


def test_a_file_that_is_not_there_yet_is_no_error(tmp_path):
    assert not load_biases(tmp_path / "absent.json", Stream())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace('"version": 1', '"version": 3'), "version 3.*Upgrade"),
        (TEXT.replace('"version": 1,', ""), "no valid version"),
        (TEXT[:100], "damaged"),
        ("", "damaged"),
        ("[" * 50_000, "damaged"),
        (TEXT + " " * 100_000, "not a bias file"),
        (TEXT.replace("0.06", "NaN"), "gyro.bias must be 3 finite numbers"),
        (TEXT.replace("0.0, 0.03", "0.03"), "accel.bias must be 3 finite numbers"),
        (TEXT.replace("0.06", "6"), "too large"),
    ],
    ids=range(9),
)
def test_a_file_that_cannot_be_used_is_refused_and_restores_nothing(tmp_path, text, message):
    (tmp_path / "b").write_text(text)
    stream = Stream()
    with pytest.raises(InputError, match=message):
        load_biases(tmp_path / "b", stream)
    assert not np.any(stream.biases)


@pytest.mark.parametrize("settings", [{"gyro_axes": "y,x,-z"}, {"accel_unit": "g"}], ids=str)
def test_biases_from_another_unit_or_remap_are_not_restored(settings):
    with pytest.raises(OtherSensorError, match="another unit, calibration or remap"):
        load_biases(VERSION_1, Stream(**settings))


def test_a_save_that_fails_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "b").write_text(TEXT)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        save_biases(tmp_path / "b", Stream())
    assert [path.read_text() for path in tmp_path.iterdir()] == [TEXT]
