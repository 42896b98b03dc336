"""Runs the filter and the physics over a recording, and again with each cure, to see that the fault goes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

from ..errors import InputError
from ..estimation.findings import CODES, Diagnosis, Finding
from ..estimation.settings import SETTINGS, Settings
from ..estimation.stream import Stream
from ..recordings.base import Recording
from ..samples import Samples
from .assessment import Assessment, assess
from .excerpt import Collector
from .health import Health, HealthMeter
from .rereading import OPTION_NAMES, reread

# One fault can hide the next: the columns hide the clock, that hides the units, and those hide hard iron.
MAX_PASSES = 5
SETTING_NAMES = frozenset(setting.name for setting in SETTINGS)
# The faults of how a recording is to be understood. `--auto` cures these, and leaves calibration alone.
_MISREADINGS = ("columns", "stamps", "accel_unit", "gyro_unit", "axes", "odometry")
# Sensors that are misread or nonsense also seem to have these faults, whose advice would mislead.
_SYMPTOMS = {"saturation", "gyro_bias", "gyro_drift", "gyro_dead_band", "accel_scale", "accel_saturation"}
_SYMPTOMS |= {"vibration", "hard_iron", "mag_disturbed", "speed_unusable", "no_gravity", "invalid_sample"}
# And these explain why the gyro and gravity disagree.
_DISAGREEMENTS = {"saturation", "frozen", "gyro_unit", "axes", "no_gravity", "invalid_sample"}


@dataclass(frozen=True)
class Trial:
    """One pass over the recording."""

    findings: list[Finding]
    assessment: Assessment
    health: Health | None = None


class Checked(NamedTuple):
    diagnosis: Diagnosis
    health: Health  # with the cure
    certain: dict[str, Any]  # the part of the cure that may be assumed
    gyro_confirmed: bool


def check(recording: Recording, settings: Mapping[str, Any]) -> Checked:
    """Check the recording, and check it again with each cure that is found, to see what that uncovers."""
    findings, cure, doubted, last = _try_cures(recording, settings, _examine(recording, settings, {}))
    sure = [each for each in findings if each.code in _MISREADINGS and each.code not in doubted]
    certain = {name: value for name, value in cure.items() if any(name in each.cure for each in sure)}
    assert last.health
    return Checked(
        _diagnosis(recording, findings, last), last.health, certain, last.assessment.gyro_confirmed
    )


def diagnose(recording: Recording, settings: Mapping[str, Any]) -> Diagnosis:
    return check(recording, settings).diagnosis


def _diagnosis(recording: Recording, findings: list[Finding], last: Trial) -> Diagnosis:
    remaining, shown = [finding.code for finding in last.findings], last.assessment
    return Diagnosis(findings, shown.tested, shown.untested, remaining, recording.sources)


class Reviewer:
    """Rides along with a replay, and gives its findings the physics' verdict and cures that were tried."""

    def __init__(self, recording: Recording, settings: Mapping[str, Any]) -> None:
        self._recording, self._settings = recording, settings
        self._collector = Collector()
        self._reviewed: tuple[list[Finding], Diagnosis] | None = None

    def watch(self, chunks: Iterator[Samples]) -> Iterator[Samples]:
        self._collector = Collector(self._settings.get("constant_dt", 0.0))
        for chunk in chunks:
            self._collector.add(chunk)
            yield chunk

    def review(self, findings: list[Finding]) -> Diagnosis:
        if self._reviewed is None:
            first = _judged(
                findings, assess(self._collector, self._recording, Settings.checked(**self._settings))
            )
            tried, _, _, last = _try_cures(self._recording, self._settings, first)
            self._reviewed = findings, _diagnosis(self._recording, tried, last)
        seen, reviewed = self._reviewed
        return replace(reviewed, findings=reviewed.findings + [each for each in findings if each not in seen])


def _try_cures(
    recording: Recording, settings: Mapping[str, Any], first: Trial
) -> tuple[list[Finding], dict[str, Any], set[str], Trial]:
    """The findings, the cure that worked, the codes whose cure has rivals, and the pass with that cure."""
    found = {finding.code: finding for finding in first.findings}
    doubted, cure, last = set(first.assessment.doubted), dict[str, Any](), first
    refuted: set[str] = set()
    for _ in range(MAX_PASSES - 1):
        proposing = [each for each in _proposals(last) if each.code not in refuted]
        proposed = cure | {name: value for each in proposing for name, value in each.cure.items()}
        if proposed == cure:
            break
        try:
            trial = _examine(recording, settings, proposed)
        except InputError:
            trial = last
        if failed := {each.code for each in proposing if not _has_gone(each, trial)}:
            refuted |= failed
            continue
        cure, last = proposed, trial
        doubted |= trial.assessment.doubted
        for each in proposing:
            before = found[each.code]
            if before.cure and before is not each and not before.cure.keys() & each.cure.keys():
                each = replace(each, seen=f"{before.seen} {each.seen}", cure=before.cure | each.cure)
            found[each.code] = each
        found |= {each.code: each for each in trial.findings if each.code not in found}
    left = {finding.code for finding in last.findings}
    findings = [
        _as_tried(finding, cure, finding.code in refuted)
        for finding in found.values()
        if finding.code in left or finding.cure or finding.code not in _SYMPTOMS | {"disagreement"}
    ]
    return findings, cure, doubted, last


def _proposals(trial: Trial) -> list[Finding]:
    """The findings whose cures to try next. What the filter learns of misread sensors is void."""
    curable = [
        each for each in trial.findings if each.cure and each.cure.keys() <= SETTING_NAMES | OPTION_NAMES
    ]
    clock = [each for each in curable if "constant_dt" in each.cure]
    return clock or [each for each in curable if each.code in _MISREADINGS] or curable


def _has_gone(finding: Finding, trial: Trial) -> bool:
    left = {each.code: each for each in trial.findings}
    if finding.code == "stamps":  # they stay wrong for others who read them
        return "stamps" not in left or not left["stamps"].cure
    senseless = finding.code in ("gyro_unit", "axes") and left.keys() & {"disagreement", "impossible"}
    # Another sensor's fault may lie behind this one, under the same code.
    after = left.get(finding.code)
    return not senseless and (not after or bool(after.cure and not after.cure.keys() & finding.cure.keys()))


def _as_tried(finding: Finding, cure: Mapping[str, Any], refuted: bool) -> Finding:
    """Without its advice, unless that has been tried and has worked."""
    if finding.cure.keys() <= cure.keys() or not finding.cure.keys() <= SETTING_NAMES | OPTION_NAMES:
        return finding
    outcome = "The setting that this suggests was tried, and did not cure it." if refuted else ""
    return replace(finding, advice=outcome, cure={})


def _examine(recording: Recording, settings: Mapping[str, Any], cure: Mapping[str, Any]) -> Trial:
    with ExitStack() as stack:
        only_compared = False
        if cure or recording.reviewer:
            recording = stack.enter_context(reread(recording, cure))
        if recording.odometry_topic and not recording.options.speed_topic:
            with suppress(InputError):
                recording = stack.enter_context(reread(recording, {"speed_topic": recording.odometry_topic}))
                only_compared = True
        given = {name: value for name, value in {**settings, **cure}.items() if name in SETTING_NAMES}
        stream = Stream(**{**recording.settings, **given})
        chunks = recording.chunks()
        first = next(chunks)
        meter, collector = HealthMeter(first, stream.settings), Collector(stream.settings.constant_dt)
        for samples in chain([first], chunks):
            collector.add(samples)
            used = replace(samples, speed=None, yaw_rate=None) if only_compared else samples
            meter.add(used, stream.run(used).status)
        assessment = assess(collector, recording, stream.settings)
        return replace(_judged(recording.with_findings(stream.findings), assessment), health=meter.result())


def _judged(findings: list[Finding], assessment: Assessment) -> Trial:
    """The filter's and the reader's findings, with those of the physics, which has seen more."""
    kept = {each.code: each for each in findings if each.code not in assessment.settled}
    if assessment.gyro_confirmed and "stamps" in kept and kept["stamps"].cure.keys() == {"time_unit"}:
        named = all("gyro_counts" not in each.cure for each in assessment.findings)
        if named and kept["stamps"].count == 1:
            unit = kept.pop("stamps").cure["time_unit"]
            assessment.tested.append(f"the time is in {unit}, as the gyro's turning bears out")
    assessment.doubted.update(kept.keys() & {"gyro_unit", "axes"})
    for finding in assessment.findings:
        if finding.code != "disagreement" or not kept.keys() & _DISAGREEMENTS:
            kept.setdefault(finding.code, finding)
    if kept.keys() & {"impossible", "copied", "disagreement"}:
        kept = {code: each for code, each in kept.items() if code not in _SYMPTOMS - {"invalid_sample"}}
    order = {code: index for index, code in enumerate(CODES)}
    return Trial(sorted(kept.values(), key=lambda each: order.get(each.code, len(order))), assessment)
