"""Plays a recording into attitude_node, and shows it: ros2 launch attitude_ros replay.launch.py bag:=FILE"""

from typing import Any

from launch.actions import LogInfo
from launch_ros.actions import Node

from attitude_ros.ros.launching import PACKAGE, Argument, Values, config, describe, is_installed, params_file

# The world hangs from the IMU, so that one RViz view fits whatever frames the recording has.
VIEW = {"publish_tf": True, "tf_mode": "sensor", "reverse_tf": True, "fixed_frame": "attitude_world"}
SIM_TIME = {"use_sim_time": True}
# The player joins a gyro and an accelerometer, whatever topics the robot's parameter file has for them.
ONE_TOPIC = {"accel_topic": ""}


def _end_launch(event: Any, context: Any) -> None:
    """With the player or the filter gone there is nothing to wait for. Raising makes the exit status 1."""
    if event.returncode and not context.is_shutdown:
        raise RuntimeError(f"{event.process_name} has failed. Its message above says why.")


def _replay(values: Values) -> list[Any]:
    play = ["play", values["bag"], "--clock", "--loop", "--speed", values["speed"]]
    play += ["--imu-topic", values["imu_topic"]] if values["imu_topic"] else []
    actions = [
        Node(
            package=PACKAGE,
            executable="attitude_node",
            name="attitude",
            parameters=[values["params_file"], VIEW | SIM_TIME | ONE_TOPIC],
            output="screen",
            on_exit=_end_launch,
        ),
        Node(package=PACKAGE, executable="attitude", arguments=play, output="screen", on_exit=_end_launch),
    ]
    if not values.flag("rviz"):
        return actions
    if not is_installed("rviz2"):
        note = "rviz2 is not installed, so nothing is shown. The attitude is on imu/data and /tf."
        return [LogInfo(msg=note), *actions]
    view = ["-d", config("attitude.rviz")]
    return [*actions, Node(package="rviz2", executable="rviz2", arguments=view, parameters=[SIM_TIME])]


def generate_launch_description() -> object:
    arguments = (
        Argument("bag", None, "A bag, or anything else that `attitude replay` reads"),
        Argument("imu_topic", "", "If the bag has several"),
        Argument("speed", "1", "Times real time"),
        params_file("attitude.yaml"),
        Argument("rviz", "true", "Open RViz, if it is installed"),
    )
    return describe(arguments, _replay)
