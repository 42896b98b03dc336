"""ROS parameters, made from the settings' declarations."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter

from ..errors import InputError
from ..estimation.settings import Setting
from .internals import parameter_overrides


def given_parameters(node: Any, names: Iterable[str]) -> dict[str, Any]:
    """What the command line and parameter files hold for a node: at least those of these names.

    The values are needed before they are declared, since rclpy refuses 0 where 0.0 is due.
    """
    if (given := parameter_overrides(node)) is not None:
        return given
    given = {"use_sim_time": node.get_parameter("use_sim_time").value}
    for name in names:
        given[name] = node.declare_parameter(name, None, ParameterDescriptor(dynamic_typing=True)).value
        node.undeclare_parameter(name)
    return {name: value for name, value in given.items() if value is not None}


class Parameters:
    """Declares one parameter for each setting, and keeps their checked values in `values`."""

    def __init__(self, node: Any, settings: Iterable[Setting], given: Mapping[str, Any]) -> None:
        self._node = node
        self._given = given
        self._settings = {setting.name: setting for setting in settings}
        self._changes: dict[str, Any] = {}
        self._loose: set[str] = set()  # those that were set in another type than their own
        self.values: dict[str, Any] = {}
        for name, setting in self._settings.items():
            raw = given.get(name, setting.default)
            self.values[name] = value = _checked(setting, raw)
            shown = _as_parameter(setting, raw if setting.type == "path" else value)
            node.declare_parameter(name, shown, _descriptor(setting), ignore_override=True)
        node.add_on_set_parameters_callback(self._check)

    def take_changes(self) -> dict[str, Any]:
        """The values that have changed since the last call, and any file that was named again."""
        loose, self._loose = self._loose, set()
        for name in loose:
            value = self._changes.get(name, self.values[name])
            self._node.set_parameters([Parameter(name, value=_as_parameter(self._settings[name], value))])
        changes = {
            name: value
            for name, value in self._changes.items()
            if (value and self._settings[name].type == "path") or value != self.values[name]
        }
        self._changes = {}
        self.values.update(changes)
        return changes

    def complaints(self) -> list[str]:
        """A sentence for each given parameter that nothing has declared, which ROS ignores in silence."""
        sentences = []
        for name in self._given:
            if not self._node.has_parameter(name) and not name.startswith("qos_overrides."):
                near = get_close_matches(name, self._settings, 1)
                hint = f" Did you mean {near[0]}?" if near else ""
                sentences.append(f"There is no parameter {name}, so it is ignored.{hint}")
        return sentences

    def _check(self, parameters: Iterable[Any]) -> Any:
        ours = [(self._settings[p.name], p.value) for p in parameters if p.name in self._settings]
        if cleared := [setting.name for setting, value in ours if value is None]:
            return SetParametersResult(successful=False, reason=f"{cleared[0]} must have a value.")
        try:
            self._changes.update({setting.name: _checked(setting, value) for setting, value in ours})
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self._loose.update(
            setting.name
            for setting, value in ours
            if setting.type in _UNSET and not all(isinstance(part, float) for part in _parts(value))
        )
        return SetParametersResult(successful=True)


# A parameter must have a value, so NaN stands for "not given" in a number or a vector.
_UNSET = {"float": math.nan, "vector": [math.nan] * 3}


def _checked(setting: Setting, value: Any) -> Any:
    if setting.type in _UNSET and value is not None:
        numbers = [_number(part) for part in _parts(value)]
        unset = numbers and all(isinstance(part, float) and math.isnan(part) for part in numbers)
        if unset and setting.default is None:
            return None
        value = numbers[0] if isinstance(value, str) and len(numbers) == 1 else value
        value = numbers if setting.type == "vector" else value
    return setting.check(value)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, str):
        return list(value.strip("[]").split(","))
    return list(value) if isinstance(value, Iterable) else [value]


def _number(part: Any) -> Any:
    """`ros2 param load` sends nan and 1e-05 as text, and a list that has such a number among others too."""
    if isinstance(part, str):
        with suppress(ValueError):
            return float(part.strip().replace(".nan", "nan"))
    return part


def _as_parameter(setting: Setting, value: Any) -> Any:
    if value is None:
        return _UNSET.get(setting.type, "")
    return list(value) if setting.type == "vector" else value


def _descriptor(setting: Setting) -> Any:
    unit = f" In {setting.unit}." if setting.unit else ""
    descriptor = ParameterDescriptor(description=setting.help + unit, read_only=not setting.live)
    descriptor.dynamic_typing = setting.type in _UNSET  # see _number
    if setting.choices:
        descriptor.additional_constraints = "One of: " + ", ".join(setting.choices)
    elif setting.range:
        low, high = setting.range
        if setting.type == "float" and setting.default is not None:
            descriptor.floating_point_range = [
                FloatingPointRange(from_value=float(low), to_value=float(high))
            ]
        else:
            unset = "; NaN leaves it unset" if setting.default is None else ""
            descriptor.additional_constraints = f"From {low:.4g} to {high:.4g}{unset}"
    return descriptor
