"""Changes to a board's settings. They are checked first, and no calibration is lost by them."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..calibration.file import Calibration
from ..calibration.parts import Parts, corrections, named
from ..errors import InputError
from ..files import unused_name
from ..firmware import settings
from .repl import BoardError, Repl

# A board's calibration that is replaced is kept in the current folder, as board_calibration.old.yaml.
_COPY = Path("board_calibration.yaml")
_SINGLE_PRECISION = 1e-5  # the share by which a number may change on its way to a board and back
_IMPORTS = "import json\nfrom attitude_ros import settings"


Flat = dict[str, list[float]]


def flat(parts: Parts) -> Flat:
    """As a board stores them, with matrices row by row."""
    return {name: value.ravel().tolist() for name, value in parts.items()}


_NEUTRAL = flat(vars(Calibration()))


def changes_from(assignments: Sequence[str], calibration_path: str | None) -> dict[str, Any]:
    """From words such as "sda=6" and a calibration file. None takes a setting back to its default.

    The parts of "calibration" are to be laid over the board's. Those that undo one are there too.
    """
    changes = dict(map(_parse, assignments))
    _check(changes)
    if changes.get("calibration"):  # spelt out with --set, it is the whole
        changes["calibration"] = _NEUTRAL | changes["calibration"]
    if calibration_path is not None:
        parts = flat(corrections(Calibration.load(calibration_path)))
        # A file that corrects nothing can only be meant to say so.
        changes["calibration"] = _NEUTRAL | parts if "calibration" in changes or not parts else parts
    _check(changes)
    return changes


def held_calibration(repl: Repl) -> Calibration:
    return _calibration(_stored_parts(repl))


def store(repl: Repl, changes: Mapping[str, Any], say: Callable[[str], None]) -> None:
    """Change these settings and no others. A calibration that is replaced is first copied to a file."""
    try:
        if "calibration" in changes:
            changes = {**changes, "calibration": _laid_over(_stored_parts(repl), changes["calibration"], say)}
        repl.run(f"{_IMPORTS}\nchanges = json.loads({json.dumps(changes)!r})")
        repl.run("settings.complete(dict(settings.stored(), **changes))\nsettings.update(**changes)")
    except BoardError as error:
        raise InputError(f"The board keeps its settings as they were: {error}") from error


def _stored_parts(repl: Repl) -> Any:
    repl.run(_IMPORTS)
    return repl.evaluate("settings.stored().get('calibration') or {}")


def _laid_over(stored: Any, new: Flat | None, say: Callable[[str], None]) -> Flat | None:
    try:
        held = _calibration(stored)
    except InputError as error:
        say(f"{error} It is dropped.")
        return new or None
    parts = {**stored, **new} if new else {}
    before, after = corrections(held), vars(_calibration(parts))
    if lost := [name for name in before if not np.allclose(before[name], after[name], _SINGLE_PRECISION, 0)]:
        held.save(copy := unused_name(_COPY))
        say(f"The board's earlier calibration of its {named(lost)} is kept in {copy.resolve()}.")
    if new and (kept := before.keys() - new.keys()):
        say(f"The board keeps the calibration that it had of its {named(kept)}.")
    return parts or None


def _calibration(stored: Any) -> Calibration:
    try:
        settings.check({"calibration": stored})
        return Calibration(**{name: np.reshape(each, (-1, 3)).squeeze() for name, each in stored.items()})
    except ValueError as error:
        raise InputError(f"The board's calibration, {stored}, cannot be used.") from error


def _check(changes: dict[str, Any]) -> None:
    try:
        settings.check(changes)
    except ValueError as error:
        raise InputError(f"Nothing was changed, as {error}") from error


def _parse(assignment: str) -> tuple[str, Any]:
    name, equals, text = assignment.partition("=")
    if not equals or name not in settings.FIELDS:
        raise InputError(
            f"Cannot set {assignment}. Write NAME=VALUE, with one of: {', '.join(settings.FIELDS)}."
        )
    try:
        return name, json.loads(text.lower()) if text else None
    except ValueError:
        return name, text
