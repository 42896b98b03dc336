"""The verdicts of `attitude test` as text, as JSON and as JUnit XML."""

from __future__ import annotations

import json
import os
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any
from xml.etree import ElementTree

from ..errors import InputError
from ..estimation.findings import counted
from ..evaluation.results import ERRORS, FIGURES, NOT_JUDGED, Result, ranked
from ..figures import printable, triple

JSON_VERSION = 1
# Each output has its mark within its first bytes, and only a file with that mark is written over.
MARKS = {
    "json": b'"format": "attitude test results"',
    "junit": b'<testsuites name="attitude test"',
    "report": b'<meta name="generator" content="attitude test">',
}
_MARKED_WITHIN = 512  # bytes
_SHORT = 160  # characters of a failure that the closing lines repeat
PEERS_METHOD = (
    "All filters get the same corrected samples, delay and mount, and each its own heading offset. "
    "Of the aids, Madgwick's filter and VQF take only the magnetometer."
)
_NOTHING_JUDGED = "No limit and no baseline was given, so nothing was judged."

Table = dict[str, dict[str, float]]  # each filter's errors, by its name and the figure's key


@dataclass(frozen=True)
class Verdicts:
    results: list[Result]
    limits: dict[str, float]
    parameters: str = ""  # the file and its node
    baseline: str = ""
    notes: Sequence[str] = ()

    @property
    def worst_first(self) -> list[Result]:
        return ranked(self.results, self.limits)

    @property
    def counts(self) -> dict[str, int]:
        counts = Counter(result.status for result in self.results)
        return {status: counts[status] for status in ("passed", "failed", "error", "skipped")}

    @property
    def passed(self) -> bool:
        return not self.counts["failed"] and not self.counts["error"]

    @property
    def judged(self) -> bool:
        return bool(self.limits or self.baseline)

    @property
    def headline(self) -> str:
        words = {"error": "could not be tested"}
        if not self.judged:
            words["passed"] = NOT_JUDGED
        return ", ".join(
            f"{count} {words.get(status, status)}" for status, count in self.counts.items() if count
        )

    @property
    def contenders(self) -> tuple[str, Table]:
        """Each filter's mean over the recordings, with a title. One that only some have is left out."""
        tables = [table_of(result) for result in self.results if result.contenders]
        names = [name for name in (tables[0] if tables else ()) if all(name in table for table in tables)]
        means = {
            name: {each.key: fmean(abs(table[name][each.key]) for table in tables) for each in ERRORS}
            for name in names
        }
        return f"mean of {counted(len(tables), 'recording')}", means


def check_replaceable(path: str, kind: str) -> None:
    """A slip such as `--junit *.mcap` names a recording that is not among the inputs."""
    if os.path.isfile(path) and os.path.getsize(path):
        with open(path, "rb") as file:
            if MARKS[kind] not in file.read(_MARKED_WITHIN):
                raise InputError(
                    f"{path} was not written by `attitude test --{kind}`, and is left as it is. "
                    "Choose another name."
                )


def details(result: Result) -> Iterator[tuple[str, str]]:
    """What was measured, each with a label."""
    if result.measured is None:
        return
    figures = {
        each.key: each.show(result.figures[each.key]) for each in FIGURES if each.key in result.figures
    }
    rate = f", at {figures['rate_hz']}" if "rate_hz" in figures else ""
    yield "samples", f"{result.samples:,} over {result.seconds:.1f} s{rate}"
    yield "reference", result.reference or "none, so no error is measured"
    if alignment := result.measured.alignment:
        origin = alignment.origin
        yield "delay", f"{round(alignment.delay_s * 1e3, 1) + 0.0:+.1f} ms ({origin['delay']})"
        yield "mount", f"{triple(alignment.mount_rpy_deg, 2)}° in roll, pitch and yaw ({origin['mount']})"
        yield (
            "offset",
            f"{triple([alignment.heading_offset_deg], 2)}° in heading ({origin['heading_offset']})",
        )
        for name in ("tilt", "heading"):
            yield name, f"{figures[f'{name}_rms_deg']} RMS, {figures[f'{name}_max_deg']} at most"
        yield "drift", figures["drift_deg_per_min"]
    noises = [
        f"{sensor} {figures[key]}" for sensor in ("gyro", "accel") if (key := f"{sensor}_noise") in figures
    ]
    yield "noise", ", ".join(noises) or "not shown: the IMU is never at rest"
    yield "findings", ", ".join(finding.code for finding in result.findings) or "none"


def table_of(result: Result) -> Table:
    return {name: contender.figures for name, contender in result.contenders.items()}


def _table_lines(title: str, table: Table) -> Iterator[str]:
    rows = {title: [figure.label for figure in ERRORS]}
    rows |= {name: [each.show(figures[each.key]) for each in ERRORS] for name, figures in table.items()}
    for name, cells in rows.items() if table else ():
        yield f"  {name:24}" + "".join(f"{cell:>14}" for cell in cells)


def problems(result: Result) -> list[str]:
    return [*filter(None, (result.error, result.skipped)), *(failure.message for failure in result.failures)]


def result_lines(result: Result) -> Iterator[str]:
    yield f"{result.name}: {result.outcome}"
    rows = [*details(result), *(("note", note) for note in result.notes)]
    rows += [(result.status.upper(), problem) for problem in problems(result)]
    yield from (f"  {label:10} {text}" for label, text in rows)
    yield from _table_lines("filter", table_of(result))


def closing_lines(verdicts: Verdicts) -> Iterator[str]:
    compared = sum(bool(result.contenders) for result in verdicts.results)
    if compared > 1:
        yield from _table_lines(*verdicts.contenders)
    if compared:
        yield f"{PEERS_METHOD}\n"
    for result in verdicts.worst_first:
        if result.status in ("failed", "error"):
            first, *others = problems(result)
            first = textwrap.shorten(first, _SHORT, placeholder=" …")
            yield f"{result.status.upper()} {result.name}: {first}" + (
                f" (+{len(others)} more)" if others else ""
            )
    yield f"{verdicts.headline}."


def as_json(verdicts: Verdicts) -> str:
    document = {
        "format": "attitude test results",
        "version": JSON_VERSION,
        "passed": verdicts.passed,
        "judged": verdicts.judged,
        "counts": verdicts.counts,
        "parameters": verdicts.parameters or None,
        "baseline": verdicts.baseline or None,
        "limits": verdicts.limits,
        "notes": list(verdicts.notes),
        "peers": verdicts.contenders[1] or None,
        "recordings": list(map(_recording, verdicts.worst_first)),
    }
    return json.dumps(document, indent=2) + "\n"


def _recording(result: Result) -> dict[str, Any]:
    alignment = result.measured and result.measured.alignment
    return {
        "name": result.name,
        "path": result.path,
        "status": result.status,
        "reason": result.error or result.skipped or None,
        "samples": result.samples,
        "seconds": result.seconds,
        "reference": result.reference or None,
        "share_compared": result.compared,
        "alignment": asdict(alignment) if alignment else None,
        "figures": {figure.key: result.figures.get(figure.key) for figure in FIGURES},
        "baseline_figures": result.before.figures if result.before else None,
        "peers": table_of(result) or None,
        "findings": list(map(asdict, result.findings)),
        "failures": list(map(asdict, result.failures)),
        "notes": result.notes,
    }


def as_junit(verdicts: Verdicts) -> str:
    """A test case for each recording, in the form that Jenkins, GitLab and colcon read."""
    counts = verdicts.counts
    skipped = counts["skipped"] + (0 if verdicts.judged else counts["passed"])
    totals = {"tests": len(verdicts.results), "failures": counts["failed"], "errors": counts["error"]}
    root = _element(None, "testsuites", name="attitude test", **totals)
    suite = _element(root, "testsuite", name="attitude", **totals, skipped=skipped)
    for result in verdicts.results:
        case = _element(suite, "testcase", classname="attitude.recordings", name=result.name)
        if tag := {"failed": "failure", "error": "error", "skipped": "skipped"}.get(result.status):
            _element(case, tag, "\n".join(problems(result)), message=problems(result)[0])
        elif result.outcome == NOT_JUDGED:
            _element(case, "skipped", message=_NOTHING_JUDGED)
        _element(case, "system-out", "\n".join(result_lines(result)))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _element(
    parent: ElementTree.Element | None, tag: str, text: str = "", /, **attributes: object
) -> ElementTree.Element:
    element = ElementTree.Element(tag, {key: printable(str(value)) for key, value in attributes.items()})
    element.text = printable(text)
    if parent is not None:
        parent.append(element)
    return element
