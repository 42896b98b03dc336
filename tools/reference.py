"""Writes the manual's reference sections from the code's declarations: python -m tools.reference"""

import argparse
import importlib
import inspect
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from attitude_ros.aids import SOURCES, type_names
from attitude_ros.cli.main import COMMANDS
from attitude_ros.cli.options import flag
from attitude_ros.core import status
from attitude_ros.estimation.findings import CAUSES
from attitude_ros.estimation.settings import SETTINGS, Setting
from attitude_ros.figures import listed
from attitude_ros.interface.node_settings import COMMON_SETTINGS, NODE_SETTINGS
from bench.markdown import ROOT, write_section

_VALUES = {"axes": "a remap", "path": "a path", "flag": "true, false", "text": "text"}
_PARAMETERS = [setting for setting in (*COMMON_SETTINGS, *NODE_SETTINGS) if setting not in SETTINGS]
# The flags that several commands share, by the title of their group in --help.
_SHARED = ("topics", "span", "tables")
_FINDING = re.compile(r"^- \*\*`(\w+)`: .*?\*\*\n(.*?)(?=^- |^<!--)", re.MULTILINE | re.DOTALL)


def write_reference(docs: Path) -> None:
    findings = (docs / "troubleshooting.md").read_text(encoding="utf-8")
    sections = [
        ("settings.md", "settings", _settings(SETTINGS)),
        ("node.md", "parameters", _settings(_PARAMETERS)),
        ("node.md", "inputs", _inputs()),
        ("status.md", "bits", _status_bits()),
        ("troubleshooting.md", "findings", _findings(dict(_FINDING.findall(findings)))),
        ("commands.md", "commands", _commands()),
    ]
    for page, name, text in sections:
        write_section(docs / page, f"tools.reference: {name}", text)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [" | ".join(cell.replace("|", "\\|") for cell in row) for row in (header, *rows)]
    first, *others = (f"| {line} |" for line in lines)
    return "\n".join([first, "|---" * len(header) + "|", *others])


def _sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:].replace('. (', ' (').removesuffix('.')}."


def _settings(settings: Iterable[Setting]) -> str:
    return _table(("Name", "Default", "Values", "Live", "Meaning"), map(_setting, settings))


def _setting(setting: Setting) -> tuple[str, ...]:
    if setting.range:
        low, high = setting.range
        values = "3 × " * (setting.type == "vector") + f"{low:.3g} to {high:.3g} {setting.unit}"
    else:
        values = ", ".join(f"`{choice}`" for choice in setting.choices) or _VALUES[setting.type]
    default = "unset" if setting.default in (None, "") else f"`{str(setting.default).lower()}`"
    return f"`{setting.name}`", default, values, "yes" if setting.live else "no", setting.help


def _inputs() -> str:
    rows = [
        (f"`{topic.name}`", f"`{topic.argument}`", type_names(source.types), _sentence(source.help))
        for source in SOURCES.values()
        for topic in source.topics
    ]
    imu = ("`imu/data_raw`", "`imu_topic`", "Imu", "The gyro and the accelerometer.")
    return _table(("Topic", "Launch argument", "Types", "Content"), [imu, *rows])


def _status_bits() -> str:
    bits = re.findall(r"^([A-Z_]+) = (\d+)  # (.*)", inspect.getsource(status), re.MULTILINE)
    assert [name for name, _, _ in bits] == [name for name in vars(status) if name.isupper()]
    return _table(
        ("Value", "Name", "Meaning"), [(bit, f"`{name}`", _sentence(why)) for name, bit, why in bits]
    )


def _findings(explanations: dict[str, str]) -> str:
    """The codes, their order and their titles are the code's. Each one's explanation is the page's own."""
    if differing := sorted(CAUSES.keys() ^ explanations.keys()):
        raise SystemExit(f"troubleshooting.md and the table of causes differ in {', '.join(differing)}.")
    entries = (f"- **`{code}`: {cause.title}.**\n{explanations[code]}" for code, cause in CAUSES.items())
    return "\n".join(entry.rstrip() for entry in entries)


def _commands() -> str:
    parsers = {name: _parser(name) for name in COMMANDS}
    overview = [(f"[`{name}`](#attitude-{name})", _sentence(summary)) for name, summary in COMMANDS.items()]
    parts = [_table(("Command", "What it does"), overview)]
    for name, parser in parsers.items():
        parts += [f"## attitude {name}", str(parser.description), *_arguments(parser)]
    parts.append("## Flags for reading a recording")
    for group in parsers["replay"]._action_groups:
        if group.title in _SHARED:
            parts += [f"### {group.title.title()}", str(group.description), _flags(group._group_actions)]
    return "\n\n".join(parts)


def _parser(name: str) -> argparse.ArgumentParser:
    command = importlib.import_module(f"attitude_ros.cli.{name.replace('-', '_')}")
    parser = argparse.ArgumentParser(description=command.HELP, add_help=False)
    command.add_arguments(parser)
    return parser


def _arguments(parser: argparse.ArgumentParser) -> list[str]:
    """A table of the command's own arguments, and a sentence for those that have their own reference."""
    groups = parser._action_groups
    actions = [action for group in groups if group.title not in _SHARED for action in group._group_actions]
    settings, parameters = (
        [each.name for each in declared if any(action.dest == each.name for action in actions)]
        for declared in (SETTINGS, _PARAMETERS)
    )
    if len(settings) < 2:  # a command's own --calibration
        settings = []
    others = []
    if any(group.title in _SHARED for group in groups):
        others.append("It takes the [flags for reading a recording](#flags-for-reading-a-recording).")
    if len(settings) == len(SETTINGS):
        others.append("Every [setting](settings.md) is a flag too.")
    elif settings:
        others.append(f"Of the [settings](settings.md), it takes {_listed(settings)}.")
    if parameters:
        others.append(f"Of the [node's parameters](node.md#parameters), it takes {_listed(parameters)}.")
    own = [action for action in actions if action.dest not in (*settings, *parameters)]
    return [_flags(own), *filter(None, [" ".join(others)])]


def _listed(names: Sequence[str]) -> str:
    return listed(f"`{flag(name)}`" for name in names)


def _flags(actions: Iterable[argparse.Action]) -> str:
    rows = [(f"`{_usage(action)}`", _sentence(str(action.help) % vars(action))) for action in actions]
    return _table(("Argument", "Meaning"), rows)


def _usage(action: argparse.Action) -> str:
    value = action.metavar or "|".join(action.choices or ()) or action.dest.upper()
    if isinstance(value, str):
        forms = {None: value, "?": f"[{value}]", "+": f"{value} ...", argparse.REMAINDER: "..."}
        value = (value,) * action.nargs if isinstance(action.nargs, int) else (forms[action.nargs],)
    return " ".join([", ".join(action.option_strings), *value]).strip()


if __name__ == "__main__":
    write_reference(ROOT / "docs")
