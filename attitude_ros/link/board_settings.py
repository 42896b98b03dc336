"""Changes to a board's settings, checked before the board is touched."""

import json
from collections.abc import Sequence
from typing import Any

from ..calibration.file import Calibration
from ..errors import InputError
from ..firmware import settings


def changes_from(assignments: Sequence[str], calibration_path: str | None) -> dict[str, Any]:
    """From words such as "sda=6" and a calibration file. None takes a setting back to its default."""
    changes = dict(map(_parse, assignments))
    if calibration_path is not None:
        calibration = Calibration.load(calibration_path)
        changes["calibration"] = {
            part: getattr(calibration, part).ravel().tolist() for part in settings.CALIBRATION_SIZES
        }
    try:
        settings.check(changes)
    except ValueError as error:
        raise InputError(f"Nothing was changed, as {error}") from error
    return changes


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
