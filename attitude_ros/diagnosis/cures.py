"""Runs the filter and the physics over a recording, and again with each cure, to see that the fault goes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

from ..errors import InputError
from ..estimation.findings import CAUSES, Diagnosis, Finding
from ..estimation.findings.axes import SOLVED_CODES
from ..estimation.findings.causes import root_causes
from ..estimation.findings.finding import READER_OPTIONS, one_for_each_code
from ..estimation.settings import SETTINGS, Settings
from ..estimation.stream import Stream
from ..recordings.base import Recording
from ..samples import Samples
from .assessment import Assessment, assess
from .excerpt import Collector
from .health import Health, HealthMeter
from .rereading import reread

# One fault can hide the next: the columns hide the clock, that hides the units, and those hide hard iron.
MAX_PASSES = 5
_SETTING_NAMES = frozenset(setting.name for setting in SETTINGS)


class Checked(NamedTuple):
    diagnosis: Diagnosis
    health: Health  # with the cure
    certain: dict[str, Any]  # the part of the cure that --auto may assume


class _Pass(NamedTuple):
    findings: list[Finding]
    assessment: Assessment
    health: Health | None = None


def check(recording: Recording, settings: Mapping[str, Any]) -> Checked:
    """Check the recording, and check it again with each cure that is found, to see what that uncovers."""
    diagnosis, passes = _try_cures(recording, settings, _examine(recording, settings, {}))
    solutions = [each.assessment.solution for each in passes]
    has_rivals = any(each and each.axes and each.axes.rivals for each in solutions)
    sure = [
        finding
        for finding in diagnosis.findings
        if CAUSES[finding.code].misreading and not (has_rivals and finding.code == "axes")
    ]
    assert passes[-1].health
    return Checked(diagnosis, passes[-1].health, Diagnosis(sure).cure)


def diagnose(recording: Recording, settings: Mapping[str, Any]) -> Diagnosis:
    return check(recording, settings).diagnosis


class Reviewer:
    """Rides along with a replay, whose pass then serves as the first of `check`'s."""

    def __init__(self, recording: Recording, settings: Mapping[str, Any]) -> None:
        self._recording, self._settings = recording, settings
        self._collector = Collector()

    def watch(self, chunks: Iterator[Samples]) -> Iterator[Samples]:
        self._collector = Collector(self._settings.get("constant_dt", 0.0))
        return self._collector.watch(chunks)

    def review(self, findings: list[Finding]) -> Diagnosis:
        assessment = assess(self._collector, self._recording, Settings.checked(**self._settings))
        first = _Pass(_judged(findings, assessment), assessment)
        return _try_cures(self._recording, self._settings, first)[0]


def _try_cures(
    recording: Recording, settings: Mapping[str, Any], first: _Pass
) -> tuple[Diagnosis, list[_Pass]]:
    """The diagnosis, and the passes whose cures worked. A fault that only a cured one caused is left out."""
    passes, cured, refuted = [first], list[Finding](), set[str]()
    for _ in range(MAX_PASSES - 1):
        if not (proposals := _proposals(passes[-1], refuted)):
            break
        try:
            trial = _examine(recording, settings, Diagnosis([*cured, *proposals]).cure)
        except InputError:
            trial = passes[-1]
        if failed := {each.code for each in proposals if not _has_gone(each, trial)}:
            refuted |= failed
            # Then the sensors disagree for another reason than a unit or a remap.
            if other := [each for each in trial.findings if each.code == "disagreement"]:
                kept = [each for each in passes[-1].findings if each.code not in failed & set(SOLVED_CODES)]
                passes[-1] = passes[-1]._replace(findings=root_causes([*kept, *other]))
        else:
            cured += proposals
            passes.append(trial)
    last = passes[-1]
    left = [_untried(each, each.code in refuted) for each in last.findings]
    findings = {each.code: each for each in (*left, *one_for_each_code(cured))}
    ordered = [findings[code] for code in CAUSES if code in findings]
    remaining, shown = [each.code for each in last.findings], last.assessment
    return Diagnosis(ordered, shown.tested, shown.untested, remaining, recording.sources), passes


def _can_be_tried(finding: Finding) -> bool:
    return bool(finding.cure) and finding.cure.keys() <= {*_SETTING_NAMES, *READER_OPTIONS}


def _proposals(last: _Pass, refuted: set[str]) -> list[Finding]:
    """The findings whose cures to try next. What the filter learns of misread sensors is void."""
    curable = [each for each in last.findings if _can_be_tried(each) and each.code not in refuted]
    clock = [each for each in curable if "constant_dt" in each.cure]
    return clock or [each for each in curable if CAUSES[each.code].misreading] or curable


def _has_gone(finding: Finding, trial: _Pass) -> bool:
    left = {each.code: each for each in trial.findings}
    if finding.code == "stamps":  # they stay wrong for others who read them
        return "stamps" not in left or not left["stamps"].cure
    senseless = finding.code in ("gyro_unit", "axes") and left.keys() & {"disagreement", "impossible"}
    # Another sensor's fault may lie behind this one, under the same code.
    after = left.get(finding.code)
    return not senseless and (not after or bool(after.cure and not after.cure.keys() & finding.cure.keys()))


def _untried(finding: Finding, is_refuted: bool) -> Finding:
    """Without a cure that has not been seen to work."""
    if not _can_be_tried(finding):
        return finding
    return replace(finding, cure={}, advice="The setting that this suggests did not cure it." * is_refuted)


def _examine(recording: Recording, settings: Mapping[str, Any], cure: Mapping[str, Any]) -> _Pass:
    with reread(recording, cure) if cure else nullcontext(recording) as source:
        given = {name: value for name, value in {**settings, **cure}.items() if name in _SETTING_NAMES}
        stream = Stream(**{**source.settings, **given})
        collector = Collector(stream.settings.constant_dt)
        chunks = source.chunks(collector.watch)
        first = next(chunks)
        meter = HealthMeter(first, stream.settings)
        for samples in chain([first], chunks):
            meter.add(samples, stream.run_engine(stream.rows(samples))[-1])
        assessment = assess(collector, source, stream.settings)
        return _Pass(_judged([*source.findings, *stream.findings], assessment), assessment, meter.result())


def _judged(findings: list[Finding], assessment: Assessment) -> list[Finding]:
    """The filter's and the reader's findings, and those of the physics, which has seen more than they."""
    outranked = {each.code for each in assessment.findings} - {"frozen"}  # each sees other freezes
    if assessment.tested or assessment.findings:
        outranked.update(SOLVED_CODES)
    findings = [each for each in findings if each.code not in outranked]
    solution = assessment.solution
    has_counts = "gyro_counts" in Diagnosis(assessment.findings).cure
    # A gyro in a known unit bears out the unit that the reader took the time for. Counts could hide it.
    if solution and solution.axes and solution.scale.is_certain and not has_counts:
        for each in [each for each in findings if each.cure.keys() == {"time_unit"} and each.count == 1]:
            findings.remove(each)
            assessment.tested.append(f"the time is in {each.cure['time_unit']}, as the gyro bears out")
    return root_causes([*findings, *assessment.findings])
