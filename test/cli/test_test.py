import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import junitparser
import numpy as np
import pytest

from attitude_ros.cli.main import main
from attitude_ros.evaluation import tracks
from test.rigs import browser, tracked
from test.rigs.drives import STARTS_AND_TURNS, route
from test.rigs.recordings import START_NS, Messages
from test.rigs.scenes import write_table
from test.rigs.tracked import DELAY, MOUNT, OFFSET, SECONDS, bag, imu_entries, pose_entries

HERE = Path(__file__).parent
MOCAP = ("--reference", "/mocap")


@pytest.fixture(scope="module")
def data():
    return tracked.samples()


@pytest.fixture(scope="module")
def imu(data):
    return imu_entries(data)


@pytest.fixture(scope="module")
def bags(tmp_path_factory, data, imu):
    """Two folders of the same runs. In the second, one run's gyro turns by a false 20° at 15 s."""
    root, poses = tmp_path_factory.mktemp("bags"), pose_entries()
    bag(root / "good" / "lab", imu, poses)
    shutil.copytree(root / "good" / "lab", root / "good" / "day2" / "yard")
    shutil.copytree(root / "good" / "lab", root / "bad" / "lab")
    bag(root / "bad" / "day2" / "yard", imu_entries(tracked.with_gyro_glitch(data)), poses)
    return root


@pytest.fixture
def run(capsys):
    def run(*words):
        """The exit status, and each recording's JSON by name, the worst first."""
        capsys.readouterr()
        status = main(["test", *map(str, words), "--json"])
        out, run.text = capsys.readouterr()
        return status, {each["name"]: each for each in json.loads(out)["recordings"]} if out else {}

    return run


def mount_error(result, mount=MOUNT):
    found = tracked.degrees(result["alignment"]["mount_rpy_deg"])
    return np.degrees((found * tracked.degrees(mount).inv()).magnitude())


def failed(result):
    return {each["check"]: each["time_s"] for each in result["failures"]}


def test_it_finds_and_prints_the_delay_the_mount_and_the_heading_offset(bags, run, data):
    status, results = run(
        bags / "good" / "lab", *MOCAP, "--max-tilt", 1, "--max-heading", 1, "--min-rate", 49
    )
    lab, first_yaw = results["lab"], tracked.rotation(data.reference[0]).as_euler("xyz", degrees=True)[2]
    assert status == 0
    assert lab["alignment"]["delay_s"] == pytest.approx(DELAY, abs=0.002)
    assert mount_error(lab) < 0.2
    # With no compass, the filter starts at a yaw of 0.
    assert lab["alignment"]["heading_offset_deg"] == pytest.approx(OFFSET - first_yaw, abs=0.7)
    assert lab["figures"]["rate_hz"] == pytest.approx(50.0)
    assert lab["figures"]["gyro_noise"] == pytest.approx(tracked.SENSOR.gyro_noise, rel=0.4)
    assert re.search(r"delay +\+13\d\.\d ms \(found\)\n +mount +\+\d\d\.\d\d -3\d\.\d\d \+1\d\d", run.text)


def test_an_accelerometers_bias_is_not_taken_for_a_mount(tmp_path, run):
    motion, sensor = route(STARTS_AND_TURNS[3:9]), replace(tracked.SENSOR, accel_bias=(0.0, 0.7, 0.0))
    drive = tracked.sim.simulate(motion, SECONDS, rate=tracked.RATE, sensor=sensor)
    path = bag(tmp_path / "drive", imu_entries(drive), pose_entries(motion=motion, mount=(0, 0, 0)))
    result = run(path, *MOCAP)[1]["drive"]
    assert result["alignment"]["origin"]["mount"] == "partly found"
    assert mount_error(result, (0, 0, 0)) < 0.2
    assert result["figures"]["tilt_max_deg"] > 0.9 * np.degrees(0.7 / 9.81)


def test_a_wrong_mount_in_the_robots_tf_counts_as_error(tmp_path, run, imu):
    urdf = Messages().tf(
        "body", "imu_link", xyzw=(tracked.degrees(MOUNT) * tracked.degrees((6, 0, 0))).as_quat()
    )
    path = bag(tmp_path / "run", imu, pose_entries("TF", "/tf"), [("/tf_static", START_NS, urdf)])
    status, results = run(path, "--reference", "map:body", "--max-tilt", 2)
    assert (status, list(failed(results["run"]))) == (1, ["tilt_rms_deg"])
    assert re.search(r"(5\.9|6\.[01])° from the given one", run.text)


@pytest.mark.parametrize(("wrong_by", "status"), [(0.0, 0), (9.7, 1)])
@pytest.mark.parametrize("source", ["TF", "parameters"])
def test_a_pose_that_names_no_body_tests_the_robots_own_mount(tmp_path, run, imu, source, wrong_by, status):
    mount, params = tracked.degrees((wrong_by, 0, 0)) * tracked.degrees(MOUNT), tmp_path / "robot.yaml"
    urdf = [("/tf_static", START_NS, Messages().tf("base_link", "imu_link", xyzw=mount.as_quat()))]
    params.write_text(f"mount_rpy: {mount.as_euler('xyz').tolist()}")
    path = bag(tmp_path / "run", imu, pose_entries(), urdf * (source == "TF"))
    words = (path, *MOCAP, "--max-tilt", 2, *["--params", params] * (source != "TF"))
    assert run(*words)[0] == status
    assert run(*words, "--reference-mount", *MOUNT)[0] == 0


def test_a_pose_of_an_unknown_body_says_how_to_test_the_robots_mount(tmp_path, run, imu):
    path = bag(tmp_path / "run", imu, pose_entries("Odometry"))
    words = (path, *MOCAP, "--max-tilt", 2, "--mount-rpy", *np.radians(np.add(MOUNT, (10, 0, 0))))
    assert run(*words)[0] == 0
    advice = re.search(r"own mount is not tested.* give (--reference-mount .*)\.", run.text)[1]
    assert run(*words, *advice.split())[0] == 1


@pytest.mark.parametrize(("clock", "delay"), [(-1.6e9, DELAY), (3.0, 3.0 + DELAY)])
def test_a_reference_on_another_clock_is_placed_by_the_recorders(tmp_path, run, imu, clock, delay):
    result = run(bag(tmp_path / "run", imu, pose_entries(clock=clock)), *MOCAP)[1]["run"]
    assert result["alignment"]["delay_s"] == pytest.approx(delay, abs=0.002)
    assert result["figures"]["tilt_rms_deg"] < 1.0


def test_the_recordings_own_orientation_shows_a_heading_that_moved(tmp_path, run, data):
    moved = tracked.degrees(np.outer(np.interp(data.t, (15, 17), (0, 95)), (0, 0, 1)))
    own = tracked.wxyz(moved * tracked.rotation(data.reference))
    path = bag(tmp_path / "run", imu_entries(replace(data, reference=own), own=True))
    status, results = run(path, "--max-heading-peak", 10, "--max-tilt", 1, "--allow", "all")
    assert (status, failed(results["run"])) == (1, {"heading_max_deg": 15.0})
    assert results["run"]["figures"]["heading_max_deg"] == pytest.approx(95, abs=1)


@pytest.mark.parametrize("size", [20.0, 95.0])
def test_a_glitch_of_the_gyro_moves_neither_the_delay_nor_the_mount(tmp_path, run, data, size):
    path = bag(tmp_path / "run", imu_entries(tracked.with_gyro_glitch(data, size=size)), pose_entries())
    result = run(path, *MOCAP)[1]["run"]
    assert result["alignment"]["delay_s"] == pytest.approx(DELAY, abs=0.002)
    assert mount_error(result) < 0.2


def test_headings_count_from_when_a_late_compass_starts(tmp_path, run, data):
    entries = imu_entries(data, mag=True)
    late = [each for each in entries if each[0] != "/imu/mag" or each[1] > START_NS + 3e9]
    assert run(bag(tmp_path / "run", late, pose_entries()), *MOCAP, "--max-heading-peak", 3)[0] == 0
    assert "Nothing shows north before 3.0 s" in run.text


def test_a_long_recording_is_thinned_and_says_so(bags, run, monkeypatch):
    monkeypatch.setattr(tracks, "MAX_ROWS", 700)
    lab = run(bags / "good" / "lab", *MOCAP)[1]["lab"]
    assert "one sample in 2" in lab["notes"][0]
    assert lab["alignment"]["delay_s"] == pytest.approx(DELAY, abs=0.003)


@pytest.mark.parametrize("reference", [MOCAP, ()])
def test_the_bag_that_got_worse_is_named_with_its_time(bags, run, tmp_path, reference):
    saved = tmp_path / "baseline.json"
    assert run(bags / "good", *reference, "--save-baseline", saved)[0] == 0
    assert run(bags / "good", *reference, "--baseline", saved)[0] == 0
    status, results = run(bags / "bad", *reference, "--baseline", saved)
    assert (status, list(results), results["lab"]["status"]) == (1, ["day2/yard", "lab"], "passed")
    assert failed(results["day2/yard"])["heading_max_deg"] == pytest.approx(15.0, abs=1.0)
    assert re.search(r"FAILED day2/yard: \w+ RMS got worse, from .* from 1[56] s on", run.text)
    status, results = run(bags / "good" / "day2" / "yard", *reference, "--baseline", saved)
    assert (status, results["day2/yard"]["status"], results["lab"]["status"]) == (0, "passed", "skipped")


def test_a_baseline_keeps_its_alignment_so_that_a_wrong_parameter_cannot_hide_in_it(tmp_path, run, data):
    path, saved = bag(tmp_path / "run", imu_entries(data, mag=True), pose_entries()), tmp_path / "b.json"
    first = run(path, *MOCAP, "--save-baseline", saved)[1]["run"]
    assert first["alignment"]["heading_offset_deg"] == pytest.approx(OFFSET, abs=1.5)
    (tmp_path / "robot.yaml").write_text("imu_filter:\n  ros__parameters: {gain: 0.1, declination: 0.2}")
    status, results = run(path, *MOCAP, "--baseline", saved, "--params", tmp_path / "robot.yaml")
    assert status == 1
    assert results["run"]["figures"]["heading_rms_deg"] == pytest.approx(np.degrees(0.2), abs=1.0)


def test_a_baseline_of_format_1_still_holds(bags, run):
    """It has the yard's errors against /mocap, and the lab's attitudes."""
    saved = ("--baseline", HERE / "baseline_v1.json")
    yard = run(bags / "bad" / "day2" / "yard", *MOCAP, *saved)[1]["day2/yard"]
    assert yard["alignment"]["delay_s"] == pytest.approx(DELAY, abs=0.002)
    assert yard["alignment"]["origin"]["mount"] == "found, from the baseline"
    assert yard["baseline_figures"]["rate_hz"] == 50.0
    assert failed(yard)["heading_max_deg"] == 15.0
    lab = run(bags / "good" / "lab", *saved)[1]["lab"]
    assert lab["reference"] == "the baseline's attitudes"
    assert lab["figures"]["tilt_rms_deg"] < 1.0


@pytest.mark.parametrize("reference", [MOCAP, ()])
def test_a_parameter_that_turns_the_outputs_fails_against_a_baseline(bags, run, tmp_path, reference):
    def with_parameters(text, flag="--baseline"):
        (tmp_path / "robot.yaml").write_text(text)
        words = (*reference, "--params", tmp_path / "robot.yaml", flag, tmp_path / "b.json")
        status, results = run(bags / "good" / "lab", *words)
        return status, results["lab"]

    with_parameters("yaw_offset: 0.5", "--save-baseline")
    assert with_parameters("yaw_offset: 0.5")[0] == 0
    status, lab = with_parameters("yaw_offset: 0.8")
    assert (status, lab["figures"]["heading_rms_deg"]) == (1, pytest.approx(np.degrees(0.3), abs=1))
    assert with_parameters("{yaw_offset: 0.5, world_frame: nwu}")[0] == 1
    assert "world_frame was enu in the baseline, and is nwu" in run.text
    assert with_parameters("{yaw_offset: 0.5, mount_rpy: [0.2, 0.0, 0.0]}")[0] == 1


@pytest.mark.parametrize(("world", "sign"), [("enu", 1), ("nwu", 1), ("ned", -1)])
def test_yaw_offset_counts_where_north_itself_is_tested(tmp_path, run, data, world, sign):
    path = bag(tmp_path / "run", imu_entries(data, mag=True), pose_entries())
    (tmp_path / "robot.yaml").write_text(
        f"{{world_frame: {world}, yaw_offset: {-sign * np.radians(OFFSET)}}}"
    )
    words = (path, *MOCAP, "--heading-offset", 0, "--max-heading", 3)
    assert (run(*words)[0], run(*words, "--params", tmp_path / "robot.yaml")[0]) == (1, 0)


@pytest.mark.parametrize(("name", "reference"), [("day2/yard", MOCAP), ("lab", ())])
def test_a_baseline_of_format_1_holds_for_a_robot_with_a_yaw_offset(bags, run, tmp_path, name, reference):
    (tmp_path / "robot.yaml").write_text("yaw_offset: 1.0")
    words = (*reference, "--baseline", HERE / "baseline_v1.json", "--params", tmp_path / "robot.yaml")
    assert run(bags / "good" / name, *words)[1][name]["figures"]["heading_rms_deg"] < 2.0
    assert "a change of yaw_offset or world_frame is not judged" in run.text


def test_what_was_held_to_no_limit_is_not_said_to_have_passed(bags, run, tmp_path):
    words = (bags / "good" / "lab", *MOCAP, "--reference-mount", 0, 120, 0)
    status, results = run(*words, "--junit", tmp_path / "out.xml", "--report", tmp_path / "out.html")
    assert (status, results["lab"]["figures"]["tilt_rms_deg"] > 45) == (0, True)
    assert "lab: not judged" in run.text
    assert "passed" not in run.text + (tmp_path / "out.html").read_text().partition("<body")[2]
    (suite,) = junitparser.JUnitXml.fromfile(str(tmp_path / "out.xml"))
    assert (suite.skipped, [case.is_skipped for case in suite]) == (1, [True])
    run(*words, "--min-rate", 49)
    assert "error in tilt or heading, so that was not judged" in run.text


def test_runs_that_save_one_baseline_at_once_all_get_their_entry(tmp_path, data):
    """Each run reads the baseline, and then waits at a pipe until all have done so."""
    names, saved = [f"{number}.csv" for number in range(3)], tmp_path / "b.json"
    script = (
        "import sys; from attitude_ros.cli import main, test; save = test.save_baseline\n"
        "test.save_baseline = lambda *given: (print(file=sys.stderr), sys.stdin.read(), save(*given))[2]\n"
        "sys.exit(main.main())"
    )
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    runs = [
        subprocess.Popen([sys.executable, "-c", script, "test", table, "--save-baseline", saved], **pipes)
        for table in (write_table(tmp_path / name, data[:200]) for name in names)
    ]
    for each in runs:
        each.stderr.readline()
    for each in runs:
        each.stdin.close()
    assert [each.wait() for each in runs] == [0, 0, 0]
    assert list(json.loads(saved.read_text())["recordings"]) == names


def test_two_recordings_of_one_name_each_keep_their_entry(tmp_path, run, data, monkeypatch):
    def saved():
        return list(json.loads((tmp_path / "b.json").read_text())["recordings"])

    days = {"monday": data[:400], "friday": data[400:800]}
    for _ in range(2):
        for day, samples in days.items():
            (tmp_path / day).mkdir(exist_ok=True)
            monkeypatch.chdir(tmp_path / day)
            write_table(Path("imu.csv"), replace(samples, stamp_ns=data.stamp_ns[:400]))
            run("imu.csv", "--save-baseline", "../b.json")
        assert saved() == ["friday/imu.csv", "imu.csv"]
    moved = shutil.copytree(tmp_path, tmp_path / "checkout")
    assert [run(moved / day / "imu.csv", "--baseline", moved / "b.json")[0] for day in days] == [0, 0]


def test_a_recording_that_has_moved_keeps_its_entry(bags, run, tmp_path):
    shutil.copytree(bags / "good" / "lab", tmp_path / "old" / "lab")
    run(tmp_path / "old", "--save-baseline", tmp_path / "b.json")
    run(shutil.move(tmp_path / "old", tmp_path / "new"), "--save-baseline", tmp_path / "b.json")
    entries = json.loads((tmp_path / "b.json").read_text())["recordings"]
    assert {name: entry["path"] for name, entry in entries.items()} == {"lab": "new/lab"}


def test_what_cannot_be_checked_fails(bags, run, tmp_path):
    lab, saved = bags / "good" / "lab", tmp_path / "b.json"
    assert run(lab, "--max-tilt", 90)[0] == 1
    assert "--max-tilt cannot be checked" in run.text
    assert "--reference could be: /mocap" in run.text
    run(lab, "--save-baseline", saved)
    assert failed(run(bags / "good", "--baseline", saved)[1]["day2/yard"]) == {"baseline": None}
    assert failed(run(lab, "--baseline", saved, "--end", 10)[1]["lab"]) == {"baseline": None}


def test_a_finding_fails_at_its_time_unless_it_is_allowed_or_in_the_baseline(tmp_path, run, imu):
    path, saved = bag(tmp_path / "run", imu[:100], imu[125:]), tmp_path / "b.json"
    status, results = run(path)
    assert (status, failed(results["run"])) == (1, {"finding": pytest.approx(2.5, abs=0.3)})
    assert run(path, "--allow", "gap")[0] == run(path, "--save-baseline", saved)[0] == 0
    assert run(path, "--baseline", saved)[0] == 0


@pytest.mark.parametrize("form", [(), ("--format", "mcap")])
def test_an_earlier_replay_is_a_reference_in_the_robots_world(bags, run, tmp_path, form):
    inputs = [str(bags / "good" / name) for name in ("lab", "day2/yard")]
    assert main(["replay", *inputs, "-o", str(tmp_path / "out"), "--world-frame", "ned", *form]) == 0
    (tmp_path / "robot.yaml").write_text("/**:\n  ros__parameters: {world_frame: ned}")
    words = ("--earlier", tmp_path / "out", "--params", tmp_path / "robot.yaml", "--max-heading-peak", 1)
    status, results = run(bags / "bad", *words)
    assert (status, failed(results["day2/yard"])["heading_max_deg"]) == (1, 15.0)
    assert results["lab"]["figures"]["tilt_max_deg"] < 1e-4


def test_folders_hold_bags_of_any_kind_and_tables_and_a_bad_one_stops_no_other(tmp_path, run, data, imu):
    ros1 = Messages(ros1=True).turn()
    bag(tmp_path / "run_1.bag", ros1)
    bag(tmp_path / "run_2.bag", ros1)
    (Path(bag(tmp_path / "crashed", imu[:200])) / "metadata.yaml").unlink()
    (tmp_path / "a_pointer.mcap").write_text("version https://git-lfs.github.com/spec/v1\n")
    (tmp_path / "notes.txt").write_text("Sunny, with some wind.\n")
    (tmp_path / "tables").mkdir()
    for name in ("one", "two"):
        write_table(tmp_path / "tables" / f"{name}.csv", data[:200])
    (tmp_path / "loop").symlink_to(tmp_path)
    status, results = run(tmp_path, "--allow", "all")
    passed = ("run_1.bag", "run_2.bag", "crashed", "tables/one.csv", "tables/two.csv")
    expected = {"a_pointer.mcap": "error", "notes.txt": "skipped"} | dict.fromkeys(passed, "passed")
    assert (status, {name: each["status"] for name, each in results.items()}) == (2, expected)


def test_an_empty_folder_does_not_pass(tmp_path, run):
    assert run(tmp_path)[0] == 2
    assert "holds no recording" in run.text


@pytest.mark.parametrize("flag", ["--json", "--junit", "--report", "--save-baseline"])
def test_no_output_replaces_a_recording_or_a_file_of_another_kind(bags, tmp_path, capsys, flag):
    lab = shutil.copytree(bags / "good" / "lab", tmp_path / "lab")
    other = shutil.copy(lab / "lab.mcap", tmp_path / "other.mcap")
    saved = shutil.copy(HERE / "baseline_v1.json", tmp_path / "baseline.json")
    for path in map(Path, (lab / "lab.mcap", lab / "metadata.yaml", other, *[saved] * ("base" not in flag))):
        before = path.read_bytes()
        assert main(["test", flag, str(path), str(lab)]) == 2
        assert path.read_bytes() == before
    for _ in range(2):
        assert main(["test", flag, str(tmp_path / "output"), str(lab), "--end", "2"]) == 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 1', '"version": 3', "Update attitude_ros"),
        ('"step_s"', '"x"', "damaged"),
        ("{", "<<<", "damaged"),
    ],
)
def test_a_baseline_that_cannot_be_read_is_refused(bags, run, tmp_path, old, new, words):
    (tmp_path / "b.json").write_text((HERE / "baseline_v1.json").read_text().replace(old, new))
    assert run(bags / "good", "--baseline", tmp_path / "b.json") == (2, {})
    assert words in run.text


def test_junit_and_the_page_show_each_verdict_and_keep_names_as_text(bags, run, tmp_path):
    name = '<b id="x">&\x1b.mcap'
    shutil.copytree(bags / "bad", tmp_path / "bags")
    (tmp_path / "bags" / name).write_text("no bag at all")
    outputs = ("--junit", tmp_path / "out.xml", "--report", tmp_path / "out.html")
    assert run(tmp_path / "bags", *MOCAP, "--max-heading", 3, *outputs)[0] == 2
    assert "\x1b" not in run.text
    (suite,) = junitparser.JUnitXml.fromfile(str(tmp_path / "out.xml"))
    assert (suite.tests, suite.failures, suite.errors, suite.skipped) == (3, 1, 1, 0)
    kinds = {case.name: [type(each) for each in case.result] for case in suite}
    assert kinds == {
        '<b id="x">&\\x1b.mcap': [junitparser.Error],
        "day2/yard": [junitparser.Failure],
        "lab": [],
    }
    problems = []
    with browser.chromium() as chromium:
        page = browser.open_report(chromium, tmp_path / "out.html", problems)
        assert page.locator("tbody th").all_text_contents() == [name, "day2/yard", "lab"]
        assert "at 15 s" in page.locator("tbody tr").nth(1).inner_text()
        assert page.locator("svg path.now").count() == 4
    assert problems == []


def paths(value, path=""):
    """The place of every value in a JSON document, with its type."""
    if isinstance(value, dict):
        return set().union(*(paths(each, f"{path}/{key}") for key, each in value.items()))
    if isinstance(value, list):
        return {(path, list)}.union(*(paths(each, f"{path}/*") for each in value))
    return {(path, type(value))}


def test_the_json_keeps_every_key_of_version_1_and_replaces_such_a_file(bags, tmp_path):
    frozen = json.loads((HERE / "results_v1.json").read_text())
    path = shutil.copy(HERE / "results_v1.json", tmp_path)
    assert main(["test", str(bags / "bad" / "day2"), *MOCAP, "--max-heading", "1", "--json", path]) == 1
    document = json.loads(Path(path).read_text())
    assert (document["format"], document["version"]) == (frozen["format"], frozen["version"])
    assert paths(frozen) <= paths(document)
    assert len(list(tmp_path.iterdir())) == 1


def test_the_limit_on_the_gyros_noise_and_the_setting_for_it_are_two_things(run, bags):
    lab = bags / "good" / "lab"
    assert run(lab, *MOCAP, "--gyro-noise", 1e-6)[0] == 0
    assert run(lab, *MOCAP, "--max-gyro-noise", 1e-6)[0] == 1
    unlimited, limited = (run(lab, *MOCAP, *limit)[1]["lab"] for limit in ((), ("--max-gyro-noise", 0.05)))
    assert limited["figures"] == unlimited["figures"]
