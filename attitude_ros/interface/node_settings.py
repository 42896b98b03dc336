"""The filter node's parameters beside the filter's own, and those of the nodes that it replaces.

They need no ROS, so that a robot's parameter file can be read anywhere.
"""

from dataclasses import dataclass
from typing import Any

from ..estimation.settings import SETTINGS, Setting
from .presentation import OUTPUT_SETTINGS

COMMON_SETTINGS = (
    *OUTPUT_SETTINGS,
    Setting("output_frame", "text", "", "The frame to turn the topics into, such as base_link."),
    Setting("remove_gravity_vector", "flag", False, "Take gravity out of the acceleration in imu/data."),
    *(setting for setting in SETTINGS if setting.name in ("mount_rpy", "mount_xyz")),
)

POSITION_SETTINGS = (
    Setting(
        "latitude", "float", None, "With longitude, the place whose declination to use.", "deg", (-90, 90)
    ),
    Setting("longitude", "float", None, "East-positive. See latitude.", "deg", (-180, 360)),
)

NODE_SETTINGS = (
    Setting("accel_topic", "text", "", "The accelerometer's Imu topic, if it has its own.", live=False),
    Setting("use_mag", "flag", True, "Use imu/mag when it is published. The outputs never wait for it."),
    Setting("stateless", "flag", False, "Take the attitude from each sample alone, without the gyro."),
    Setting(
        "remove_gyro_bias", "flag", False, "Take the learnt bias out of the angular velocity in imu/data."
    ),
    Setting("do_bias_estimation", "flag", True, "imu_tools' name for estimate_bias.", live=False),
    Setting(
        "gyroscope_noise_density",
        "float",
        0.0,
        "Above 0, it gives imu/data the gyro's covariance where the driver leaves that out.",
        "rad/s/√Hz",
        (0.0, 1.0),
    ),
    Setting(
        "accelerometer_noise_density",
        "float",
        0.0,
        "The same for the accelerometer.",
        "m/s²/√Hz",
        (0.0, 10.0),
    ),
    Setting(
        "publish_debug_topics", "flag", False, "Publish imu/rpy/raw and imu/steady_state too.", live=False
    ),
    Setting("bias_file", "text", "", "Where to keep the learnt biases from one run to the next.", live=False),
    *POSITION_SETTINGS,
)

NODE_NAME = "attitude"


@dataclass(frozen=True)
class Predecessor:
    node_names: tuple[str, ...]  # which parameter files name: its own, and those that launch files give it
    defaults: dict[str, Any]  # where they differ from ours
    absolute_topics: bool = False  # its inputs are /imu/..., whatever its namespace


PREDECESSORS = {
    "imu_filter_madgwick": Predecessor(("imu_filter_madgwick", "imu_filter_madgwick_node", "imu_filter"), {}),
    "imu_complementary_filter": Predecessor(
        ("ComplementaryFilterROS", "complementary_filter_gain_node"),
        {"use_mag": False, "publish_tf": False, "world_frame": "nwu", "remove_gyro_bias": True},
        absolute_topics=True,
    ),
}

_THEIR_TUNING = {
    "gain": 0.1,
    "zeta": 0.0,
    "gain_acc": 0.01,
    "gain_mag": 0.01,
    "bias_alpha": 0.01,
    "do_adaptive_gain": True,
    "time_jump_threshold": 0.0,
}
IDLE_SETTINGS = tuple(
    Setting(name, "flag" if isinstance(default, bool) else "float", default, "From imu_tools; has no effect.")
    for name, default in _THEIR_TUNING.items()
)
