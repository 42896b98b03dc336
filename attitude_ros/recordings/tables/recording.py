"""A recording made of tables: which columns of which files are the sensors."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from ... import aids
from ...errors import InputError
from ...estimation.findings import Finding, counted
from ...estimation.findings.axes import NAMES
from ...interface.frames import clean_frame
from ...samples import Samples
from ..base import CHUNK_ROWS, MissingOption, ReadOptions, Recording, cut_off, shared_start
from ..merge import Follower, merge
from . import sensor_logger
from .columns import Vector, find_vectors, message_of, sensor_in, simplify, split_unit
from .files import text_files
from .guess import ask_for_columns
from .instances import choose_instance
from .reader import Reader, Source
from .table import NoRows, Table
from .text import TextFile
from .writer import check_version, is_ours

# A phone also logs these second-best copies of its sensors, and those of devices paired with it.
_SECOND_BEST = re.compile("uncalibrated|watch|wrist|headphone|highg")
_LETTERS = {"gyro": "g", "accel": "a", "mag": "m", "reference": "q"}
# Sensors that are logged apart start and stop up to this far apart.
_LONGEST_START = 2_000_000_000  # ns
_LISTED = 20  # names in a message


class TableRecording(Recording):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        self._imu_topic = options.imu_topic
        files, whole = text_files(path, self._scratch_folder)
        self._findings = [] if whole else [cut_off(path)]
        tables = self._open_tables(files)
        # An earlier replay's output may lie among the files that it was made from.
        self._tables = [table for table in tables if not is_ours(table)] or tables
        outputs = [table.file for table in tables if table not in self._tables]
        self.files += [Path(file.name) for file in files if file not in outputs]
        found = [
            Source(table, vector)
            for table in self._tables
            for vector in find_vectors(table.names, table.name.stem, table.layout)
        ]
        self._candidates = [source for source in found if not source.vector.lacking]
        self._incomplete = {source.vector.sensor: source for source in found if source.vector.lacking}
        gyro = self._gyro()
        self.frame_id = _frame_id(gyro) or self.frame_id
        self._file = gyro.table.file
        self._strays: list[str] = []  # the sensors that never met the gyro in time
        self._start_readers([gyro, *self._accelerometers(gyro, files), *self._aids(gyro)])

    def _start_readers(self, sources: list[Source]) -> None:
        """The gyro, which comes first, leads the sensors that share its rows. Each of the others follows."""
        gyro, options = sources[0], self.options
        for source in sources:
            if source.vector.repeated:
                raise InputError(f"{source} is there twice. Name the columns to use with --columns.")
            sensor = source.vector.sensor
            self.sources[sensor] = " + ".join(str(each) for each in sources if each.vector.sensor == sensor)
        together = [source for source in sources if _shares_rows(source, gyro)]
        self._used = sources
        self._leader = Reader(together, options)
        self._followers = [
            (source.vector.sensor, Reader([source], options)) for source in sources if source not in together
        ]
        for reader in (self._leader, *(reader for _, reader in self._followers)):
            self.unit_factors |= reader.unit_factors
            self._findings += [finding for finding in reader.findings if finding not in self._findings]
        if layout := gyro.table.layout.maker:
            self.sources["layout"] = layout
        if self._leader.stated:
            self.sources["stated"] = "; ".join(self._leader.stated)
        for finding in self._leader.findings:
            self.sources["time"] = f"read as {finding.cure['time_unit']}, from its steps"

    def columns_for(self, roles: Mapping[str, str]) -> tuple[str, ...]:
        stamp = self._leader.stamp
        if len(self._tables) > 1 or (stamp and stamp.nanoseconds is not None):
            return ()
        names = {stamp.column: "t"} if stamp else {}
        places = {place: sensor for sensor, place in roles.items()}
        for vector in (source.vector for source in self._used):
            letter = _LETTERS.get(places.get(vector.sensor, vector.sensor))
            axes = [letter + axis for axis in "wxyz"[-len(vector.columns) :]] if letter else []
            names |= zip(
                vector.columns, axes or [self._tables[0].names[each] for each in vector.columns], strict=True
            )
        return tuple(names.get(column, "_") for column in range(max(names) + 1))

    @property
    def findings(self) -> list[Finding]:
        found = self._findings + [_bad_rows(table) for table in self._tables if table.bad_lines]
        for sensor in self._strays:
            message = (
                f"{self.sources[sensor]} has no reading at the time of any of the gyro's. "
                "Check that both are from one recording, and on one clock."
            )
            found.append(Finding("mag_unusable" if sensor == "mag" else "stamps", message))
        return found

    def _chunks(self) -> Iterator[Samples]:
        followers = [Follower(sensor, reader.chunks()) for sensor, reader in self._followers]
        chunks = merge(self._leader.chunks(), followers)
        for chunk in _overlap(chunks) if any(each.sensor == "accel" for each in followers) else chunks:
            self.progress = self._file.position / self._file.size
            yield chunk
        self._strays = [follower.sensor for follower in followers if not follower.met]

    def _open_tables(self, files: list[TextFile]) -> list[Table]:
        tables, errors = [], []
        for file in files:
            try:
                tables.append(Table(file))
            except InputError as error:
                errors.append(error)
                # A phone leaves an empty file for a sensor that it lacks, and other files need not be tables.
                if sensor_in(file.name.stem) and not isinstance(error, NoRows):
                    raise
        if not tables:
            raise errors[0]
        for table in tables:
            if chosen := choose_instance(table, self.options.imu_topic):
                self.sources["imu"], self._imu_topic = chosen, None
        if self.options.columns:
            if len(tables) > 1:
                raise InputError(
                    f"{self.path} holds several tables, and --columns describes one. Pass that one."
                )
            tables[0].rename(self.options.columns)
        for table in tables:
            check_version(table)
        return tables

    def _of(self, sensor: str, wanted: str | None = None) -> list[Source]:
        """The candidates for a sensor: those that the user named, or else the first-rate ones."""
        found = [source for source in self._candidates if source.vector.sensor == sensor]
        if wanted:
            named = _named(found, wanted)
            if not named:
                raise InputError(f"{self.path} has no {sensor} columns under {wanted}.{_listing(found)}")
            exact = [source for source in named if message_of(source.vector.label) == f"{simplify(wanted)}_"]
            return exact or named
        return [source for source in found if not _SECOND_BEST.search(simplify(str(source)))] or found

    def _gyro(self) -> Source:
        # With one gyro and two accelerometers, the IMU's name may be an accelerometer's.
        wanted = self._imu_topic
        if wanted and {each.vector.sensor for each in _named(self._candidates, wanted)} == {"accel"}:
            wanted = None
        found = self._of("gyro", wanted)
        if not found:
            raise self._lacking("gyro")
        # A filter's output, data, lies beside its input, data_raw.
        topics = [message_of(source.vector.label) for source in found]
        found = [source for source, topic in zip(found, topics, strict=True) if f"{topic}raw_" not in topics]
        if len(found) > 1:
            raise self._several(found, "gyros", "imu")
        return found[0]

    def _accelerometers(self, gyro: Source, files: list[TextFile]) -> list[Source]:
        """The one that includes gravity, or two that add up to it."""
        found = [source for source in self._candidates if source.vector.sensor == "accel"]
        if not found:
            raise self._lacking("accel")
        if sensor_logger.is_sensor_logger(found[0]):
            beside = [source for source in found if source.table.name.parent == gyro.table.name.parent]
            sources, findings = sensor_logger.acceleration(beside or found, files)
            self._findings += findings
            return sources
        if wanted := self.options.accel_topic:
            return [self._closest(self._of("accel", wanted), gyro)]
        if with_gravity := [source for source in self._of("accel") if not _lacks_gravity(source)]:
            named = _named(with_gravity, self._imu_topic) if self._imu_topic else []
            return [self._closest(named or with_gravity, gyro)]
        if found[0].table is not gyro.table:
            message = f'{found[0]} has gravity taken out. In phyphox, record "Acceleration with g".'
            self._findings.append(Finding("no_gravity", message))
        return found[:1]

    def _aids(self, gyro: Source) -> Iterator[Source]:
        options = self.options
        if not options.no_mag and (found := self._of("mag", options.mag_topic)):
            yield self._closest(found, gyro)
        elif not options.no_mag and (part := self._incomplete.get("mag")):
            message = f"{part} has no column for {part.vector.lacking}, so it was left out. Export all three."
            self._findings.append(Finding("mag_unusable", message))
        references = [s for s in self._of("reference") if s.table is gyro.table or s.table.layout.aircraft]
        if references:
            yield max(references, key=lambda source: _likeness(source, gyro))
        options.refuse_topics(
            "a table", *(each for each in aids.SOURCES.values() if each is not aids.POSITION)
        )
        for source, wanted in options.topics().items():
            if source is not aids.MAGNETOMETER:
                name, *companions = source.fields
                yield (self._level_vector if source.aids[0].parts else self._scalar)(name, wanted, gyro)
                if wanted == name and is_ours(gyro.table):  # what a bag's topic brought with it
                    yield from (
                        self._scalar(each, each, gyro) for each in companions if each in gyro.table.names
                    )

    def _level_vector(self, sensor: str, wanted: str, gyro: Source) -> Source:
        for table in (gyro.table, *self._tables):
            named = [split_unit(name) for name in table.names]
            columns = {name: column for column, (name, _) in enumerate(named)}
            for axes in (("east", "north"), ("e", "n"), ("x", "y")):
                pair = tuple(columns.get(f"{simplify(wanted)}_{axis}", -1) for axis in axes)
                if min(pair) >= 0:
                    units = tuple(named[column][1] for column in pair)
                    return Source(table, Vector(sensor, table.names[pair[0]], pair, units))
        raise InputError(
            f"{self.path} has no columns {wanted}_east and {wanted}_north, nor {wanted}_x and {wanted}_y. "
            f"In a table, --{sensor}-topic names what these start with."
        )

    def _scalar(self, sensor: str, wanted: str, gyro: Source) -> Source:
        for table in (gyro.table, *self._tables):
            for column, name in enumerate(table.names):
                simple, unit = split_unit(name)
                if simplify(wanted) in (simple, simplify(name)):
                    return Source(table, Vector(sensor, name, (column,), (unit,)))
        raise InputError(
            f"{self.path} has no column {wanted!r}. In a table, --{sensor}-topic names a column."
        )

    def _closest(self, found: list[Source], gyro: Source) -> Source:
        best = max(_likeness(source, gyro) for source in found)
        found = [source for source in found if _likeness(source, gyro) == best]
        if len(found) > 1:
            sensor = found[0].vector.sensor
            raise self._several(found, f"sets of {sensor} columns", sensor)
        return found[0]

    def _several(self, found: list[Source], what: str, flag: str) -> InputError:
        one_table = all(source.table is found[0].table for source in found)
        words = [
            (simplify(each.vector.label) if one_table else _full_name(each)).split("_") for each in found
        ]
        own = [
            next((word for word in each if sum(word in other for other in words) == 1), None)
            for each in words
        ]
        names = [word or simplify(source.vector.label) for word, source in zip(own, found, strict=True)][
            :_LISTED
        ]
        choices = " or ".join(names) + (", or add --no-mag" if flag == "mag" else "")
        problem = f"{self.path} has several {what}.{_listing(found)} Choose with --{flag}-topic {choices}."
        return MissingOption(problem, guesses=[{f"{flag}_topic": name} for name in names])

    def _lacking(self, sensor: str) -> InputError:
        if part := self._incomplete.get(sensor):
            return InputError(
                f"{part.table.name} has {part.vector.label!r}, but no such column for {part.vector.lacking}. "
                "Export all three axes, or name the columns with --columns."
            )
        if len(self._tables) > 1:
            names = ", ".join(table.name.name for table in self._tables[:_LISTED])
            if any(table.names for table in self._tables):
                return InputError(
                    f"{self.path} has no {sensor} in any of its tables ({names}). Record one too."
                )
            problem = f"{self.path} has no header in any of its tables ({names})."
            return MissingOption(problem, "Pass one, or name a sheet with --imu-topic, and add --columns.")
        lacking = NAMES[sensor] if self._candidates else "gyroscope and accelerometer"
        return ask_for_columns(self._tables[0], lacking)


def _frame_id(gyro: Source) -> str:
    """The frame, where a ROS tool wrote it."""
    names = (f"{message_of(gyro.vector.label)}header_frame_id", "frame_id")
    columns = [column for column, name in enumerate(gyro.table.names) if simplify(name) in names]
    return clean_frame(gyro.table.head[0][1][columns[0]]) if columns else ""


def _full_name(source: Source) -> str:
    return simplify(f"{source.table.name} {source.vector.label}")


def _named(sources: list[Source], wanted: str) -> list[Source]:
    """Those with these words in their columns' names, or else in their files'."""
    words = f"_{simplify(wanted)}_"
    by_column = [source for source in sources if words in f"_{simplify(source.vector.label)}_"]
    return by_column or [source for source in sources if words in f"_{_full_name(source)}_"]


def _overlap(chunks: Iterator[Samples]) -> Iterator[Samples]:
    """Without the rows just before the accelerometer's first reading and just after its last."""
    waiting: Samples | None = None  # the latest rows, if they lack it
    started = False
    for chunk in chunks:
        rows = chunk if waiting is None else Samples.concatenate([waiting, chunk])
        read, stamps = np.flatnonzero(np.isfinite(rows.accel[:, 0])), rows.stamp_ns
        first, end = (int(read[0]), int(read[-1]) + 1) if len(read) else (0, 0)
        if started or stamps[first] - stamps[0] > _LONGEST_START:
            first = 0
        if end < len(rows) and (stamps[-1] - stamps[end] > _LONGEST_START or len(rows) - end > CHUNK_ROWS):
            end = len(rows)
        started, waiting = started or end > 0, rows[end:]
        yield rows[first:end]
    if waiting is not None and not started:
        yield waiting


def _likeness(source: Source, gyro: Source) -> tuple[int, int]:
    """How many leading words two sensors' names share, starting with their folders, and how many in all."""
    words = [[*each.table.name.parts, *simplify(each.vector.label).split("_")] for each in (source, gyro)]
    message = message_of(source.vector.label)
    same_message = bool(message and message == message_of(gyro.vector.label))
    return shared_start(*words) + same_message, len(set(words[0]) & set(words[1]))


def _lacks_gravity(source: Source) -> bool:
    """phyphox's "Linear Acceleration x" has none, whereas ROS's `linear_acceleration.x` has."""
    name = f"{source.table.name.stem} {source.vector.label}".lower()
    return "linear accel" in name or source.table.name.stem.lower() == "gravity"


def _shares_rows(source: Source, gyro: Source) -> bool:
    """PlotJuggler gives each topic rows of its own, where other tables repeat a value or leave it blank."""
    if source.table is not gyro.table:
        return False
    if "__time" not in map(str.lower, gyro.table.names) and not any(source.filled()):
        return True
    with_gyro = [both for filled, both in zip(source.filled(), gyro.filled(), strict=True) if filled]
    return source is gyro or 2 * sum(with_gyro) > len(with_gyro)


def _listing(sources: list[Source]) -> str:
    entries = [f"{source.table.name} ({source.vector.label})" for source in sources[:_LISTED]]
    return f" There are: {'; '.join(entries)}." if entries else ""


def _bad_rows(table: Table) -> Finding:
    shown = "; ".join(f"line {line}: {problem}" for line, problem in sorted(table.bad_lines.items()))
    more = "; and so on" if table.bad_count > len(table.bad_lines) else ""
    message = (
        f"{table.name} has {counted(table.bad_count, 'bad row')} ({shown}{more}). "
        "What could not be read was left out. Correct or delete such rows."
    )
    return Finding("bad_row", message, table.bad_count)
