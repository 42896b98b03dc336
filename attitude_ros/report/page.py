"""The report: one HTML file that needs no network."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from html import escape
from importlib import resources
from string import Template

from ..diagnosis.health import HealthMeter
from ..estimation.findings import CODES, Finding
from ..estimation.settings import Settings
from ..estimation.stream import Estimate
from ..files import atomic_write
from ..optional import require
from ..samples import Samples
from . import summary
from .panels import plot_data

_SCRIPTS = ("body.js", "plots.js", "page.js")


def write_report(
    path: str | os.PathLike[str],
    samples: Samples,
    estimate: Estimate,
    findings: Sequence[Finding],
    title: str,
    settings: Settings | None = None,
) -> None:
    """Write the page for a whole recording. `settings` are those that gave `estimate`."""
    plotly = require("plotly.offline").get_plotlyjs()
    settings = settings or Settings()
    meter = HealthMeter(samples, settings)
    meter.add(samples, estimate.status)
    rows = summary.measurements(meter.result())
    page = Template(_asset("page.html")).substitute(
        title=escape(title),
        outcome="faulty" if findings else "sound",
        verdict=escape(summary.verdict(findings)),
        findings="".join(map(_finding, findings)) + _cures(findings),
        measurements="".join(f"<div><dt>{label}</dt><dd>{escape(value)}</dd></div>" for label, value in rows),
        data=json.dumps(plot_data(samples, estimate, settings)),
        style=_asset("page.css"),
        plotly=plotly,
        script="\n".join(map(_asset, _SCRIPTS)),
    )
    with atomic_write(path) as draft:
        # A file's name need not be valid Unicode.
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")


def _finding(finding: Finding) -> str:
    heading = f"<code>{escape(finding.code)}</code> {escape(CODES.get(finding.code, ''))}"
    return f'<article class="finding"><h3>{heading}</h3><p>{escape(finding.message)}</p></article>'


def _cures(findings: Sequence[Finding]) -> str:
    cure = {name: value for finding in findings for name, value in finding.cure.items()}
    if not cure:
        return ""
    return f"<p>For the node's launch file:</p><pre>{escape(summary.launch_line(cure))}</pre>"


def _asset(name: str) -> str:
    return (resources.files(__package__) / name).read_text(encoding="utf-8")
