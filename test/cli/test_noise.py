import pytest
import yaml

from attitude_ros.calibration.file import Calibration
from attitude_ros.cli.main import main
from attitude_ros.simulation import simulator as sim
from test.rigs.browser import chromium, open_report
from test.rigs.scenes import write_table


@pytest.fixture(scope="module")
def resting(tmp_path_factory):
    path = tmp_path_factory.mktemp("noise") / "<img src=x> $rest.csv"
    return write_table(path, sim.simulate(sim.rest(), 100.0, sensor=sim.CONSUMER))


def test_kalibrs_file_has_its_keys_as_numbers_and_marks_what_is_only_a_bound(resting, tmp_path, capsys):
    output = tmp_path / "imu.yaml"
    for _ in range(2):
        assert main(["noise", resting, "-o", str(output)]) == 0
    written = yaml.safe_load(output.read_text())
    assert 0 < written.pop("gyroscope_random_walk") < written.pop("accelerometer_random_walk")
    assert written == {
        "accelerometer_noise_density": pytest.approx(sim.CONSUMER.accel_noise, 0.1),
        "gyroscope_noise_density": pytest.approx(sim.CONSUMER.gyro_noise, 0.1),
        "rostopic": "/imu0",
        "update_rate": 100.0,
    }
    assert output.read_text().count("upper bound") == 2
    out, err = capsys.readouterr()
    assert "too short" in err
    for_node = yaml.safe_load(out.split("at zero:")[1].split("\n\n")[0])
    assert for_node == {name: value for name, value in written.items() if name.endswith("density")}


def test_the_page_draws_both_sensors_with_no_network_and_the_name_stays_text(resting, tmp_path):
    assert main(["noise", resting, "--report", str(tmp_path / "noise.html")]) == 0
    problems = []
    with chromium() as browser:
        page = open_report(browser, tmp_path / "noise.html", problems)
        assert page.inner_text("h1") == resting
        assert page.locator(".scatterlayer .trace").count() == 2 * 4
        tau, deviation = page.evaluate("[areas[0].data[0].x[0], areas[0].data[0].y[0]]")
    assert deviation == pytest.approx(sim.CONSUMER.gyro_noise / tau**0.5, 0.05)
    assert not problems


def test_neither_a_calibration_nor_the_input_is_replaced(resting, tmp_path):
    Calibration(gyro_offset=(1, 2, 3)).save(calibration := tmp_path / "imu.yaml")
    new = str(tmp_path / "new")
    for flags in (["-o", str(calibration)], ["--report", resting], ["-o", new, "--report", new]):
        assert main(["noise", resting, *flags]) == 2
    assert Calibration.load(calibration).gyro_offset.tolist() == [1, 2, 3]


def test_motion_exits_1_and_the_span_that_it_names_is_measured(tmp_path, capsys):
    samples = sim.simulate(sim.after_rest(sim.tumble(), 25), 70.0, sensor=sim.CONSUMER)
    command = ["noise", write_table(tmp_path / "waved.csv", samples), "-o", str(tmp_path / "imu.yaml")]
    assert main([*command, "--start", "2"]) == 1
    assert not (tmp_path / "imu.yaml").exists()
    span = capsys.readouterr().err.split(" add ")[1].split(".")[0].split()
    assert main(command + span) == 0
