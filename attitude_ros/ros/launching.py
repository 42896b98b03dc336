"""What the launch files share. Only `ros2 launch` imports it.

Launch keeps one table of arguments for all files, so an included file takes on any of its parent's that has
the same name, and leaves its defaults behind. Ours take only what they are given, and leave nothing.
"""

import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from typing import Any, NamedTuple

from ..aids import SOURCES, type_names
from ..estimation.settings import SETTINGS, Setting
from ..interface.node_settings import NODE_SETTINGS

# By name, since type checkers take the project's launch folder for this package, and the wheels lack it.
_launch, _actions = import_module("launch"), import_module("launch.actions")
_ros_actions, _index = import_module("launch_ros.actions"), import_module("ament_index_python.packages")

PACKAGE = "attitude_ros"
_FLAGS = {"true": True, "1": True, "false": False, "0": False}


class Argument(NamedTuple):
    name: str
    default: str | None  # None if it must be given
    description: str


NAMESPACE = Argument("namespace", "", "Of the nodes and their topics")
SIM_TIME = Argument("use_sim_time", "", "Follow /clock. Unset, the parameter file decides")
# Each argument, the topic that it remaps, and what that carries.
TOPICS = (
    Argument("imu_topic", "imu/data_raw", "The IMU's sensor_msgs/Imu"),
    *(
        Argument(topic.argument, topic.name, f"Optional {type_names(source.types)}: {source.help}")
        for source in SOURCES.values()
        for topic in source.topics
    ),
    Argument("output_topic", "imu/data", "The sensor_msgs/Imu with the orientation"),
)
# The parameters that say how those topics are wired. One that is given wins over the file's.
_WIRING = [
    setting
    for setting in (*NODE_SETTINGS, *SETTINGS)
    if setting.name in ("accel_topic", "motion", "heading_clockwise", "antenna_yaw", "velocity_ned")
]
WIRING = tuple(Argument(each.name, "", f"{each.help} Unset, the parameter file decides") for each in _WIRING)


class Values(dict[str, str]):
    """The arguments of one launch file."""

    parent_uses_sim_time = False

    def flag(self, name: str) -> bool:
        if (value := _FLAGS.get(self[name].lower())) is None:
            raise RuntimeError(f"{name} cannot be {self[name]!r}: it takes true or false.")
        return value

    def setting(self, setting: Setting) -> Any:
        """In its parameter's own type. The node checks its range."""
        if setting.type == "flag":
            return self.flag(setting.name)
        try:
            return float(self[setting.name]) if setting.type == "float" else self[setting.name]
        except ValueError:
            problem = (
                f"{setting.name} cannot be {self[setting.name]!r}: it takes a number, in {setting.unit}."
            )
            raise RuntimeError(problem) from None

    def parameters(self, file_argument: str = "params_file") -> list[Any]:
        """A node's parameters. The file wins over the parent's use_sim_time, and one given over both."""
        before = [{"use_sim_time": True}] if self.parent_uses_sim_time else []
        after = [{"use_sim_time": self.flag("use_sim_time")}] if self.get("use_sim_time") else []
        return [*before, self[file_argument], *after]


def config(name: str) -> str:
    return os.path.join(_index.get_package_share_directory(PACKAGE), "config", name)


def params_file(name: str) -> Argument:
    return Argument("params_file", config(name), "The node's parameters")


def is_installed(package: str) -> bool:
    try:
        _index.get_package_prefix(package)
    except _index.PackageNotFoundError:
        return False
    return True


def filter_node(values: Values, executable: str = "attitude_node", name: str = "attitude") -> Any:
    """The filter, with whichever of the arguments above the file has."""
    own = [{each.name: values.setting(each)} for each in _WIRING if values.get(each.name)]
    return _ros_actions.Node(
        package=PACKAGE,
        executable=executable,
        name=name,
        namespace=values["namespace"],
        parameters=[*values.parameters(), *own],
        remappings=[
            (topic, values[argument])
            for argument, topic, _ in TOPICS
            if values.get(argument) not in (None, "", topic)
        ],
        output="screen",
    )


def describe(arguments: Iterable[Argument], make_actions: Callable[[Values], list[Any]]) -> Any:
    """The LaunchDescription of a file with these arguments."""
    declared = list(arguments)

    def start(context: Any) -> list[Any]:
        table: Mapping[str, str] = context.launch_configurations
        given = _names_given(context)
        values, notes = Values(), []
        for name, default, _ in declared:
            if given is None or name in given or default is None:
                values[name] = table[name]
                continue
            values[name] = default
            if name == SIM_TIME.name:  # the one that is meant for every node of a robot
                values.parent_uses_sim_time = _FLAGS.get(table[name].lower(), False)
            elif table[name] != default:
                note = f"{PACKAGE} does not take on {name}:={table[name]}. To use it, pass it in the include."
                notes.append(_actions.LogInfo(msg=note))
        return [*notes, *make_actions(values)]

    declarations = [
        _actions.DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in declared
    ]
    group = _actions.GroupAction([*declarations, _actions.OpaqueFunction(function=start)], scoped=True)
    return _launch.LaunchDescription([group])


def describe_filter(parameters: str, **node: str) -> Any:
    """The LaunchDescription of the filter alone, with that default parameter file. See `filter_node`."""
    arguments = NAMESPACE, params_file(parameters), SIM_TIME, *TOPICS, *WIRING
    return describe(arguments, lambda values: [filter_node(values, **node)])


def _names_given(context: Any) -> set[str] | None:
    """The arguments of the include that is being run, or None under a launcher that does not show it.

    The command line counts as an include. Launch tells a file nothing of it, but it is on the call stack.
    """
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        for include in list(frame.f_locals.values()):
            if isinstance(include, _actions.IncludeLaunchDescription):
                return {_text(context, name) for name, _ in include.launch_arguments}
    return None


def _text(context: Any, substitutions: Any) -> str:
    utilities = import_module("launch.utilities")
    parts = utilities.normalize_to_list_of_substitutions(substitutions)
    return str(utilities.perform_substitutions(context, parts))
