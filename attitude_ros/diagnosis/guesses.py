"""For a recording that cannot be read as it is, tries the reader's guesses at what the user must add."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from ..errors import InputError
from ..estimation.findings import CAUSES, Diagnosis
from ..estimation.findings.finding import flags
from ..estimation.settings import Settings
from ..recordings import open_recording
from ..recordings.base import MissingOption, ReadOptions
from .assessment import Assessment, assess
from .cures import check
from .excerpt import collect
from .rereading import with_cure

# Guesses are tried on this many chunks: five minutes at 100 Hz. Only the best is run on the whole.
TRIED_CHUNKS = 8
# One missing option may hide the next: the sheet, the columns, then each sensor's counts.
_DEPTH = 4
_SENSELESS = {"columns", "accel_unit", "gyro_unit", "no_gravity", "impossible", "disagreement", "copied"}


class Answer(NamedTuple):
    cure: dict[str, Any]  # with which the whole recording was read and checked
    note: str  # what is left open; empty if --auto may assume it


def answer(
    error: MissingOption, path: str, options: ReadOptions, settings: Mapping[str, Any]
) -> Answer | None:
    """The first guess that physics confirms, with the cures that it then needs."""
    guess = next(_confirmed(error, path, options, settings, {}, _DEPTH), None)
    if guess is None or guess.keys() == {"rate"}:
        return None
    if guess.pop("rate", None):
        raise _confirmed_in_part(error, guess, "Nothing tells the time of its rows, so add --rate HZ too.")
    with open_recording(path, with_cure(options, guess)) as recording:
        found, _, certain = check(recording, settings)
    misread = [each for each in found.findings if CAUSES[each.code].misreading]
    left = _SENSELESS & set(found.remaining)
    notes = [each.message for each in misread if each.code in left or each.cure.keys() - certain.keys()]
    if left:
        if "columns" in guess and "gyro_unit" in left:
            raise _confirmed_in_part(error, guess | certain, " ".join(notes))
        return None
    if any(name.endswith("_topic") for name in guess):
        notes.append("The choice is yours: this is the first that works.")
    return Answer(guess | Diagnosis(misread).cure, " ".join(notes))


def _confirmed_in_part(error: MissingOption, guess: Mapping[str, Any], rest: str) -> InputError:
    return InputError(f"{error.problem} Its motion bears out {shlex.join(flags(guess))}. {rest}")


def _confirmed(
    error: MissingOption,
    path: str,
    options: ReadOptions,
    settings: Mapping[str, Any],
    so_far: dict[str, Any],
    depth: int,
) -> Iterator[dict[str, Any]]:
    for more in error.guesses if depth else ():
        guess = {**so_far, **more}
        try:
            with open_recording(path, with_cure(options, guess)) as recording:
                checked = Settings.checked(**{**recording.settings, **settings})
                collector = collect(islice(recording.chunks(), TRIED_CHUNKS), checked.constant_dt)
                found = assess(collector, recording, checked)
        except MissingOption as further:
            yield from _confirmed(further, path, options, settings, guess, depth - 1)
        except InputError:
            continue
        else:
            if _confirms(found, guess):
                yield guess


def _confirms(found: Assessment, guess: Mapping[str, Any]) -> bool:
    """Any guess must give gravity. A guess at the gyro must also turn it, in a real unit and as it lies."""
    if not (solution := found.solution):
        return False
    if not guess.keys() & {"columns", "gyro_counts"}:
        return True
    if not (solution.axes and (solution.scale.real or "rate" in guess)):
        return False
    columns, changed = guess.get("columns", ()), solution.axes.fitting[0].changed()
    return not columns or (changed.keys() <= {"mag"} and solution.field_follows == ("mx" in columns))
