"""The manual's tables of settings and inputs, made from their declarations. Tests hold the pages to them."""

from collections.abc import Iterable

from attitude_ros.aids import SOURCES, type_names
from attitude_ros.estimation.settings import Setting

_VALUES = {"axes": "a remap", "path": "a path", "flag": "true, false", "text": "text"}


def table_rows(settings: Iterable[Setting]) -> str:
    return "\n".join(map(_row, settings))


def input_rows() -> str:
    return "\n".join(
        f"| `{topic.name}` | `{topic.argument}` | {type_names(source.types)} | "
        f"{source.help[0].upper()}{source.help[1:]}. |"
        for source in SOURCES.values()
        for topic in source.topics
    )


def _row(setting: Setting) -> str:
    if setting.range:
        low, high = setting.range
        values = "3 × " * (setting.type == "vector") + f"{low:.3g} to {high:.3g} {setting.unit}"
    else:
        values = ", ".join(f"`{choice}`" for choice in setting.choices) or _VALUES[setting.type]
    default = str(setting.default).lower() if setting.type == "flag" else setting.default
    shown = "unset" if default in (None, "") else f"`{default}`"
    return f"| `{setting.name}` | {shown} | {values} | {'yes' if setting.live else 'no'} | {setting.help} |"
