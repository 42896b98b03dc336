"""What every kind of recording offers."""

import math
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..aids import MAGNETOMETER, RECEIVER, SOURCES, WHEELS, Source
from ..errors import InputError
from ..estimation.findings import Diagnosis, Finding
from ..estimation.findings.finding import one_for_each_code
from ..estimation.timeline import Timeline
from ..interface.frames import DEFAULT_IMU_FRAME
from ..samples import Samples
from ..units import ACCEL_UNITS, GYRO_UNITS

# Enough rows to spread numpy's cost for each call, and few enough to stay in the processor's cache.
CHUNK_ROWS = 4096
# What --gyro-counts and --accel-counts count for, in SI.
COUNTED_UNITS = {"gyro": GYRO_UNITS["deg/s"], "accel": ACCEL_UNITS["g"]}
# Summed steps round off by far less than this, and no IMU samples as fast.
_TIME_TOLERANCE = 1e-6  # s
# As the name of a topic, this leaves out an aid that a flight log would otherwise bring.
NO_TOPIC = "none"

Watch = Callable[[Iterator[Samples]], Iterator[Samples]]


@dataclass(frozen=True)
class ReadOptions:
    """What a user may say about a recording. In a table, a topic is a part of a column's or file's name."""

    imu_topic: str | None = None
    mag_topic: str | None = None
    no_mag: bool = False
    speed_topic: str | None = None
    heading_topic: str | None = None
    accel_topic: str | None = None  # where the accelerometer has a topic of its own
    velocity_topic: str | None = None
    fix_topic: str | None = None
    base_frame: str = "base_link"  # what the mount is looked up against
    columns: tuple[str, ...] = ()
    rate: float | None = None  # Hz
    constant_dt: float = 0.0  # s; the filter's setting, which times a table that has no time
    time_unit: str | None = None
    decimal: str | None = None  # "." or ","
    gyro_counts: float | None = None  # for each deg/s
    accel_counts: float | None = None  # for each g
    # The sensors whose unit the user gave as a setting. The filter converts these, whatever a header says.
    unconverted: frozenset[str] = frozenset()
    start: float = 0.0  # s from the first sample; earlier samples are left out
    end: float = math.inf  # s from the first sample; later ones are left out

    def topics(self) -> dict[Source, str]:
        """The sources that are named, in the filter's order."""
        named = {source: topic for source in SOURCES.values() if (topic := getattr(self, source.option))}
        if self.no_mag:
            named.pop(MAGNETOMETER, None)
        if named.get(RECEIVER) == NO_TOPIC:
            del named[RECEIVER]
        return named

    def refuse_topics(self, holder: str, *readable: Source) -> None:
        """Raise an InputError if any source is named but these, which are all that `holder` can have."""
        for source in self.topics():
            if source not in readable:
                raise InputError(f"We read no {source.name} from {holder}. Leave out --{source.name}-topic.")

    def counted_factor(self, sensor: str) -> float | None:
        """What turns a sensor's raw counts into SI, if the user gave them."""
        counts = {"gyro": self.gyro_counts, "accel": self.accel_counts}.get(sensor)
        return COUNTED_UNITS[sensor] / counts if counts else None


class MissingOption(InputError):
    """A recording cannot be read until the user says more. `guesses` are changes of ReadOptions to try."""

    def __init__(self, problem: str, advice: str = "", guesses: Sequence[Mapping[str, Any]] = ()) -> None:
        super().__init__(f"{problem} {advice}".rstrip())
        self.problem = problem
        self.guesses = guesses


class Reviewer(Protocol):
    """Sees the samples as they are read, and has the last word on the findings."""

    def watch(self, chunks: Iterator[Samples]) -> Iterator[Samples]: ...

    def review(self, findings: list[Finding]) -> Diagnosis: ...


class Transform(NamedTuple):
    parent: str
    child: str
    xyz: tuple[float, float, float]
    xyzw: tuple[float, float, float, float]


class Recording(ABC):
    """IMU samples from files. It can be read more than once; `findings` is complete after one pass."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        if not 0.0 <= options.start < options.end:
            raise InputError("--start and --end are seconds from the first sample, and --end must be later.")
        self.path = path
        self.options = options
        self.files: list[Path] = [path]  # all that is read, and so must never be written
        self.imu_topic = ""  # empty for a table
        self.frame_id = DEFAULT_IMU_FRAME
        self.mag_frame_id = ""  # empty for the IMU's own
        self.sources: dict[str, str] = {}  # for each sensor, where it comes from
        self.settings: dict[str, Any] = {}  # the filter's settings that the recording itself implies
        self.static_transforms: list[Transform] = []
        self.start = 0.0  # s from the first sample to the first within the span, once that has been read
        self.progress = 0.0  # the share that the latest pass has read
        self.odometry_topic = ""  # one that would serve as `speed_topic`
        self.shows_odometry = False  # in this pass, to check the gyro against
        # What a table's reader multiplies each sensor's numbers by. Other readers leave the counts to us.
        self.unit_factors: dict[str, float] = {}
        self.reviewer: Reviewer | None = None

    @property
    @abstractmethod
    def findings(self) -> list[Finding]:
        """What is wrong with the files, as opposed to the samples in them."""

    @abstractmethod
    def _chunks(self) -> Iterator[Samples]: ...

    def chunks(self, watch: Watch | None = None) -> Iterator[Samples]:
        """The samples, a few thousand at a time. There is at least one, and all have the same columns.

        `watch`, by default the reviewer's, sees them first, and with any odometry that is not in use.
        """
        empty, watch = True, watch or (self.reviewer.watch if self.reviewer else None)
        self.shows_odometry = bool(watch and self.odometry_topic and not self.options.speed_topic)
        hidden: dict[str, Any] = dict.fromkeys(WHEELS.fields if self.shows_odometry else ())
        chunks = self._within_span(map(self._counted, filter(len, self._chunks())))
        try:
            for chunk in watch(chunks) if watch else chunks:
                empty = False
                yield replace(chunk, **hidden)
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror or error}.") from error
        if empty:
            reasons = "".join(f" {finding.message}" for finding in self.findings)
            raise InputError(f"{self.path} has no IMU sample that can be read.{reasons}")

    def _counted(self, chunk: Samples) -> Samples:
        for sensor in COUNTED_UNITS.keys() - self.unit_factors.keys():
            if factor := self.options.counted_factor(sensor):
                chunk = replace(chunk, **{sensor: getattr(chunk, sensor) * factor})
        return chunk

    def _within_span(self, chunks: Iterator[Samples]) -> Iterator[Samples]:
        start, end = self.options.start, self.options.end
        if (start, end) == (0.0, math.inf):
            yield from chunks
            return
        timeline, kept = None, 0
        for chunk in chunks:
            timeline = timeline or Timeline(chunk, self.options.constant_dt)
            times = timeline.seconds + np.cumsum(timeline.steps(chunk))
            first, last = np.searchsorted(times, (start - _TIME_TOLERANCE, end + _TIME_TOLERANCE))
            if first < last:
                self.start = self.start if kept else float(times[first])
                kept += last - first
                yield chunk[first:last]
            if last < len(chunk):
                break
        if timeline and not kept:
            length = f" It lasts {timeline.seconds:.6g} s." if timeline.seconds < start else ""
            raise InputError(
                f"{self.path} has no sample between --start and --end.{length} Give seconds from its start."
            )

    def columns_for(self, roles: Mapping[str, str]) -> tuple[str, ...]:
        """The `columns` that read each sensor from where `roles[sensor]` is read now. Empty if none can."""
        return ()

    def diagnosis(self, others: Iterable[Finding]) -> Diagnosis:
        """Our findings and these, as the reviewer judges them if there is one."""
        found = one_for_each_code([*self.findings, *others])
        return self.reviewer.review(found) if self.reviewer else Diagnosis(found, sources=self.sources)

    def with_findings(self, others: Iterable[Finding]) -> list[Finding]:
        return self.diagnosis(others).findings

    def read(self) -> Samples:
        return Samples.concatenate(self.chunks())

    def close(self) -> None:
        """Remove what was unpacked."""
        if "_scratch" in vars(self):
            self._scratch.cleanup()

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @cached_property
    def _scratch(self) -> "tempfile.TemporaryDirectory[str]":
        return tempfile.TemporaryDirectory(prefix="attitude-")

    def _scratch_folder(self) -> Path:
        """A new folder that lasts until `close`."""
        return Path(tempfile.mkdtemp(dir=self._scratch.name))


def shared_start(words: Sequence[str], others: Sequence[str]) -> int:
    """How many leading words two names share. Sensors of one device have names that start alike."""
    return len(list(takewhile(bool, map(str.__eq__, words, others))))


def cut_off(path: object) -> Finding:
    message = f"{path} is cut off or damaged, as after a crash or a broken copy. What is left of it was read."
    return Finding("damaged_file", message)
