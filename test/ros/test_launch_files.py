"""The launch files' own logic, on stand-ins: the wheels have no `launch`. ros2_launch.py has the real one."""

import json
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

LAUNCH = Path(__file__).parents[2] / "launch"
RELEASED = json.loads((Path(__file__).parents[1] / "released_names.json").read_text())["launch"]


class Action(SimpleNamespace):
    def __init__(self, *arguments, **options):
        super().__init__(arguments_in_order=arguments, **options)


class Include(Action):
    pass


@pytest.fixture
def include(monkeypatch):
    """include(file, parent's arguments, **given) gives the file's nodes, as launch would get them."""
    kinds = dict.fromkeys(("DeclareLaunchArgument", "GroupAction", "LogInfo", "OpaqueFunction"), Action)
    modules = {
        "launch": {"LaunchDescription": list},
        "launch.actions": {**kinds, "IncludeLaunchDescription": Include},
        "launch.utilities": {
            "normalize_to_list_of_substitutions": str,
            "perform_substitutions": lambda _, x: x,
        },
        "launch_ros.actions": {"Node": Action},
    }
    for name, contents in modules.items():
        monkeypatch.setitem(sys.modules, name, SimpleNamespace(**contents))
    monkeypatch.setenv("AMENT_PREFIX_PATH", sys.prefix)
    monkeypatch.setattr("ament_index_python.packages.get_package_share_directory", lambda _: "share")

    def run(file, parents, **given):
        entity = Include(launch_arguments=given.items())
        (group,) = runpy.run_path(str(LAUNCH / file))["generate_launch_description"]()
        assert group.scoped
        *declared, start = group.arguments_in_order[0]
        defaults = {each.arguments_in_order[0]: each.default_value for each in declared}
        assert set(RELEASED.get(file.removesuffix(".launch.py"), "").split()) <= defaults.keys()
        context = SimpleNamespace(launch_configurations=defaults | parents | dict(entity.launch_arguments))
        return [action for action in start.function(context) if hasattr(action, "package")]

    yield run
    sys.modules.pop("attitude_ros.ros.launching", None)


@pytest.mark.parametrize("name", ["attitude", "imu_filter", "complementary_filter"])
def test_an_included_file_takes_its_own_arguments_and_of_its_parents_only_sim_time(include, name):
    parents = {"namespace": "r1", "odom_topic": "/ekf", "params_file": "nav2.yaml", "use_sim_time": "True"}
    (node,) = include(f"{name}.launch.py", parents, imu_topic="/camera/imu")
    assert (node.namespace, node.remappings) == ("", [("imu/data_raw", "/camera/imu")])
    assert node.parameters == [{"use_sim_time": True}, f"share/config/{name}.yaml"]


def test_under_a_launcher_that_hides_the_include_a_file_takes_every_argument_as_launch_has_it(
    include, monkeypatch
):
    monkeypatch.setattr("inspect.currentframe", lambda: None)
    (node,) = include("attitude.launch.py", {"namespace": "r1"}, imu_topic="/camera/imu")
    assert (node.namespace, node.remappings) == ("r1", [("imu/data_raw", "/camera/imu")])


@pytest.mark.parametrize("name", ["bridge", "robot_localization"])
def test_the_other_files_start_their_nodes_with_no_argument(include, monkeypatch, name):
    monkeypatch.setattr("ament_index_python.packages.get_package_prefix", lambda _: "installed")
    assert "attitude_ros" in [node.package for node in include(f"{name}.launch.py", {})]


def test_replay_ends_the_launch_when_a_process_fails_but_not_on_ctrl_c(include):
    nodes = include("replay.launch.py", {}, bag="run.mcap", rviz="false")
    assert len(nodes) == 2
    for node in nodes:
        node.on_exit(SimpleNamespace(returncode=-2), SimpleNamespace(is_shutdown=True))
        with pytest.raises(RuntimeError, match="play has failed"):
            node.on_exit(
                SimpleNamespace(returncode=2, process_name="play"), SimpleNamespace(is_shutdown=False)
            )
