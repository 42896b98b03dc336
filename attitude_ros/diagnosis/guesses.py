"""For a recording that cannot be read as it is, tries the reader's guesses at what the user must add."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

from ..errors import InputError
from ..estimation.settings import Settings
from ..recordings import open_recording
from ..recordings.base import MissingOption, ReadOptions
from .assessment import assess
from .cures import check
from .excerpt import collect
from .rereading import with_cure

# Guesses are ranked on this many chunks: five minutes at 100 Hz. Only the best is run on the whole.
RANKED_CHUNKS = 8
# One missing option may hide the next: the columns, then each sensor's counts.
_DEPTH = 4


class Answer(NamedTuple):
    cure: dict[str, Any]  # with which the whole recording was read and checked
    certain: bool
    note: str  # what is left open


def answer(
    error: MissingOption, path: str, options: ReadOptions, settings: Mapping[str, Any]
) -> Answer | None:
    """The best of the guesses, with the cures that it then needs. None if the data bear none out."""
    ranked = []
    for rank, guess in _ranked(error, path, options, settings, {}, _DEPTH):
        ranked.append((rank, guess))
        if rank == (False, 0):
            break
    if not ranked:
        return None
    ranked.sort(key=lambda each: each[0])
    guess = ranked[0][1]
    with open_recording(path, with_cure(options, guess)) as recording:
        found, _, certain, confirmed = check(recording, settings)
    senseless = {"columns", "accel_unit", "gyro_unit", "no_gravity", "impossible", "disagreement", "copied"}
    if senseless & set(found.remaining) or ("gyro_counts" in guess and not confirmed):
        return None
    misread = [each for each in found.findings if each.cure and each.code != "hard_iron"]
    cure = guess | {name: found.cure[name] for each in misread for name in each.cure}
    notes = [each.message for each in misread if not each.cure.keys() <= certain.keys()]
    if any(name.endswith("_topic") for name in guess):
        notes.append("The choice is yours: this is the first that works.")
    elif ranked[1:] and ranked[1][0] == ranked[0][0]:
        notes.append("Other columns fit as well: tilt the IMU about each axis to tell them apart.")
    untested = [] if confirmed else ["The IMU tilts too little here to test the gyro's unit and axes."]
    return Answer(cure, not notes, " ".join(notes + untested))


def _ranked(
    error: MissingOption,
    path: str,
    options: ReadOptions,
    settings: Mapping[str, Any],
    so_far: dict[str, Any],
    depth: int,
) -> Iterator[tuple[tuple[bool, int], dict[str, Any]]]:
    """Each guess that gives gravity. Those that physics confirms as they are rank lowest."""
    for more in error.guesses if depth else ():
        guess = {**so_far, **more}
        try:
            with open_recording(path, with_cure(options, guess)) as recording:
                checked = Settings.checked(**{**recording.settings, **settings})
                collector = collect(islice(recording.chunks(), RANKED_CHUNKS), checked.constant_dt)
                found = assess(collector, recording, checked)
        except MissingOption as further:
            yield from _ranked(further, path, options, settings, guess, depth - 1)
        except InputError:
            continue
        else:
            # A usual unit is no fault of the guess.
            faults = sum(not each.cure.keys() & {"gyro_unit", "accel_unit"} for each in found.findings)
            if found.reads_gravity:
                yield (not found.gyro_confirmed, faults), guess
