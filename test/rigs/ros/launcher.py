"""Runs an installed launch file: with `ros2 launch` where there is one, else as play_launch resolves it.

play_launch is not left to start the nodes, since it would also rearrange the machine's control groups.
"""

import os
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

import yaml

from .rig import Process, Rig, ros_arguments

PLAY_LAUNCH = Path(__file__).resolve().parents[3] / ".rigs" / "launcher"


def sourced(install: Path) -> dict[str, str]:
    """The environment of a shell that has sourced a colcon workspace."""
    script = '. "$1/setup.sh" && env -0'
    listing = subprocess.run(["sh", "-c", script, "sh", install], check=True, capture_output=True, text=True)
    return dict(entry.split("=", 1) for entry in listing.stdout.split("\0") if entry)


def launch(rig: Rig, install: Path, file: str, **arguments: str) -> list[Process]:
    """Other packages are looked for beside ours, in `install`."""
    environment = sourced(install)
    environment["AMENT_PREFIX_PATH"] = os.pathsep.join(
        str(each) for each in install.iterdir() if each.is_dir()
    )
    words = ["attitude_ros", file, *(f"{name}:={value}" for name, value in arguments.items())]
    if shutil.which("ros2"):
        commands = [["ros2", "launch", "--noninteractive", *words]]
    else:
        nodes = _resolve(words, environment, rig.folder)
        commands = [_command(name, node, install, rig.folder) for name, node in nodes.items()]
    return [rig.start(command, env=environment, cwd=rig.folder) for command in commands]


def _resolve(words: list[str], environment: Mapping[str, str], folder: Path) -> dict[str, dict]:
    if not (PLAY_LAUNCH / "ready").exists():
        raise FileNotFoundError("There is neither ros2 nor play_launch. Run: make rigs")
    result = subprocess.run(
        [sys.executable, "-c", "from play_launch.cli import main; main()", "resolve", "--out", "-", *words],
        env={**environment, "PYTHONPATH": os.pathsep.join([environment["PYTHONPATH"], str(PLAY_LAUNCH)])},
        cwd=folder,
        stdout=subprocess.PIPE,
        check=True,
    )
    return yaml.safe_load(result.stdout)["structure"]["nodes"]


def _command(name: str, node: dict, install: Path, folder: Path) -> list[str]:
    remaps = [f"__ns:={name.rpartition('/')[0] or '/'}"]
    remaps += [f"__node:={node['node_name']}"] if "node_name" in node else []
    remaps += [f"{remap['from']}:={remap['to']}" for remap in node.get("remaps", ())]
    command = [str(install / node["pkg"] / "lib" / node["pkg"] / node["exec"]), *node.get("args", ())]
    # A file is as late as the values that follow it in the launch file, so those go in a file of their own.
    texts = [*node.get("params_files", ())]
    texts += [yaml.safe_dump({"/**": {"ros__parameters": node["params"]}})] if "params" in node else []
    command += ros_arguments(*remaps)
    for index, text in enumerate(texts):
        (path := folder / f"{node['exec']}-{index}.yaml").write_text(text)
        command += ["--params-file", str(path)]
    return command
