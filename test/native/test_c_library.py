"""The C++ header, and the CMake project and the Arduino library that `attitude export-c` writes."""

import configparser
import json
import re
from pathlib import Path

import numpy as np
import pytest

from attitude_ros import AttitudeFilter, c_library
from attitude_ros.calibration.file import Calibration
from attitude_ros.cli.main import main
from attitude_ros.estimation.findings import CODES
from attitude_ros.estimation.findings.causes import CAUSES
from test.rigs import faults
from test.rigs.exported_c import AGES, HEADING, SPEED, STRICT, VELOCITY, YAW_RATE, random_rows, rows_of, run

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
CORTEX_M4 = "-mthumb -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard --specs=nosys.specs"
CORTEX_M0 = "-mthumb -mcpu=cortex-m0plus --specs=nosys.specs"
HEADER = (c_library.HERE / c_library.CPP_HEADER).read_text(encoding="utf-8")
CPP_CODES = re.findall(r'^ *\{"(\w+)", ', HEADER, re.MULTILINE)


def export(folder, *flags):
    assert main(["export-c", str(folder), *map(str, flags)]) == 0
    return folder


def cpp_driver(folder, *flags):
    """A function from rows to the class's last outputs, and its findings."""
    export(folder, "--real", "double", *flags)
    run("cc", *STRICT, "-c", folder / "attitude_filter.c", "-o", folder / "filter.o")
    sources = HERE / "driver.cpp", folder / "filter.o"
    run("c++", "-std=c++11", *STRICT, f"-I{folder}", *sources, "-o", folder / "driver")

    def drive(rows):
        numbers, _, codes = run(folder / "driver", feed=rows.tobytes()).decode().partition("\n")
        return np.array(numbers.split(), float), set(codes.split())

    return drive


@pytest.fixture(scope="module")
def cpp(tmp_path_factory):
    return cpp_driver(tmp_path_factory.mktemp("cpp"))


def in_python(rows, **settings):
    attitude = AttitudeFilter(**settings)
    for row in rows:
        ages = row[AGES]
        attitude.update(row[0], row[2:5], row[5:8])
        if not np.isnan(row[8:11]).all():
            attitude.update_mag(row[8:11])
        attitude.update_speed(row[SPEED], 0, ages[0])
        attitude.update_heading(row[HEADING], 0, ages[1])
        attitude.update_yaw_rate(row[YAW_RATE], 0, ages[2])
        attitude.update_velocity(row[VELOCITY], 0, ages[3])
    sigma = np.sqrt(np.diag(attitude.covariance))
    outputs = np.r_[attitude.status, attitude.wxyz, attitude.rpy, attitude.rate, sigma]
    return outputs, {finding.code for finding in attitude.findings}


@pytest.mark.parametrize("seed", [1, 3, 7])
def test_the_class_gives_what_pythons_does_with_every_aid(cpp, seed):
    rows = random_rows(seed, 10)
    assert cpp(rows)[0] == pytest.approx(in_python(rows)[0], abs=1e-9)


def test_the_class_names_each_fault_that_python_does_and_no_other(cpp):
    assert set(CPP_CODES) <= set(CODES)
    seen = set()
    for case in faults.CASES:
        rows = rows_of(case.samples)
        rows[1:, 0] = np.diff(case.samples.stamp_ns) * 1e-9
        ours, pythons = cpp(rows)[1], in_python(rows)[1]
        # Python goes on to leave out the findings that follow from another.
        explained = {code for cause in pythons | ours for code in CAUSES[cause].explains}
        assert pythons & set(CPP_CODES) <= ours <= pythons | explained, case.name
        seen |= ours
    assert len(seen) >= 10


def test_a_calibration_that_is_built_in_undoes_the_sensors_errors(tmp_path):
    random, samples = np.random.default_rng(0), faults.wave(mag=True)
    rows, parts = rows_of(samples), {}
    for sensor, at, size in (("gyro", 2, 0.1), ("accel", 5, 1.0), ("mag", 8, 30e-6)):
        offset, matrix = random.normal(0, size, 3), np.eye(3) + random.normal(0, 0.1, (3, 3))
        rows[:, at : at + 3] = rows[:, at : at + 3] @ np.linalg.inv(matrix).T + offset
        parts |= {f"{sensor}_offset": offset, f"{sensor}_matrix": matrix}
    Calibration(**parts).save(tmp_path / "imu.yaml")
    outputs, codes = cpp_driver(tmp_path, "--calibration", tmp_path / "imu.yaml")(rows)
    assert outputs == pytest.approx(in_python(rows_of(samples))[0], abs=1e-5)
    assert not codes


def test_a_calibration_that_cannot_be_read_is_named_and_nothing_is_written(tmp_path, capsys):
    assert main(["export-c", str(tmp_path / "out"), "--calibration", str(tmp_path / "none.yaml")]) == 2
    assert "none.yaml" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def cmake(source, build, *options):
    run("cmake", "-S", source, "-B", build, *options)
    run("cmake", "--build", build)


def test_the_cmake_project_builds_its_example_which_drives_round_a_bend(tmp_path):
    cmake(
        export(tmp_path / "a filter", "--layout", "cmake"), tmp_path / "build", "-DCMAKE_C_FLAGS=-ffast-math"
    )
    assert run(tmp_path / "build" / "example") == b"roll 0, yaw 57\n"


def test_a_cortex_m_project_takes_the_cmake_project_and_gets_no_allocation_or_exception(tmp_path):
    export(tmp_path / "filter", "--layout", "cmake")
    (tmp_path / "CMakeLists.txt").write_text("""cmake_minimum_required(VERSION 3.16)
project(robot C CXX)
add_subdirectory(filter)
add_executable(example filter/example.cpp)
target_link_libraries(example PRIVATE attitude_ros::filter)""")
    options = ["-DCMAKE_SYSTEM_NAME=Generic", "-DCMAKE_BUILD_TYPE=MinSizeRel"]
    options += ["-DCMAKE_C_COMPILER=arm-none-eabi-gcc", "-DCMAKE_CXX_COMPILER=arm-none-eabi-g++"]
    cmake(
        tmp_path,
        tmp_path / "build",
        *options,
        f"-DCMAKE_C_FLAGS={CORTEX_M4}",
        f"-DCMAKE_CXX_FLAGS={CORTEX_M4}",
    )
    objects = [*(tmp_path / "build").rglob("example.cpp.o*j"), *(tmp_path / "build").rglob("*.a")]
    needed = run("arm-none-eabi-nm", "--undefined-only", *objects).decode()
    assert "attitude_tracker_update" in needed
    assert not re.search("alloc|_Zn|__cxa|__gxx|Unwind", needed)


@pytest.fixture(scope="module")
def arduino(tmp_path_factory):
    return export(tmp_path_factory.mktemp("libraries") / "attitude_ros", "--layout", "arduino")


def build_sketch(library, folder, prefix="", flags=""):
    """As the IDE does it: the source in src/ as C, and the sketch as C++ with no exceptions."""
    (source,) = library.glob("src/*.c")
    run(f"{prefix}gcc", "-std=gnu11", *flags.split(), "-c", source, "-o", folder / "filter.o")
    options = ["-std=gnu++11", "-Wall", "-Wextra", "-Werror", "-fno-exceptions", "-fno-rtti", *flags.split()]
    sources = [folder / "filter.o", "-x", "c++", library / "examples" / "Tilt" / "Tilt.ino"]
    run(f"{prefix}g++", *options, f"-I{library}/src", f"-I{HERE}/arduino", *sources, "-o", folder / "sketch")
    return folder / "sketch"


def test_the_arduino_example_shows_a_rolled_chip_that_turns_one_radian(arduino, tmp_path):
    last = run(build_sketch(arduino, tmp_path)).decode().splitlines()[-1]
    assert np.array(last.split(), float) == pytest.approx([30, 0, np.degrees(0.5 * 2.09)], abs=0.3)


def test_the_arduino_example_links_for_a_cortex_m0(arduino, tmp_path):
    sketch = build_sketch(arduino, tmp_path, "arm-none-eabi-", CORTEX_M0)
    assert b"T attitude_tracker_update" in run("arm-none-eabi-nm", sketch)


def test_both_manifests_have_the_packages_version_and_name_a_header_that_is_there(arduino):
    package = configparser.ConfigParser()
    package.read(ROOT / "setup.cfg", encoding="utf-8")
    ide = dict(line.split("=", 1) for line in (arduino / "library.properties").read_text().splitlines())
    platformio = json.loads((arduino / "library.json").read_text())
    assert ide["version"] == platformio["version"] == package["metadata"]["version"]
    assert all((arduino / "src" / name).is_file() for name in (ide["includes"], *platformio["headers"]))


def test_exporting_again_replaces_the_filter_and_keeps_the_users_own_files(tmp_path, capsys):
    for name in ("CMakeLists.txt", "attitude_filter.h"):
        (tmp_path / name).write_text("mine")
    export(tmp_path, "--layout", "cmake")
    assert (tmp_path / "CMakeLists.txt").read_text() == "mine" != (tmp_path / "attitude_filter.h").read_text()
    assert "CMakeLists.txt is there already, and is kept" in capsys.readouterr().out
