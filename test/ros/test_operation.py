import itertools
import json
import signal
from array import array
from dataclasses import replace

import numpy as np
import pytest
import yaml
from rcl_interfaces.msg import Parameter, ParameterType, ParameterValue
from rcl_interfaces.srv import DescribeParameters, ListParameters, SetParameters, SetParametersAtomically
from rclpy.parameter import parameter_dict_from_yaml_file
from rclpy.qos import QoSProfile, ReliabilityPolicy, qos_profile_sensor_data
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, MagneticField
from std_srvs.srv import Trigger
from tf2_msgs.msg import TFMessage

from test.rigs import faults
from test.rigs.faults import G
from test.rigs.ros.filter_node import imu_message, rpy_deg, stamp_of
from test.rigs.ros.rig import wait_until

OK, WARN, ERROR = range(3)
BIAS = (0.01, -0.02, 0.03)  # rad/s


def biased(seconds, rpy=(0, 0, 0)):
    return faults.add(faults.still(seconds, rpy), "gyro", np.s_[:], BIAS)


def numbers(text):
    return [float(word) for word in text.split()]


def test_diagnostics_carry_rate_bias_sigma_and_rest(start):
    node = start()
    node.diagnostics()
    outputs = node.send(biased(5))
    values = node.diagnostics(lambda values: values["messages"] == "501")
    assert numbers(values["gyro_bias_rad_s"]) == pytest.approx(BIAS, abs=1e-3)
    sigma = np.degrees(np.sqrt(outputs[-1].orientation_covariance[::4]))
    assert numbers(values["sigma_deg"]) == pytest.approx(sigma, rel=1e-3)
    assert float(values["rate_hz"]) > 0
    assert (values["at_rest"], values["lost_messages"], values["findings"]) == ("true", "0", "")
    assert (values["level"], values["message"]) == (OK, "OK")


def test_messages_that_overflow_the_queue_are_counted_as_lost(start, rig):
    node = start(**{"qos_overrides./imu/data_raw.subscription.depth": 5})
    publisher, stamps = node.publisher(Imu, "imu/data_raw"), itertools.count(0, 10**7)
    node.send_messages([imu_message(next(stamps), (0, 0, 0), (0, 0, G))])
    node.process.popen.send_signal(signal.SIGSTOP)
    for _ in range(60):
        publisher.publish(imu_message(next(stamps), (0, 0, 0), (0, 0, G)))
    node.process.popen.send_signal(signal.SIGCONT)

    def one_more_gets_through():
        publisher.publish(imu_message(stamp_ns := next(stamps), (0, 0, 0), (0, 0, G)))
        rig.meet(node.name)
        return stamp_of(node.data.messages[-1]) == stamp_ns

    wait_until(one_more_gets_through, "the node to catch up")
    lost = next(stamps) // 10**7 - len(node.data.messages)
    assert int(node.diagnostics()["lost_messages"]) == lost > 0


def test_silence_is_an_error_that_names_the_imu_topics_there_are_and_ends_with_the_first_sample(start, rig):
    rig.node.create_publisher(Imu, "/camera/imu", 1)
    node = start()
    values = node.diagnostics(lambda values: "no_data" in values)
    assert values["level"] == ERROR
    assert "These Imu topics exist: /camera/imu." in values["no_data"]
    assert int(values["no_data"].split(" for ")[1].split()[0]) <= 5

    node.send(faults.still(0.1))
    assert node.diagnostics(lambda values: "no_data" not in values)["level"] == OK
    assert node.process.log.count("no_data") == 1


def test_reset_forgets_the_attitude_and_the_findings(start):
    node = start()
    node.send(faults.put(faults.turn(), "gyro", 50, np.nan))
    assert node.diagnostics(lambda values: "invalid_sample" in values)["level"] == WARN
    assert node.trigger("reset").success
    output = node.send(faults.shift(faults.still(0.1, (30, 0, 0)), np.s_[:], 2.01))[0]
    assert rpy_deg(output.orientation) == pytest.approx([30, 0, 0], abs=1e-6)
    assert node.diagnostics()["findings"] == ""


@pytest.mark.parametrize("world", ["enu", "ned"])
def test_zero_yaw_lasts_although_a_magnetometer_says_otherwise(start, world):
    node = start(world_frame=world, yaw_offset=0.3)
    assert not node.trigger("zero_yaw").success
    samples = faults.still(4, (10, 20, 50), mag=True)
    before = rpy_deg(node.send(samples[:100])[-1].orientation)
    assert node.trigger("zero_yaw").success
    assert rpy_deg(node.send(samples[100:])[-1].orientation) == pytest.approx([*before[:2], 0], abs=0.01)


@pytest.mark.parametrize("world", ["enu", "ned"])
def test_set_yaw_gives_the_base_that_yaw_in_the_outputs_world(start, rig, world):
    node = start(world_frame=world, mount_rpy=[0, 0, 1], output_frame="base_link")
    samples = faults.still(2, (0, 0, 50), mag=True)
    node.send(samples[:100])

    def set_yaw(*names, **value):
        parameters = [Parameter(name=name, value=ParameterValue(**value)) for name in names]
        request = SetParametersAtomically.Request(parameters=parameters)
        return rig.call(SetParametersAtomically, f"{node.name}/set_yaw", request).result

    assert set_yaw("yaw", double_value=-2.0).successful
    for result, reason in (
        (set_yaw("yaw", double_value=90.0), "not degrees"),
        (set_yaw("yaw", double_value=np.nan), "must lie"),
        (set_yaw("yaw", type=ParameterType.PARAMETER_STRING, string_value="1"), "Give one angle"),
        (set_yaw(), "Give one angle"),
    ):
        assert (result.successful, reason in result.reason) == (False, True)
    assert rpy_deg(node.send(samples[100:])[-1].orientation)[2] == pytest.approx(np.degrees(-2), abs=0.01)


def test_every_one_of_many_service_calls_is_answered(start, rig):
    node = start()
    node.send(faults.still(0.1))
    for pause in (0.01, 0.0):
        answers = rig.call_often(Trigger, f"{node.name}/zero_yaw", 50, pause)
        assert [answer.success for answer in answers] == [True] * 50


def test_dumped_parameters_load_into_the_running_node_and_start_another(start, rig, tmp_path):
    node = start(mag_bias_x=1e-5, mount_xyz=[0.0, 1e-5, 0.5])
    node.send(biased(5))
    names = rig.call(ListParameters, f"{node.name}/list_parameters").result.names
    described = rig.call(
        DescribeParameters, f"{node.name}/describe_parameters", DescribeParameters.Request(names=names)
    )

    def dump(node):
        values = [list(value) if isinstance(value, array) else value for value in node.get(*names)]
        return yaml.dump({"/**": {"ros__parameters": dict(zip(names, values, strict=True))}})

    (path := tmp_path / "dump.yaml").write_text(text := dump(node))
    assert "latitude: .nan" in text
    # What `ros2 param load` sends. ROS itself refuses those that are read-only, for any node.
    loaded = parameter_dict_from_yaml_file(str(path), use_wildcard=True)
    request = SetParameters.Request(
        parameters=[loaded[each.name] for each in described.descriptors if not each.read_only]
    )
    results = rig.call(SetParameters, f"{node.name}/set_parameters", request).results

    assert [result.reason for result in results if not result.successful] == []
    assert dump(node) == text
    assert "no effect" not in node.process.log
    assert node.set("latitude", 48).successful
    assert not node.set("latitude", None).successful
    assert node.get("latitude") == [48.0]
    assert node.process.stop() == 0
    assert dump(start(arguments=["--params-file", str(path)])) == text


def test_parameters_change_while_running_and_a_bad_value_is_refused_with_its_reason(start):
    node = start(declination=0, use_mag=False, publish_tf=False)
    samples = faults.still(3, (0, 0, 40), mag=True)
    assert rpy_deg(node.send(replace(samples[:10], mag=None))[-1].orientation)[2] == pytest.approx(0)

    for name, value in {"use_mag": True, "declination": np.radians(10), "publish_tf": True}.items():
        assert node.set(name, value).successful
    transforms = node.listen(TFMessage, "/tf")
    assert rpy_deg(node.send(samples[10:200])[-1].orientation)[2] == pytest.approx(30, abs=0.5)
    assert transforms.wait()
    for value in (False, True):
        assert node.set("use_mag", value).successful

    for name, value, reason in (
        ("declination", 12.0, "out of range"),
        ("tf_mode", "root", "choose auto or sensor"),
        ("gyro_axes", "x,x,z", "gyro_axes cannot be"),
        ("calibration", "/no/such.yaml", "No such file"),
        ("mount_rpy", [0.0, 90.0, 0.0], "not degrees"),
        ("world_frame", "ned", "read-only"),
    ):
        result = node.set(name, value)
        assert not result.successful
        assert reason in result.reason
    assert rpy_deg(node.send(samples[200:])[-1].orientation)[2] == pytest.approx(30, abs=0.5)


def test_every_parameter_is_described_and_every_tunable_number_has_a_range(start, rig):
    names = rig.call(ListParameters, f"{start().name}/list_parameters").result.names
    names = [name for name in names if name not in ("use_sim_time", "start_type_description_service")]
    request = DescribeParameters.Request(names=names)
    descriptors = rig.call(DescribeParameters, "/attitude/describe_parameters", request).descriptors
    assert len(descriptors) > 40
    for each in descriptors:
        assert each.description, each.name
        if each.type == ParameterType.PARAMETER_DOUBLE and "no effect" not in each.description:
            assert each.floating_point_range or each.additional_constraints, each.name


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["-p", "world_frame:=up"], "choose enu or nwu or ned"),
        (["-p", "qos_overrides./imu/data.publisher.reliability:=sure"], "qos_overrides"),
        (["-r", "imu/data_raw:=imu/data"], "feed on itself"),
        (["-r", "__ns:=no slash"], "cannot start"),
        (["-p", "use_sim_time:=maybe"], "use_sim_time"),
        (["--params-file", "/no/such.yaml"], "/no/such.yaml"),
    ],
)
def test_a_node_that_cannot_start_says_why_without_a_traceback(start, arguments, advice):
    process = start(arguments=arguments).process
    assert process.wait() == 2
    assert advice in process.log
    assert "Traceback" not in process.log


def test_a_misspelt_parameter_is_named_and_sigterm_exits_0(start):
    process = start(declinaton=0.1).process
    process.wait_for_log("There is no parameter declinaton, so it is ignored. Did you mean declination?")
    process.popen.terminate()
    assert process.wait() == 0


def test_best_effort_and_reliable_publishers_both_get_through_and_qos_can_be_overridden(start, rig):
    node = start(**{"qos_overrides./imu/mag.subscription.reliability": "reliable"})
    for count, qos in enumerate((qos_profile_sensor_data, QoSProfile(depth=5)), 1):
        publisher = rig.publisher(Imu, "/imu/data_raw", qos)
        rig.meet(node.name)
        publisher.publish(imu_message(count, (0, 0, 0), (0, 0, G)))
        node.data.wait(count)
    rig.publisher(MagneticField, "/imu/mag")
    (imu,), (mag,) = (
        rig.node.get_subscriptions_info_by_topic(f"/imu/{name}") for name in ("data_raw", "mag")
    )
    (data,) = rig.node.get_publishers_info_by_topic("/imu/data")
    assert imu.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT
    assert mag.qos_profile.reliability == data.qos_profile.reliability == ReliabilityPolicy.RELIABLE


def test_a_looping_bag_under_sim_time_restarts_the_attitude_and_keeps_the_biases(start, rig):
    node = start(use_sim_time=True)
    clock, transforms = rig.publisher(Clock, "/clock"), node.listen(TFMessage, "/tf")
    for samples in (biased(5), biased(0.4, (30, 0, 0))):
        clock.publish(Clock(clock=Time(nanoseconds=int(samples.stamp_ns[-1])).to_msg()))
        output = node.send(samples)[-1]
    assert rpy_deg(output.orientation)[:2] == pytest.approx([30, 0], abs=0.1)
    values = node.diagnostics(lambda values: "time_jump" in values)
    assert numbers(values["gyro_bias_rad_s"]) == pytest.approx(BIAS, abs=1e-3)
    wait_until(
        lambda: transforms.messages and stamp_of(transforms.messages[-1].transforms[0]) == stamp_of(output),
        "TF",
    )


def test_zero_stamps_are_timed_by_the_simulations_clock_not_the_walls(start, rig):
    node = start(use_sim_time=True)
    clock = rig.publisher(Clock, "/clock")
    rig.meet(node.name)
    for row in range(41):
        clock.publish(Clock(clock=Time(seconds=100 + row / 10).to_msg()))
        rig.meet(node.name)
        (output,) = node.send_messages([imu_message(0, (0, 0, 0.5), (0, 0, G))])
    assert rpy_deg(output.orientation)[2] == pytest.approx(np.degrees(2), abs=4)


def test_two_imus_in_namespaces_keep_apart(start):
    nodes = {"front": start(namespace="/front"), "rear": start(namespace="/rear")}
    for roll, (name, node) in enumerate(nodes.items(), 1):
        output = node.send(faults.still(0.1, (roll, 0, 0)), frame_id=f"{name}_imu")[-1]
        assert rpy_deg(output.orientation) == pytest.approx([roll, 0, 0], abs=1e-6)
    for name, node in nodes.items():
        values = node.diagnostics(lambda values: values["tf"] != "none")
        assert (values["tf"], values["messages"]) == (f"sensor: odom -> {name}_imu", "11")


def test_biases_learnt_in_one_run_hold_the_yaw_from_the_start_of_the_next(start, tmp_path):
    path = tmp_path / "biases.json"
    node = start(bias_file=str(path))
    assert "Keep the IMU still" in node.trigger("save_biases").message
    node.send(biased(5))
    assert node.trigger("save_biases").success
    path.unlink()
    assert node.process.stop() == 0

    moving = faults.add(faults.swerve(2), "gyro", np.s_[:], BIAS)
    output = start(namespace="/again", bias_file=str(path)).send(moving)[-1]
    assert rpy_deg(output.orientation)[2] == pytest.approx(np.degrees(1 + 0.3 * np.sin(8)), abs=0.2)


def test_a_hangup_ends_the_node_with_its_biases_saved_unless_it_runs_under_nohup(start, tmp_path):
    node = start(bias_file=str(path := tmp_path / "biases.json"))
    node.send(biased(5))
    node.process.popen.send_signal(signal.SIGHUP)
    assert node.process.wait() == 0
    assert json.loads(path.read_text())["gyro"]["bias"] == pytest.approx(BIAS, abs=1e-3)

    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        node = start(namespace="/detached")
    finally:
        signal.signal(signal.SIGHUP, signal.SIG_DFL)
    node.send(biased(0.1))
    node.process.popen.send_signal(signal.SIGHUP)
    node.diagnostics()
    assert node.trigger("reset").success


@pytest.mark.parametrize("folder", ["missing", "/proc"])
def test_a_bias_file_that_cannot_be_written_draws_a_warning_before_any_sample(start, tmp_path, folder):
    start(bias_file=str(tmp_path / folder / "biases.json")).process.wait_for_log("bias_file: Cannot write")


def test_a_bias_file_of_a_newer_version_is_a_finding_and_is_left_alone(start, tmp_path):
    (path := tmp_path / "biases.json").write_text(
        text := json.dumps({"format": "attitude_ros biases", "version": 3})
    )
    node = start(bias_file=str(path))
    node.send(biased(5))
    assert not node.trigger("save_biases").success
    assert node.process.stop() == 0
    assert "Upgrade attitude_ros" in node.process.log
    assert path.read_text() == text
