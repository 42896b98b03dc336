"""PX4's .ulg logs, through pyulog."""

import contextlib
import io
import struct
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..estimation.findings import Finding
from ..optional import require
from ..samples import Samples
from .base import CHUNK_ROWS, ReadOptions, Recording, cut_off
from .merge import Columns, Follower, from_px4, merge
from .tables.columns import UNITS

MAGIC = b"ULog\x01\x12\x35"

# For each sensor: its field, the field's length, the factor to SI, and the topics that may hold it.
_FIELDS = {
    "gyro": ("gyro_rad", 3, 1.0, ["sensor_combined"]),
    "accel": ("accelerometer_m_s2", 3, 1.0, ["sensor_combined"]),
    "mag": ("magnetometer_ga", 3, UNITS["mag"]["gauss"], ["sensor_combined", "vehicle_magnetometer"]),
    "reference": ("q", 4, 1.0, ["vehicle_attitude"]),
}
_NS_PER_US = 1000
_SAME_READS = 100  # of the file's last bytes; a search for the next message makes a few


class _WatchedFile(io.BufferedReader):
    """Notices reads past the end. pyulog keeps quiet about them, and may go round in circles after one."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self.short_reads: Counter[tuple[int, int]] = Counter()

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if size and 0 < len(data) < size:
            self.short_reads[len(data), size] += 1
            if self.short_reads[len(data), size] > _SAME_READS:
                raise struct.error  # which pyulog takes for the end of the data
        return data


class UlogRecording(Recording):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        if options.imu_topic or options.mag_topic or options.speed_topic or options.heading_topic:
            raise InputError(f"{path} is a PX4 log, whose topics are fixed. Leave out the topic flags.")
        topics = sorted({topic for *_, topics in _FIELDS.values() for topic in topics})
        pyulog = require("pyulog")
        try:
            # pyulog prints its complaints, and standard output may be our CSV.
            with contextlib.redirect_stdout(io.StringIO()), _WatchedFile(path) as file:
                log = pyulog.ULog(file, topics)
        except Exception as error:  # it raises whatever its parsing trips over
            raise InputError(f"{path} is a PX4 log that pyulog cannot read: {error}.") from error
        self._damaged = log.file_corruption or bool(file.short_reads)
        self._topics = {topic.name: topic.data for topic in log.data_list if topic.multi_id == 0}
        for sensor, (field, length, _, topics) in _FIELDS.items():
            needed = {"timestamp", f"{field}[{length - 1}]"}
            for topic in topics:
                if needed <= set(self._topics.get(topic, ())) and not (sensor == "mag" and options.no_mag):
                    self.sources.setdefault(sensor, topic)
        if not {"gyro", "accel"} <= self.sources.keys():
            cause = "It is cut off or corrupt." if self._damaged else "Check the autopilot's SDLOG_PROFILE."
            raise InputError(f"{path} has no sensor_combined messages. {cause}")

    @property
    def findings(self) -> list[Finding]:
        return [cut_off(self.path)] if self._damaged else []

    def _chunks(self) -> Iterator[Samples]:
        leader = self.sources["gyro"]
        apart = {sensor: topic for sensor, topic in self.sources.items() if topic != leader}
        return merge(
            self._read(leader), [Follower(sensor, self._read(topic)) for sensor, topic in apart.items()]
        )

    def _read(self, topic: str) -> Iterator[Columns]:
        data = self._topics[topic]
        for start in range(0, len(data["timestamp"]), CHUNK_ROWS):
            rows = slice(start, start + CHUNK_ROWS)
            self.progress = start / len(data["timestamp"])
            columns = {"stamp_ns": data["timestamp"][rows].astype(np.int64) * _NS_PER_US}
            for sensor, (field, length, factor, _) in _FIELDS.items():
                if self.sources.get(sensor) == topic:
                    values = np.stack([data[f"{field}[{axis}]"][rows] for axis in range(length)], axis=1)
                    with np.errstate(invalid="ignore"):
                        columns[sensor] = from_px4(sensor, factor * values.astype(float))
            yield columns
