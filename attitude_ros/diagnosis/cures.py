"""Runs the filter over a recording to learn what is wrong with it, and which settings put it right."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

from ..estimation.findings import Finding
from ..estimation.settings import SETTINGS
from ..estimation.stream import Stream
from ..recordings.base import Recording
from ..samples import Samples
from .health import Health, HealthMeter

# One fault can hide the next: the clock hides the units, and the units hide the axes.
MAX_PASSES = 4


@dataclass(frozen=True)
class Diagnosis:
    findings: list[Finding]
    cure: dict[str, Any]  # the settings that the findings ask for, together
    remaining: list[str]  # the codes that are still found with those settings
    health: Health  # measured with those settings


def diagnose(recording: Recording, settings: Mapping[str, Any], held: Samples | None = None) -> Diagnosis:
    """Check the recording, and check it again with each cure that is found, to see what that uncovers.

    `held` is the whole recording where it has been read already, as a live one must be.
    """
    findings: dict[str, Finding] = {}
    cure: dict[str, Any] = {}
    for _ in range(MAX_PASSES):
        found, health = _examine(recording, {**settings, **cure}, held)
        findings |= {finding.code: finding for finding in found if finding.code not in findings}
        tried = dict(cure)
        for finding in found:
            cure |= finding.cure
        if cure == tried:
            break
    return Diagnosis(list(findings.values()), cure, [finding.code for finding in found], health)


def _examine(
    recording: Recording, settings: Mapping[str, Any], held: Samples | None
) -> tuple[list[Finding], Health]:
    chunks = recording.chunks() if held is None else iter([held])
    first = next(chunks)
    ours = {setting.name: settings[setting.name] for setting in SETTINGS if setting.name in settings}
    stream = Stream(**{**recording.settings, **ours})
    meter = HealthMeter(first, stream.settings)
    for samples in chain([first], chunks):
        meter.add(samples, stream.run(samples).status)
    return recording.with_findings(stream.findings), meter.result()
