"""Installs with pip into a new environment that has no ROS, and uses the result away from the checkout."""

import configparser
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from test.rigs.chips import Bus, Mpu
from test.rigs.pico import Pico

ROOT = Path(__file__).resolve().parents[2]
PRODUCTS = (".*", "__pycache__", "*.egg-info", "*.so")

pytestmark = pytest.mark.timeout(900)  # the first install downloads and unpacks every dependency


def run(*command, cwd, **variables):
    """With nothing in the environment that leads to the checkout or to ROS."""
    kept = {
        name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "AMENT", "ROS"))
    }
    result = subprocess.run(
        list(map(str, command)), cwd=cwd, env=kept | variables, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a git repository of its own, so that changes not yet committed are tested too."""
    folder = tmp_path_factory.mktemp("source")
    for path in ROOT.iterdir():
        if path.name in ("attitude_ros", "config", "firmware", "launch", "resource"):
            shutil.copytree(path, folder / path.name, symlinks=True, ignore=shutil.ignore_patterns(*PRODUCTS))
        elif path.is_file() and not path.name.startswith("."):
            shutil.copy(path, folder)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], [*author, "commit", "--message", "Copy"]):
        run("git", *words, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def distributions(repository, tmp_path_factory):
    """The source archive, and a wheel built from that archive."""
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, repository, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("home")
    run(sys.executable, "-m", "venv", "venv", cwd=folder)
    write_turn(folder / "turn")
    return folder


def write_turn(path):
    """A bag of half a radian a second about z, for two seconds."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    imu, header, time, quaternion, vector = (
        store.types[name]
        for name in (
            "sensor_msgs/msg/Imu",
            "std_msgs/msg/Header",
            "builtin_interfaces/msg/Time",
            "geometry_msgs/msg/Quaternion",
            "geometry_msgs/msg/Vector3",
        )
    )
    with Writer(path, version=8) as bag:
        topic = bag.add_connection("/imu", imu.__msgtype__, typestore=store)
        for stamp in range(10**9, 3 * 10**9 + 1, 10**7):
            fields = quaternion(0, 0, 0, 1), vector(0, 0, 0.5), vector(0, 0, 9.80665)
            with_covariances = [part for field in fields for part in (field, np.zeros(9))]
            message = imu(header(time(*divmod(stamp, 10**9)), "imu_link"), *with_covariances)
            bag.write(topic, stamp, store.serialize_cdr(message, imu.__msgtype__))


def install(home, requirement, **variables):
    pip = [home / "venv/bin/pip", "--disable-pip-version-check"]
    run(*pip, "uninstall", "--yes", "attitude_ros", cwd=home)
    assert not list(home.glob("venv/lib/*/site-packages/attitude_ros/**/*.so"))
    run(*pip, "install", "--no-compile", requirement, cwd=home, **variables)


def replay(home):
    """Returns its standard error. It has no compiler, so only the install can have built anything."""
    result = run(home / "venv/bin/attitude", "replay", "turn", "-o", "-", cwd=home, CC="no-such-compiler")
    last = [float(cell) for cell in result.stdout.splitlines()[-1].split(",")[1:5]]
    np.testing.assert_allclose(last, [np.cos(0.5), 0, 0, np.sin(0.5)], atol=1e-3)
    return result.stderr


def assert_complete(home, repository):
    venv = home / "venv"
    [package] = venv.glob("lib/*/site-packages/attitude_ros")
    share = venv / "share" / "attitude_ros"
    places = {
        "attitude_ros": package,
        "firmware": package / "firmware",
        "launch": share / "launch",
        "config": share / "config",
    }
    for folder, installed in places.items():
        files = [
            path.relative_to(repository / folder)
            for path in (repository / folder).rglob("*")
            if path.is_file()
        ]
        assert files
        assert [name for name in files if not (installed / name).is_file()] == []
    assert (share / "package.xml").is_file()
    exported = run(venv / "lib/attitude_ros/attitude", "export-c", "exported", cwd=home).stdout.split()
    assert exported == [f"exported/attitude_filter.{kind}" for kind in ("h", "c", "hpp")]
    run(venv / "bin/python", "-c", "import importlib.util as u; assert not u.find_spec('rclpy')", cwd=home)


def test_a_built_wheel_replays_a_bag_with_the_compiled_filter(home, distributions, repository):
    install(home, *distributions.glob("*.whl"))
    assert "attitude_ros:" not in replay(home)
    assert_complete(home, repository)


def test_a_git_url_replays_a_bag_with_the_compiled_filter(home, repository):
    install(home, f"git+{repository.as_uri()}")
    assert "attitude_ros:" not in replay(home)
    assert_complete(home, repository)


@pytest.fixture(scope="module")
def without_compiler(home, distributions):
    """The tests that use this come last, as the others install over it."""
    install(home, *distributions.glob("*.tar.gz"), CC="no-such-compiler", PIP_NO_CACHE_DIR="1")


def test_with_no_compiler_the_install_succeeds_and_says_once_that_it_interprets(home, without_compiler):
    assert replay(home).count("runs interpreted") == 1


def test_with_no_compiler_flash_puts_the_native_module_on_the_emulated_pico(home, without_compiler):
    patient = "from attitude_ros.link import repl; repl.PATIENCE = 600; repl._PROMPT_PATIENCE = 30"
    program = f"{patient}; from attitude_ros.cli.main import main; exit(main())"
    with Pico(Bus(Mpu(0x68))) as pico:
        result = run(home / "venv/bin/python", "-c", program, "flash", "--port", pico.port, cwd=home, PATH="")
    assert result.stdout.endswith("200 Hz, native filter\n")


def test_every_executable_has_a_launcher_for_ros2_run():
    settings = configparser.ConfigParser()
    settings.read(ROOT / "setup.cfg")
    scripts = settings["options.entry_points"]["console_scripts"].strip().splitlines()
    launchers = [path.name for path in (ROOT / "resource/libexec").iterdir() if os.access(path, os.X_OK)]
    assert sorted(launchers) == sorted(line.split(" = ")[0] for line in scripts)
