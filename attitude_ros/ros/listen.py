"""Live topics as a recording, for `attitude check` and `attitude calibrate`."""

import math
import time
from collections import ChainMap
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..aids import MAGNETOMETER, Source
from ..errors import InputError
from ..estimation import findings
from ..estimation.findings import Finding
from ..interface.frames import DEFAULT_IMU_FRAME, clean_frame
from ..interface.inputs import Reader, in_use
from ..messages import decode as types
from ..recordings.bags.topics import absolute
from ..recordings.base import ReadOptions, Recording
from ..samples import Samples
from .inputs import messages
from .inputs.aids import AidFeed, Paired
from .inputs.imu import ImuInput, published_topics
from .main import command_node

# Discovery finds the publishers on a network well within this time.
DISCOVERY = 1.0  # s
# A topic that is silent for this long has no data, or has ended as a bag does.
SILENCE = 5.0  # s
CHUNK_NS = 250_000_000


class LiveRecording(Recording):
    """Each pass listens anew: for `seconds` from the first sample, or until silence or Ctrl-C.

    Samples wait in DDS's queue while the caller works on a chunk, which must not take long. The chunks from
    before a magnetometer was found have no column for it.
    """

    def __init__(self, options: ReadOptions, seconds: float | None = None) -> None:
        super().__init__(Path(options.imu_topic or "imu/data_raw"), options)
        self.files = []
        self.chunk_ns = CHUNK_NS  # how much of the stream a chunk holds
        self._seconds = seconds or math.inf
        self._unnamed = False
        self._shared: Finding | None = None
        self._aids: dict[str, AidFeed] = {}

    @property
    def findings(self) -> list[Finding]:
        unnamed = findings.frame_id(DEFAULT_IMU_FRAME) if self._unnamed else None
        of_aids = (aid.reader.finding for aid in self._aids.values())
        return [finding for finding in (self._shared, unnamed, *of_aids) if finding]

    def _chunks(self) -> Iterator[Samples]:
        with command_node("attitude_listen") as node:
            topic = self._find_imu(node)
            if self.options.accel_topic:
                _check_type(node, self.options.accel_topic, [types.IMU])
            imu = ImuInput(node, topic, self.options.accel_topic or "")
            self.sources.clear()
            self.imu_topic = self.sources["imu"] = imu.topic
            aids = self._aids = self._subscribe_to_aids(node)
            looked_at = time.monotonic()
            rows: list[dict[str, Any]] = []
            try:
                for row in self._rows(node, imu, aids):
                    # The newest row stays back, since an aid that belongs to it may be yet to come.
                    if rows and row["arrival_ns"] - rows[0]["arrival_ns"] >= self.chunk_ns:
                        self._shared = self._shared or imu.shared_topic()
                        yield _samples(rows)
                        rows = []
                        if time.monotonic() - looked_at > DISCOVERY:  # its driver may start later
                            self._add_mag(node, aids)
                            looked_at = time.monotonic()
                    rows.append(row)
            except KeyboardInterrupt:
                if not rows:
                    raise
            yield _samples(rows)

    def _rows(self, node: Any, imu: ImuInput, aids: dict[str, AidFeed]) -> Iterator[dict[str, Any]]:
        """A row is filled in with late aids before the next one is yielded."""
        last: dict[str, Any] = {}
        heard = time.monotonic()
        first_ns = None
        while time.monotonic() - heard < SILENCE:
            if (sample := imu.next(CHUNK_NS)) is None:
                continue
            stamp_ns, arrived_ns, frame_id, gyro, accel = sample
            first_ns = first_ns or arrived_ns
            self.progress = min((arrived_ns - first_ns) * 1e-9 / self._seconds, 1.0)
            if self.progress == 1.0:
                return
            self._unnamed |= not clean_frame(frame_id)
            self.frame_id = clean_frame(frame_id) or DEFAULT_IMU_FRAME
            row: dict[str, Any] = {"stamp_ns": stamp_ns, "arrival_ns": arrived_ns}
            row |= {"gyro": messages.measured(gyro), "accel": messages.measured(accel)}
            for aid in aids.values():
                earlier, current = aid.due(last.get("stamp_ns"), stamp_ns, arrived_ns)
                if earlier is not None:
                    last |= _cells(aid.source, earlier)
                row |= _cells(aid.source, current or Paired([math.nan] * aid.source.width, math.nan))
            yield (last := row)
            heard = time.monotonic()
        if first_ns is None:
            raise InputError(str(imu.findings()[0]))

    def _find_imu(self, node: Any) -> str:
        """The topic that was named, or else the only raw one."""
        named = self.options.imu_topic
        end = time.monotonic() + SILENCE
        while True:
            time.sleep(DISCOVERY)
            topics = set(published_topics(node, types.IMU))
            topics -= {topic.removesuffix("_raw") for topic in topics if topic.endswith("/data_raw")}
            if named and node.count_publishers(absolute(named)):
                _check_type(node, named, [types.IMU])
                return named
            if not named and len(topics) == 1:
                return topics.pop()
            if not named and topics:
                raise InputError(f"There are several IMU topics: {', '.join(sorted(topics))}. Name one.")
            if time.monotonic() > end:
                raise InputError(str(findings.no_data(absolute(named or "imu/data_raw"), topics, SILENCE)))

    def _subscribe_to_aids(self, node: Any) -> dict[str, AidFeed]:
        topics = self.options.topics()
        aids = {each.name: self._subscribe(node, each, topics[each]) for each in in_use(list(topics))}
        self._add_mag(node, aids)
        return aids

    def _add_mag(self, node: Any, aids: dict[str, AidFeed]) -> None:
        if "mag" not in aids and not self.options.no_mag and (topic := self._find_mag(node)):
            aids["mag"] = self._subscribe(node, MAGNETOMETER, topic)

    def _subscribe(self, node: Any, source: Source, topic: str) -> AidFeed:
        _check_type(node, topic, source.types)
        aid = AidFeed(node, topic, Reader(source))
        if not aid.is_published():
            raise InputError(f"Nothing publishes {aid.topic}. Check --{source.name}-topic, and the driver.")
        self.sources[source.name] = aid.topic
        return aid

    def _find_mag(self, node: Any) -> str | None:
        """The only magnetometer in the IMU's namespace."""
        namespace = self.imu_topic.rpartition("/")[0]
        topics = [
            each
            for each in published_topics(node, types.MAGNETIC_FIELD)
            if each.rpartition("/")[0] == namespace
        ]
        if len(topics) > 1:
            raise InputError(
                f"There are several magnetometers: {', '.join(topics)}. Choose one with --mag-topic."
            )
        return topics[0] if topics else None


def _check_type(node: Any, topic: str, wanted: Collection[str]) -> None:
    """Before subscribing, as the middleware's own error would not name the cause."""
    offered = {info.topic_type for info in node.get_publishers_info_by_topic(absolute(topic))}
    if offered and offered.isdisjoint(wanted):
        fitting = sorted(name for kind in wanted for name in published_topics(node, kind))
        cure = (
            f"Name one that does: {', '.join(fitting)}." if fitting else "No topic does, so start its driver."
        )
        raise InputError(f"{absolute(topic)} carries {min(offered)}, and not {' or '.join(wanted)}. {cure}")


def _cells(source: Source, paired: Paired) -> dict[str, Any]:
    """One source's part of a row of `Samples`."""
    return source.columns(np.asarray(paired.reading), paired.age)


def _samples(rows: list[dict[str, Any]]) -> Samples:
    """A row lacks the columns of a source that was found after it, and the sigma where it has no value."""
    examples = ChainMap(*rows)
    return Samples(
        **{
            name: np.array([row[name] if name in row else each * math.nan for row in rows])
            for name, each in examples.items()
        }
    )
