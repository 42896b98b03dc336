"""The report: one HTML file that needs no network."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from ..diagnosis.health import Health, HealthMeter
from ..estimation.findings import CODES, Diagnosis, Finding
from ..estimation.settings import Settings
from ..estimation.stream import Estimate
from ..estimation.timeline import Timeline
from ..optional import require
from ..recordings.base import CHUNK_ROWS
from ..samples import Samples
from . import summary
from .document import document, write_document
from .panels import plot_data
from .signals import Signals

_SCRIPTS = ("body.js", "plots.js", "page.js")
_PIECE_ROWS = 4 * CHUNK_ROWS  # a longer chunk is worked through in pieces, which bounds the memory


class ReportWriter:
    """Takes a recording chunk by chunk, and keeps only what the page shows. `settings` gave the estimates."""

    def __init__(self, settings: Settings, outputs: Mapping[str, Any] | None = None) -> None:
        """`outputs` are the settings of the outputs, such as world_frame."""
        require("plotly.offline")  # before the long work, not after it
        self._settings = settings
        self._frame = summary.Frame.of(outputs or {})
        self._parts: tuple[HealthMeter, Signals] | None = None

    def add(self, samples: Samples, estimate: Estimate) -> None:
        settings = self._settings
        self._parts = meter, signals = self._parts or (
            HealthMeter(samples, settings),
            Signals(Timeline(samples, settings.constant_dt), self._frame.world),
        )
        for start in range(0, len(samples), _PIECE_ROWS):
            rows = slice(start, start + _PIECE_ROWS)
            columns = (estimate.t, estimate.wxyz, estimate.covariance, estimate.gyro_bias)
            t, wxyz, covariance, gyro_bias = (column[rows] for column in columns)
            meter.add(samples[rows], estimate.status[rows])
            signals.add(samples[rows], Estimate(t, wxyz, covariance, gyro_bias, estimate.status[rows], []))

    def write(
        self,
        path: str | os.PathLike[str],
        diagnosis: Diagnosis,
        title: str,
        start: float = 0.0,
        cured: Health | None = None,
    ) -> None:
        """`start` is the first sample's time on the page, s. `cured` was measured with the cure."""
        if self._parts is None:
            raise ValueError("A report needs at least one sample.")
        meter, signals = self._parts
        measured = summary.measurements(cured or meter.result())
        facts = [*diagnosis.sources.items(), *measured, *summary.scope(diagnosis)]
        cures = summary.cures(diagnosis, measured=cured is not None)
        parts = {
            "outcome": summary.outcome(diagnosis),
            "verdict": escape(diagnosis.verdict),
            "findings": "".join(map(_finding, diagnosis.findings)),
            "cures": "".join(
                f"<div>{escape(caption)}<pre>{escape(text)}</pre></div>" for caption, text in cures
            ),
            "facts": "".join(
                f"<div><dt>{escape(name.lower())}</dt><dd>{escape(text)}</dd></div>" for name, text in facts
            ),
        }
        plots = plot_data(signals, self._settings, self._frame, start)
        write_document(
            path, document("page", title, parts, command="attitude", plots=plots, scripts=_SCRIPTS)
        )


def write_report(
    path: str | os.PathLike[str],
    samples: Samples,
    estimate: Estimate,
    findings: Sequence[Finding],
    title: str,
    settings: Settings | None = None,
) -> None:
    """Write the page for a whole recording. `settings` are those that gave `estimate`."""
    report = ReportWriter(settings or Settings())
    report.add(samples, estimate)
    report.write(path, Diagnosis(list(findings)), title)


def _finding(finding: Finding) -> str:
    heading = f"<code>{escape(finding.code)}</code> {escape(CODES.get(finding.code, ''))}"
    return f'<article class="finding"><h3>{heading}</h3><p>{escape(finding.message)}</p></article>'
