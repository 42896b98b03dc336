"""Runs the filter over one recording, writes what was asked for, and sums it up."""

import ctypes
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from .. import geometry
from ..estimation.estimate import estimate_samples
from ..estimation.findings import Diagnosis, Finding, Request
from ..estimation.findings.finding import one_for_each_code
from ..estimation.settings import Settings
from ..estimation.stream import Estimate, Stream
from ..estimation.timeline import Timeline
from ..files import check_writable, refuse_overwrite
from ..interface.presentation import World
from ..samples import Samples
from . import open_recording
from .base import ReadOptions, Recording, Reviewer
from .differences import Difference
from .limits import MIB
from .writing import DEFAULT_OPTIONS, open_output

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # as in malloc.h


class Report(Protocol):
    """`report.ReportWriter`, which this package may not import."""

    def add(self, samples: Samples, estimate: Estimate) -> None: ...

    def write(self, path: str, diagnosis: Diagnosis, title: str, start: float) -> None: ...


@dataclass(frozen=True)
class Job:
    """One replay. It can be sent to another process."""

    input: str = ""
    output: str | None = None
    report: str | None = None
    read_options: ReadOptions = field(default_factory=ReadOptions)
    settings: Mapping[str, Any] = field(default_factory=dict)  # the filter's, as far as they were given
    settings_for: Callable[[Recording], dict[str, Any]] | None = None  # in their place, with ENU's yaw
    output_options: Mapping[str, Any] = field(default_factory=dict)  # of OUTPUT_SETTINGS
    request: Request = field(default_factory=Request)
    smooth: bool = False
    format: str | None = None
    reviewer: Callable[[Recording, Mapping[str, Any]], Reviewer] | None = None
    report_writer: Callable[[Settings, Mapping[str, Any]], Report] | None = None


class Summary:
    """What a person wants to know of a replay. Its memory does not grow with the recording."""

    def __init__(self, sources: Mapping[str, str], world: World, constant_dt: float) -> None:
        self.sources = sources
        self.rows = 0
        self.first_rpy: Sequence[float] = ()
        self.last_rpy: Sequence[float] = ()
        self.diagnosis = Diagnosis()
        self.topics: Sequence[str] = ()
        self._world = world
        self._constant_dt = constant_dt
        self._timeline: Timeline | None = None
        self.difference = Difference()

    def add(self, samples: Samples, estimate: Estimate) -> None:
        self._timeline = self._timeline or Timeline(samples, self._constant_dt)
        seconds = self._timeline.seconds + np.cumsum(self._timeline.steps(samples))
        self.rows += len(samples)
        ends = np.column_stack(self._world.attitude(tuple(estimate.wxyz[[0, -1]].T)))
        first, self.last_rpy = geometry.euler_from_quat(ends).tolist()
        self.first_rpy = self.first_rpy or first
        if samples.reference is not None:
            self.difference.add(seconds, estimate, samples.reference)

    @property
    def seconds(self) -> float | None:
        """The recording's length, unless nothing in it tells the time."""
        return self._timeline.seconds if self._timeline and self._timeline.source != "assumed" else None


def replay(job: Job, show_progress: Callable[[float], object] = lambda share: None) -> Summary:
    options = {**DEFAULT_OPTIONS, **job.output_options}
    world = World(options["world_frame"], options["yaw_offset"], options["orientation_stddev"])
    _keep_freed_memory()
    with open_recording(job.input, job.read_options) as recording:
        settings = {**recording.settings, **job.settings}
        settings["initial_yaw"] = World(options["world_frame"]).enu_yaw(settings.get("initial_yaw", 0.0))
        settings = job.settings_for(recording) if job.settings_for else settings
        checked = Settings.checked(**settings)
        recording.reviewer = job.reviewer(recording, settings) if job.reviewer else None
        report = job.report_writer(checked, options) if job.report and job.report_writer else None
        if job.report:
            refuse_overwrite(job.report, *recording.files)
            check_writable(job.report)
        found: list[Finding] = []
        summary = Summary(recording.sources, world, checked.constant_dt)
        with (
            open_output(job.output, recording.frame_id, recording, checked, options, job.format)
            if job.output
            else nullcontext()
        ) as writer:
            for samples, estimate in _estimates(recording, settings, job.smooth, found):
                if writer:
                    writer.write(samples, estimate)
                if report:
                    report.add(samples, estimate)
                summary.add(samples, estimate)
                show_progress(recording.progress)
        diagnosis = recording.diagnosis(found)
        findings = one_for_each_code([*diagnosis.findings, *(writer.findings if writer else ())])
        summary.diagnosis = replace(diagnosis, findings=findings, request=job.request)
        if job.report and report:
            report.write(job.report, summary.diagnosis, job.input, recording.start)
    summary.topics = writer.topics if writer else ()
    return summary


def _keep_freed_memory() -> None:
    """glibc would return each chunk's buffers to the kernel and fault them in again: a fifth of our time."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_TRIM_THRESHOLD, 32 * MIB)
        mallopt(_M_MMAP_THRESHOLD, 16 * MIB)


def _estimates(
    recording: Recording, settings: Mapping[str, Any], smooth: bool, findings: list[Finding]
) -> Iterator[tuple[Samples, Estimate]]:
    """Chunks of samples with their attitudes; the smoother needs them as one. `findings` is filled last."""
    if smooth:
        samples = recording.read()
        estimate = estimate_samples(samples, smooth=True, **settings)
        findings += estimate.findings
        yield samples, estimate
        return
    stream = Stream(**settings)
    for samples in recording.chunks():
        wxyz, covariance, gyro_bias, status = stream.run_engine(stream.rows(samples))
        yield samples, Estimate(samples.t, wxyz, covariance, gyro_bias, status, findings)
    findings += stream.findings
