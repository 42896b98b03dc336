"""A fit's weights as the core's `weights.py`, and back."""

from __future__ import annotations

import ast
import textwrap
from pathlib import Path

import numpy as np

from .algebra import Schedule
from .records import Array, Layout

_HEAD = '''"""{name}'s weights, as `python -m fit` wrote them. docs/filter.md credits the data."""

from ..maths.floats import table

# fmt: off
'''
_ROW = 90  # numbers in a tuple: a board's heap holds one at a time
# A state that has no prior of its own name is given this one's.
_PRIOR_OF = {"yaw": "deviation", "earth": "local"}


def write(file: Path, schedule: Schedule, states: Layout, weights: Array) -> None:
    parts = schedule.layout.columns(weights)
    usual = np.square(list(schedule.usual.values()))
    variances = dict(
        zip(schedule.priors, np.square(list(schedule.priors.values()) * np.exp(parts["prior"])), strict=True)
    )
    priors = [
        variances[_PRIOR_OF.get(name, name)] for name, (rows, _) in states.shapes.items() for _ in range(rows)
    ]
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(
        _HEAD.format(name=file.parent.name.capitalize())
        + "# Each state's first variance.\n"
        + _table("PRIORS", [f"{value:.4e}" for value in priors])
        + "# In the order that maths/schedule.py gives.\n"
        + _table(
            "WEIGHTS", [f"{w:.4f}" for w in weights[: -len(schedule.priors)]] + [f"{u:.4e}" for u in usual]
        ),
        encoding="utf-8",
    )


def read(file: Path, schedule: Schedule, states: Layout) -> Array:
    """The weights as `write` rounded them."""
    tables = {
        node.targets[0].id: np.concatenate([ast.literal_eval(row) for row in node.value.args])
        for node in ast.parse(file.read_text(encoding="utf-8")).body
        if isinstance(node, ast.Assign)
    }
    state_of = {prior: state for state, prior in _PRIOR_OF.items()} | {name: name for name in states.shapes}
    sigmas = np.sqrt([tables["PRIORS"][states.slices[state_of[name]].start] for name in schedule.priors])
    return np.append(
        tables["WEIGHTS"][: -len(schedule.usual)], np.log(sigmas / list(schedule.priors.values()))
    )


def _table(name: str, numbers: list[str]) -> str:
    rows = ["(" + ", ".join(numbers[start : start + _ROW]) + ",)," for start in range(0, len(numbers), _ROW)]
    lines = [textwrap.fill(row, 110, initial_indent="    ", subsequent_indent="     ") for row in rows]
    return "\n".join([f"{name} = table(", *lines, ")", ""])
