"""What every kind of recording offers."""

import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import InputError
from ..estimation.findings import Finding
from ..estimation.frames import DEFAULT_IMU_FRAME
from ..samples import Samples

# Enough rows to spread numpy's cost for each call, and few enough to stay in the processor's cache.
CHUNK_ROWS = 4096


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


class Transform(NamedTuple):
    parent: str
    child: str
    xyz: tuple[float, float, float]
    xyzw: tuple[float, float, float, float]


class Recording(ABC):
    """IMU samples from files. It can be read more than once; `findings` is complete after one pass."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path = path
        self.options = options
        self.files: list[Path] = [path]  # all that is read, and so must never be written
        self.imu_topic = ""  # empty for a table
        self.frame_id = DEFAULT_IMU_FRAME
        self.mag_frame_id = ""  # empty for the IMU's own
        self.sources: dict[str, str] = {}  # for each sensor, where it comes from
        self.settings: dict[str, Any] = {}  # the filter's settings that the recording itself implies
        self.static_transforms: list[Transform] = []
        self.progress = 0.0  # the share that the latest pass has read

    @property
    @abstractmethod
    def findings(self) -> list[Finding]:
        """What is wrong with the files, as opposed to the samples in them."""

    @abstractmethod
    def _chunks(self) -> Iterator[Samples]: ...

    def chunks(self) -> Iterator[Samples]:
        """The samples, a few thousand at a time. There is at least one, and all have the same columns."""
        empty = True
        try:
            for chunk in filter(len, self._chunks()):
                empty = False
                yield chunk
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror or error}.") from error
        if empty:
            reasons = "".join(f" {finding.message}" for finding in self.findings)
            raise InputError(f"{self.path} has no IMU sample that can be read.{reasons}")

    def with_findings(self, others: Iterable[Finding]) -> list[Finding]:
        """Our findings and these, with those that share a code joined into one."""
        joined: dict[str, Finding] = {}
        for new in (*self.findings, *others):
            if old := joined.get(new.code):
                new = Finding(
                    new.code, f"{old.message} {new.message}", old.count + new.count, old.cure | new.cure
                )
            joined[new.code] = new
        return list(joined.values())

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
