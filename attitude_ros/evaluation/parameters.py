"""A robot's ROS parameter file, read as the node would take it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..estimation.settings import SETTINGS, Setting
from ..interface.declination import day_of, declination_at
from ..interface.node_settings import COMMON_SETTINGS, IDLE_SETTINGS, NODE_NAME, NODE_SETTINGS, PREDECESSORS
from ..interface.presentation import World
from ..recordings.base import ReadOptions, Recording

_DECLARED = {each.name: each for each in (*COMMON_SETTINGS, *SETTINGS, *NODE_SETTINGS, *IDLE_SETTINGS)}
_SECTION = "ros__parameters"
_OF_EVERY_NODE = ("use_sim_time", "qos_overrides", "start_type_description_service")
_COMPLEMENTARY = PREDECESSORS["imu_complementary_filter"]
_ITS_GAINS = {"gain_acc", "gain_mag", "bias_alpha", "do_adaptive_gain"}
_OLD_NAMES = {name for each in PREDECESSORS.values() for name in each.node_names}
_LARGEST_FILE = 16 << 20  # bytes; a whole robot's parameters take under one MiB


@dataclass(frozen=True)
class Robot:
    """How the filter is run: the node's checked parameters, as far as they were given."""

    parameters: Mapping[str, Any] = field(default_factory=dict)
    source: str = ""  # the file and its node
    notes: tuple[str, ...] = ()

    def value(self, name: str) -> Any:
        return self.parameters.get(name, _DECLARED[name].default)

    @property
    def world(self) -> World:
        return World(self.value("world_frame"), self.value("yaw_offset"))

    @property
    def enu_yaw_offset(self) -> float:
        """The turn of yaw_offset about ENU's z, rad. NED's z points the other way."""
        return float(self.value("yaw_offset")) * (-1.0 if self.value("world_frame") == "ned" else 1.0)

    def read_options(self, options: ReadOptions) -> ReadOptions:
        units = {sensor for sensor in ("gyro", "accel") if self._is_set(f"{sensor}_unit")}
        return replace(
            options,
            no_mag=options.no_mag or not (self.value("use_mag") or options.mag_topic),
            accel_topic=options.accel_topic or self.value("accel_topic") or None,
            base_frame=self.value("base_frame"),
            constant_dt=self.value("constant_dt"),
            unconverted=options.unconverted | units,
        )

    def settings(self, recording: Recording, stamp_ns: int) -> dict[str, Any]:
        """The filter's, for a recording that starts at this stamp."""
        given = {each.name: self.value(each.name) for each in SETTINGS if self._is_set(each.name)}
        if not self.value("do_bias_estimation"):
            given["estimate_bias"] = False
        implied = dict(recording.settings)
        if "mount_rpy" in given:
            implied.pop("mount_xyz", None)
        settings = implied | given
        if yaw := World(self.value("world_frame")).enu_yaw(self.value("initial_yaw")):
            settings["initial_yaw"] = yaw
        place = self.value("latitude"), self.value("longitude")
        if "declination" not in settings and None not in place:
            settings["declination"] = declination_at(*place, day_of(stamp_ns))[0]
        return settings

    def _is_set(self, name: str) -> bool:
        return bool(self.value(name) != _DECLARED[name].default)


def load_robot(
    path: str | os.PathLike[str] | None, node: str | None = None, overrides: Mapping[str, Any] | None = None
) -> Robot:
    """`overrides` are checked parameters that replace the file's."""
    overrides = overrides or {}
    if path is None:
        if node:
            raise InputError(f"The node {node} is named, but no parameter file. Give that too.")
        return Robot(overrides)
    name, given = _choose(path, dict(_sections(_document(path))), node)
    notes = []
    if "complementary" in name.lower() or given.keys() & _ITS_GAINS:
        given = _COMPLEMENTARY.defaults | given
        notes.append("It is the complementary filter's file, so complementary_filter_node's defaults apply.")
    try:
        known = (_DECLARED[key] for key in given if key in _DECLARED and key not in overrides)
        parameters = {each.name: each.check(_typed(each, given[each.name])) for each in known}
    except InputError as error:
        raise InputError(f"{path}, {name}: {error} Correct it there, or override it with a flag.") from None
    if parameters.get("stateless"):
        raise InputError(f"{path} sets stateless, which bypasses the filter. There is nothing to test.")
    if "estimate_bias" in overrides:
        parameters.pop("do_bias_estimation", None)
    return Robot({**parameters, **overrides}, f"{path}, {name}", (*notes, *_remarks(given, parameters)))


def _document(path: str | os.PathLike[str]) -> Mapping[Any, Any]:
    import yaml  # here, so that a test with no parameter file runs without it

    from .. import safe_yaml

    try:
        with Path(path).open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
        if len(data) > _LARGEST_FILE:
            raise InputError(f"{path} is over {_LARGEST_FILE >> 20} MiB, so it is no parameter file.")
        document = safe_yaml.load(safe_yaml.decoded(data))
    except OSError as error:
        raise InputError(f"Cannot read the parameter file {path}: {error.strerror}.") from error
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or " ".join(str(error).split())
        raise InputError(f"{path}{line} cannot be read as YAML: {problem}.") from None
    if not isinstance(document, dict):
        raise InputError(f"{path} holds no parameters. Give the file that the node gets as --params-file.")
    # ROS 1's files have no node's name and no section.
    return {"/**": {_SECTION: document}} if document.keys() & _DECLARED.keys() else document


def _sections(tree: Mapping[Any, Any], namespace: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """Each node's full name, with its parameters."""
    for key, value in tree.items():
        if isinstance(value, dict) and key == _SECTION:
            yield namespace, {str(name): each for name, each in value.items()}
        elif isinstance(value, dict):
            yield from _sections(value, f"{namespace}/{str(key).strip('/')}")


def _choose(
    path: object, sections: Mapping[str, dict[str, Any]], node: str | None
) -> tuple[str, dict[str, Any]]:
    """The filter's node and its parameters. Its name overrides an old name, and that a wildcard."""
    listing = f"Its nodes are: {', '.join(list(sections)[:20]) or f'none, as it has no {_SECTION}'}."
    named = [name for name in sections if not name.endswith("*")]
    if node:
        wanted = "/" + node.strip("/")
        fitting = [name for name in named if name.endswith(wanted)]
        fitting = [wanted] if wanted in fitting else fitting
        fitting = fitting or [wanted] * any(_applies(pattern, wanted) for pattern in sections)
    else:
        fitting = [name for name in named if name.rpartition("/")[2] == NODE_NAME]
        fitting = fitting or [name for name in named if name.rpartition("/")[2] in _OLD_NAMES]
        fitting = fitting or [name for name in named if _is_ours(sections[name])]
        wild = [name for name in sections if name not in named and sections[name].keys() & _DECLARED.keys()]
        fitting = fitting or [name for name in wild if name != "/**"] or wild
    if len(fitting) != 1:
        seen = (
            "several nodes that could be" if fitting else f"no node{f' {node}' if node else ''} that could be"
        )
        raise InputError(f"{path} has {seen} the IMU's filter. {listing} Name the one with --node.")
    (name,) = fitting
    namespace, _, last = name.rpartition("/")
    old_names = [f"{namespace}/{old}" for old in sorted(_OLD_NAMES) if last == NODE_NAME]
    given: dict[str, Any] = {}
    for section in (*(pattern for pattern in sections if _applies(pattern, name)), *old_names, name):
        given |= sections.get(section, {})
    return name, given


def _applies(pattern: str, name: str) -> bool:
    return fnmatchcase(name, pattern) or fnmatchcase(name, pattern.replace("/**/", "/"))


def _is_ours(parameters: Mapping[str, Any]) -> bool:
    """Other nodes share a name or two with us, such as publish_tf and world_frame."""
    own = parameters.keys() - _OF_EVERY_NODE
    return bool(own) and 2 * len(own & _DECLARED.keys()) >= len(own)


def _typed(setting: Setting, value: Any) -> Any:
    """ROS reads 1e-3 as a number, where PyYAML reads it as text. NaN leaves a parameter unset."""
    if setting.type == "vector" and isinstance(value, list):
        parts = [_typed(replace(setting, type="float"), part) for part in value]
        return None if parts == [None] * 3 else parts
    if setting.type == "float" and isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    return None if value != value and setting.default is None else value


def _remarks(given: Mapping[str, Any], parameters: Mapping[str, Any]) -> Iterator[str]:
    if idle := [each.name for each in IDLE_SETTINGS if each.name in given]:
        yield f"This filter needs no tuning, so these have no effect: {', '.join(idle)}."
    for name in given:
        if name not in _DECLARED and not name.startswith(_OF_EVERY_NODE):
            near = get_close_matches(name, _DECLARED, 1)
            hint = f" Did you mean {near[0]}?" if near else ""
            yield f"There is no parameter {name}, so it is ignored, as by the node.{hint}"
    if parameters.get("bias_file"):
        yield "bias_file is not read: each recording starts with no biases, so that runs repeat."
    if (parameters.get("latitude") is None) != (parameters.get("longitude") is None):
        yield "Set both latitude and longitude; one alone is not used."
