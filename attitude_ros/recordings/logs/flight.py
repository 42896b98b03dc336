"""An autopilot's log as a recording: which of its topics are the sensors, and how they meet in time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import geometry
from ...aids import MAGNETOMETER, RECEIVER, SOURCES
from ...errors import InputError
from ...estimation.findings import Finding
from ...interface.pairing import LONGEST_DELAY_NS
from ...samples import FloatArray, Samples
from ..aids import Integers, aid_columns, rows_of
from ..base import CHUNK_ROWS, NO_TOPIC, ReadOptions, Recording, cut_off
from ..merge import Columns, Follower, from_px4, merge
from .layouts import Autopilot, Place

_NS_PER_MS = 1e6
_LATEST_NS = 2.0**62  # a corrupt time must still fit an integer


@dataclass(eq=False)
class Topic:
    """The messages of one kind from one sensor."""

    name: str  # as the maker's tools show it: IMU[1]
    kind: str  # IMU
    instance: int
    fields: Mapping[str, NDArray[Any]]
    order: NDArray[Any] | None  # where each message lies in the file, if that is known


@dataclass
class Log:
    topics: list[Topic]
    damaged: bool
    parameters: Mapping[str, float] = field(default_factory=dict)


class Source(NamedTuple):
    topic: Topic
    place: Place


class FlightRecording(Recording):
    def __init__(self, path: Path, options: ReadOptions, autopilot: Autopilot, log: Log) -> None:
        super().__init__(path, options)
        self._autopilot, self._log = autopilot, log
        options.refuse_topics(f"{autopilot.name}'s logs", MAGNETOMETER, RECEIVER)
        gyros = self._candidates("gyro")
        if not gyros or not self._candidates("accel"):
            cause = (
                "It is cut off or corrupt." if log.damaged else f"Check the autopilot's {autopilot.switch}."
            )
            raise InputError(f"{path} has no {autopilot.places['gyro'][0].topic} messages. {cause}")
        gyro = self._named("gyro", options.imu_topic, "imu") or gyros[0]
        accel = self._named("accel", options.accel_topic, "accel") or min(
            self._candidates("accel"),
            key=lambda each: (
                each.topic.instance != gyro.topic.instance,
                (each.topic.kind == gyros[0].topic.kind) != (gyro.topic.kind == gyros[0].topic.kind),
            ),
        )
        self._chosen = {"gyro": gyro, "accel": accel}
        aids = {"mag": NO_TOPIC if options.no_mag else options.mag_topic, "reference": None}
        for sensor, wanted in (*aids.items(), ("velocity", options.velocity_topic)):
            if wanted != NO_TOPIC:
                usable = (each for each in self._candidates(sensor) if _valid(each).any())
                if source := self._named(sensor, wanted, sensor) or next(usable, None):
                    self._chosen[sensor] = source
        self.sources = {sensor: source.topic.name for sensor, source in self._chosen.items()}
        trims = [log.parameters.get(name, 0.0) for name in autopilot.trims]
        self._trim = np.nan_to_num(trims or np.zeros(3), posinf=0.0, neginf=0.0)
        if self._trim.any() and "reference" in self.sources:
            self.sources["reference"] += ", with AHRS_TRIM taken off"
        if others := [each.topic.name for each in gyros if each.topic is not gyro.topic]:
            self.sources["other IMUs"] = f"{', '.join(others)}; choose one with --imu-topic"

    @property
    def findings(self) -> list[Finding]:
        return [cut_off(self.path)] if self._log.damaged else []

    def _candidates(self, sensor: str) -> list[Source]:
        return [
            Source(topic, place)
            for place in self._autopilot.places[sensor]
            for topic in sorted(self._log.topics, key=lambda topic: topic.instance)
            if topic.kind == place.topic
            and topic.fields.keys() >= set(place.fields)
            and topic.fields.keys() & self._autopilot.logged.keys()
        ]

    def _named(self, sensor: str, wanted: str | None, flag: str) -> Source | None:
        """By its name, its kind or its instance's number."""
        if not wanted:
            return None
        found = self._candidates(sensor)
        for source in found:
            topic = source.topic
            names = (topic.name, topic.kind, f"{topic.kind}[{topic.instance}]", str(topic.instance))
            if wanted.strip("/").casefold() in map(str.casefold, names):
                return source
        listing = ", ".join(source.topic.name for source in found)
        cure = f"For --{flag}-topic, it has: {listing}." if found else f"Leave out --{flag}-topic."
        raise InputError(f"{self.path} has no {sensor} under {wanted}. {cure}")

    def _chunks(self) -> Iterator[Samples]:
        leader = self._chosen["gyro"].topic
        stamps = self._times(leader)[1]
        columns: Columns = {"stamp_ns": stamps}
        followers = []
        for sensor, source in self._chosen.items():
            readings = _readings(source, self._trim)
            if source.topic is leader:
                columns[sensor] = readings
            elif sensor in ("accel", "reference"):
                apart = {"stamp_ns": self._times(source.topic)[1], sensor: readings}
                followers.append(Follower(sensor, _in_chunks(apart)))
            else:
                columns |= self._paired(sensor, source.topic, readings, stamps)
        for index, chunk in enumerate(merge(_in_chunks(columns), followers)):
            self.progress = index * CHUNK_ROWS / len(stamps)
            yield chunk

    def _paired(self, aid: str, topic: Topic, readings: FloatArray, stamps: Integers) -> Columns:
        """As the node would pair them, had the messages reached it in the log's order."""
        leader = self._chosen["gyro"].topic
        logged, own = self._times(topic)
        if aid == "velocity" and np.array_equal(logged, own):
            own = own - round(self._gnss_delay() * _NS_PER_MS)
        before = np.searchsorted(np.maximum.accumulate(stamps), logged, side="right") - 1
        if leader.order is not None and topic.order is not None:
            in_file = np.searchsorted(leader.order, topic.order) - 1
            # A script may have written one topic after another.
            if np.median(np.abs(stamps[np.maximum(in_file, 0)] - logged)) <= LONGEST_DELAY_NS:
                before = in_file
        rows = rows_of(own, before, stamps)
        near = np.abs(stamps[rows] - logged) <= LONGEST_DELAY_NS  # the IMU may be logged only while armed
        return aid_columns(SOURCES[aid], readings[near], own[near], rows[near], stamps)

    def _gnss_delay(self) -> float:
        """In ms."""
        stated = [
            self._log.parameters[name] for name in self._autopilot.gnss_delays if name in self._log.parameters
        ]
        usable = (delay for delay in stated if 0.0 < delay * _NS_PER_MS < LONGEST_DELAY_NS)
        return next(usable, self._autopilot.automatic_delay if 0.0 in stated else 0.0)

    def _times(self, topic: Topic) -> tuple[Integers, Integers]:
        """When each message was published, and when it was measured, ns."""
        logged, sampled = (
            next(
                (
                    _nanoseconds(topic.fields[name], unit)
                    for name, unit in units.items()
                    if name in topic.fields
                ),
                None,
            )
            for units in (self._autopilot.logged, self._autopilot.sampled)
        )
        assert logged is not None
        return logged, logged if sampled is None else np.where(sampled > 0, sampled, logged)


def _nanoseconds(times: NDArray[Any], unit: int) -> Integers:
    return np.asarray(np.nan_to_num(times.astype(float)).clip(0.0, _LATEST_NS / unit).astype(np.int64) * unit)


def _in_chunks(columns: Columns) -> Iterator[Columns]:
    for start in range(0, len(columns["stamp_ns"]), CHUNK_ROWS):
        yield {name: column[start : start + CHUNK_ROWS] for name, column in columns.items()}


def _valid(source: Source) -> NDArray[np.bool_]:
    fields = source.topic.fields
    valid = np.ones(len(fields[source.place.fields[0]]), bool)
    for name in source.place.least.keys() & fields.keys():
        valid &= fields[name] >= source.place.least[name]
    return valid


@np.errstate(invalid="ignore")
def _readings(source: Source, trim: FloatArray) -> FloatArray:
    """In SI, with the body forward-left-up and the world east-north-up."""
    topic, place = source
    values: FloatArray = place.factor * np.column_stack([topic.fields[name] for name in place.fields]).astype(
        float
    )
    values[~_valid(source)] = np.nan
    if place.form == "speed course":
        course = np.radians(values[:, 1])
        return np.asarray(values[:, :1] * np.column_stack([np.sin(course), np.cos(course)]))
    if place.form == "euler":
        known, angles, values = np.isfinite(values).all(axis=1), values, np.full((len(values), 4), np.nan)
        vehicle = geometry.quat_from_euler(np.radians(angles[known]))
        values[known] = geometry.quat_multiply(vehicle, geometry.quat_from_euler(trim))
    if place.form == "east north":
        return values
    return from_px4("gyro" if place.form == "vector" else "reference", values)
