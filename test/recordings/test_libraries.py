"""What works with only the libraries that rosdep gives, and the advice for the rest."""

import shlex
import sys

import numpy as np
import pytest

from attitude_ros import optional
from attitude_ros.errors import InputError
from attitude_ros.recordings.replay import Job, replay
from test.rigs.recordings import START_NS, Messages, write_bag


def test_a_bag_with_a_mount_gives_the_same_csv_without_any_library_from_pip(tmp_path, monkeypatch):
    make = Messages()
    entries = [("/tf_static", START_NS, make.tf("base_link", "imu_link", (1, 2, 3))), *make.turn()]
    entries[9][2].angular_velocity.x = np.inf
    bag = str(write_bag(tmp_path / "run", entries))
    replay(Job(bag, str(tmp_path / "with.csv")))
    for name in ("orjson", "rosbags", "rosbags.typesys", "backports.zstd", "lz4.frame", "tqdm"):
        monkeypatch.setitem(sys.modules, name, None)
    assert "mount" in replay(Job(bag, str(tmp_path / "without.csv"))).sources
    tables = [np.genfromtxt(tmp_path / name, delimiter=",")[1:] for name in ("with.csv", "without.csv")]
    np.testing.assert_array_equal(*tables)
    assert np.isnan(tables[1]).sum() == 1


def test_under_pep_668_a_library_is_found_where_the_advice_puts_it(tmp_path, monkeypatch):
    (tmp_path / "EXTERNALLY-MANAGED").touch()
    monkeypatch.setattr(optional.sysconfig, "get_path", lambda name: str(tmp_path))
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "my data"))
    with pytest.raises(InputError) as refusal:
        optional.require("some_library")
    words = shlex.split(str(refusal.value).partition("Install it with: ")[2])
    target = tmp_path / words[words.index("--target") + 1]
    target.mkdir(parents=True)
    (target / "some_library.py").write_text("ANSWER = 42")
    assert optional.require("some_library").ANSWER == 42
    del sys.modules["some_library"]
