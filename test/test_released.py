"""Every name that a release has offered to users is still there. released_names.json only ever grows."""

import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest

import attitude_ros
from attitude_ros.cli.main import main
from attitude_ros.core import status
from attitude_ros.estimation.findings import CODES
from attitude_ros.estimation.settings import SETTINGS
from test.firmware.conftest import Board
from test.rigs.exported_c import run

ROOT = Path(__file__).parents[1]
RELEASED = json.loads(Path(__file__).with_name("released_names.json").read_text())


def missing(names, present):
    return set(names.split()) - set(present)


def test_each_function_takes_its_released_arguments_in_their_order():
    for path, arguments in RELEASED["functions"].items():
        function = attitude_ros
        for name in path.split("."):
            function = getattr(function, name)
        now = {name: each for name, each in inspect.signature(function).parameters.items() if name != "self"}
        in_order = [name for name in arguments.split() if not name.startswith("*")]
        assert list(now)[: len(in_order)] == in_order, path
        assert not any(now[name].kind is now[name].KEYWORD_ONLY for name in in_order), path
        assert not missing(arguments.replace("*", ""), now), path
        added = [now[name] for name in now.keys() - set(arguments.replace("*", "").split())]
        assert all(each.default is not each.empty or each.kind is each.VAR_KEYWORD for each in added), path


def test_the_python_objects_keep_their_members():
    result = attitude_ros.estimate(np.arange(300) / 100, np.zeros((300, 3)), np.tile([0, 0, 1.0], (300, 1)))
    holders = {
        "comparison": attitude_ros.compare(result, result),
        "recorded": attitude_ros.read(ROOT / "test" / "recordings" / "replay_v1.csv"),
        "geometry": attitude_ros.geometry,
        "filter": attitude_ros.AttitudeFilter(),
        "result": result,
        "finding": result.findings[0],
    }
    assert not any(missing(RELEASED[name], dir(holder)) for name, holder in holders.items())


def test_status_bits_finding_codes_and_settings_keep_their_values():
    assert RELEASED["status"].items() <= vars(status).items()
    assert not missing(RELEASED["codes"], CODES)
    defaults = json.loads(json.dumps({setting.name: setting.default for setting in SETTINGS}))
    assert {name: defaults[name] for name in RELEASED["settings"]} == RELEASED["settings"]


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_each_command_keeps_its_flags(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    offered = re.findall(r"(?:^  |, )(--?[a-z][\w-]*)", capsys.readouterr().out, re.MULTILINE)
    assert not missing(RELEASED["flags"][command], offered)


def test_a_c_program_that_uses_every_released_name_compiles(tmp_path):
    assert main(["export-c", str(tmp_path)]) == 0
    uses = [f"attitude_{name}" for name in RELEASED["c"]["functions"].split()]
    uses += [f"tracker->{name}" for name in RELEASED["c"]["fields"].split()]
    uses += [f"sizeof(char[ATTITUDE_{name} == {bit} ? 1 : -1])" for name, bit in RELEASED["status"].items()]
    body = "".join(f"(void)({use});" for use in uses)
    (tmp_path / "use.c").write_text(
        f'#include "attitude_filter.h"\nvoid use(AttitudeTracker *tracker) {{{body}}}'
    )
    assert run("cc", "-fsyntax-only", tmp_path / "use.c") == b""


def test_a_board_keeps_its_settings_and_its_imus_members(tmp_path):
    def names():
        import scene
        from attitude_ros.imu import Imu

        from attitude_ros import settings, stream

        scene.attach("MPU-9250")
        return dir(Imu()), list(settings.load()), dir(settings), dir(stream)

    members, stored, in_settings, in_stream = Board(tmp_path)(names)
    assert not missing(RELEASED["board"]["imu"], members)
    assert not missing(RELEASED["board"]["settings"], stored)
    assert not missing("update save load", in_settings) | missing("run", in_stream)


def test_each_executable_is_where_ros2_run_looks():
    assert not missing(RELEASED["executables"], (path.name for path in ROOT.glob("resource/libexec/*")))


@pytest.mark.parametrize("executable", RELEASED["ros"])
def test_each_node_keeps_its_parameters_topics_services_and_diagnostics(rig, executable):
    """test/ros/test_launch_files.py holds the launch arguments."""
    from test.rigs.ros.rig import entry_point, ros_arguments, wait_until

    released = RELEASED["ros"][executable]
    given = {"publish_debug_topics": True} if "topics" in released else {"port": str(rig.folder / "none")}
    rig.start([*entry_point(f"attitude_ros.ros.main:{executable}"), *ros_arguments("__node:=ours", **given)])
    names = released["parameters"].split() + list(RELEASED["settings"]) * ("topics" in released)
    assert len(rig.parameters("ours", *names)) == len(names)  # with one unknown name, none is answered
    for topic in released.get("topics", "").split():
        wait_until(
            lambda topic=topic: rig.node.count_publishers(topic) + rig.node.count_subscribers(topic), topic
        )
    services = {f"/ours/{name}" for name in released["services"].split()}
    wait_until(lambda: services <= dict(rig.node.get_service_names_and_types()).keys(), "the services")
    assert not missing(released["diagnostics"], rig.diagnostics(node="ours"))
