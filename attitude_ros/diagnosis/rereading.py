"""The same recording again, as a cure's flags would read it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ..estimation.findings import Finding
from ..estimation.findings.finding import READER_OPTIONS
from ..recordings import open_recording
from ..recordings.base import COUNTED_UNITS, ReadOptions, Recording
from ..samples import Samples


def with_cure(options: ReadOptions, cure: Mapping[str, Any]) -> ReadOptions:
    named = {sensor for sensor in COUNTED_UNITS if f"{sensor}_unit" in cure}
    changes = {name: value for name, value in cure.items() if name in READER_OPTIONS}
    return replace(options, **changes, unconverted=options.unconverted | named)


def reread(recording: Recording, cure: Mapping[str, Any]) -> Recording:
    options = with_cure(recording.options, cure)
    if isinstance(recording, Held):
        return Held(recording.source, recording.samples, options)
    return open_recording(recording.path, options)


class Held(Recording):
    """What a source gave that cannot be read twice, such as a live topic."""

    def __init__(self, source: Recording, samples: Samples, options: ReadOptions | None = None) -> None:
        whole = replace(options or source.options, start=ReadOptions.start, end=ReadOptions.end)
        super().__init__(source.path, whole)
        self.settings, self.sources = source.settings, source.sources
        self.source, self.samples = source, samples

    @property
    def findings(self) -> list[Finding]:
        return self.source.findings

    def _chunks(self) -> Iterator[Samples]:
        factors = {name: self.source.options.counted_factor(name) or 1.0 for name in COUNTED_UNITS}
        raw: dict[str, Any] = {name: getattr(self.samples, name) / factor for name, factor in factors.items()}
        yield replace(self.samples, **raw)
