"""Pairs the messages of a slower or separate sensor with the IMU's samples, by the rule that replay uses."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from ...aids import MAGNETOMETER, POSITION, SOURCES, Source, Topic
from ...estimation.findings import Finding
from ...estimation.stream import Stream
from ...interface.fixes import Fix
from ...interface.frames import Pose
from ...interface.inputs import Reader, in_use
from ...interface.pairing import LONGEST_WAIT_NS, age_at, moves_on
from ...messages import decode as types
from .feed import Feed
from .messages import NO_FIELD, aid_readers


class Paired(NamedTuple):
    reading: Any
    age: float  # s by which its stamp precedes its sample's


class AidFeed(Feed):
    """One topic. Its messages wait until the IMU has caught up with them."""

    def __init__(self, node: Any, topic: str, reader: Reader, usual_type: str = "") -> None:
        super().__init__(node, topic, aid_readers(reader, usual_type))
        self.frame_id = ""
        self.reader, self.source = reader, reader.source
        self._is_field = self.source is MAGNETOMETER
        self._current: Paired | None = None  # what the latest sample was given

    def due(
        self, previous_ns: int | None, stamp_ns: int, arrived_ns: int
    ) -> tuple[Paired | None, Paired | None]:
        """What belongs to the previous IMU sample, if there was one, and what belongs to this one."""
        self.fetch()
        first = previous_ns is None
        stamps = stamp_ns - 1 if previous_ns is None else previous_ns, stamp_ns
        paired: list[Paired | None] = [None, None]
        while self.waiting:
            stamp, frame_id, value, arrived, _ = self.waiting[0]
            moved = moves_on(stamp, *stamps)
            # A field has no age, so it goes by its stamp whenever it is here in time.
            by_stamp = self._is_field and abs(stamp - stamp_ns) <= LONGEST_WAIT_NS
            if (moved and stamp > stamp_ns) or (arrived > arrived_ns and not by_stamp):
                break
            self.waiting.popleft()
            self.frame_id = frame_id
            sample = int(moved or first)
            if self._is_field:
                counts = paired[sample] is None or value != NO_FIELD
            else:
                is_first = paired[sample] is None and (sample == 1 or self._current is None)
                counts = is_first and self.source.holds_a_value(value)
            if counts:
                paired[sample] = Paired(value, age_at(stamp, stamps[sample]))
        self._current = paired[1]
        return paired[0], paired[1]


class Aids:
    """The node's optional topics, pushed into its stream in step with the IMU's samples."""

    def __init__(
        self,
        node: Any,
        stream: Stream,
        imu_topic: str,
        set_mag_frame: Callable[[str], None],
        base_in: Callable[[str], Pose | None],
    ) -> None:
        """`set_mag_frame` is called before the first field of each frame is pushed. See `Reader` too."""
        self.field: Sequence[float] | None = None  # the latest usable one
        self._node, self._stream, self._set_mag_frame = node, stream, set_mag_frame
        self._mag: AidFeed | None = None
        self._mag_frame = ""
        self._feeds = [
            self._subscribe(Reader(source, base_in), topic, node.resolve_topic_name(imu_topic))
            for source in SOURCES.values()
            if source is not MAGNETOMETER
            for topic in source.topics
        ]
        self._fixes = next(feed for feed in self._feeds if feed.source is POSITION)
        self._in_use: list[AidFeed] = []
        self._waiting: list[tuple[Source, Paired]] = []
        self._stamp_ns: int | None = None

    def _subscribe(self, reader: Reader, topic: Topic, imu_topic: str) -> AidFeed:
        name = self._node.resolve_topic_name(topic.name)
        if name != self._node.resolve_topic_name(topic.name, only_expand=True):
            self._expect(reader.source)  # it is remapped, so its driver is to come
        return AidFeed(self._node, topic.name, reader, types.IMU if name == imu_topic else topic.usual_type)

    def use_mag(self, topic: str | None) -> None:
        """Use the magnetometer on this topic, or with None leave it out."""
        if topic and self._mag is None:
            self._mag = AidFeed(self._node, topic, Reader(MAGNETOMETER))
            self._feeds.insert(0, self._mag)
        elif self._mag and not topic:
            self._feeds.remove(self._mag)
            self._mag.close()
            self._mag = self.field = None
        self.find_publishers()

    def find_publishers(self) -> None:
        published = [feed for feed in self._feeds if feed.is_published()]
        sources = in_use([feed.source for feed in published])
        feeds = [feed for feed in published if feed.source in sources]
        for feed in set(feeds).difference(self._in_use):
            self._expect(feed.source)
        self._in_use = feeds

    def _expect(self, source: Source) -> None:
        if source is not MAGNETOMETER and source.aids[0].shows_north:
            self._stream.expect_north()

    def latest_fix(self) -> Fix | None:
        """Of those on imu/fix that had a solution."""
        self._fixes.fetch()
        return self._fixes.reader.fixes.latest

    def findings(self) -> list[Finding]:
        """Topics whose messages cannot be read, or are of no use."""
        troubled = [feed for feed in self._feeds if feed.trouble]
        return [
            *(Finding("invalid_sample", feed.trouble, feed.unreadable or 1) for feed in troubled),
            *filter(None, (feed.reader.finding for feed in self._in_use)),
        ]

    def restart(self) -> None:
        self._stamp_ns = self.field = None
        for feed in self._feeds:
            feed.reader.fixes.has_frozen = False

    def before_sample(self, stamp_ns: int, arrived_ns: int) -> None:
        """Push what belongs to the previous IMU sample, and set aside what belongs to this one."""
        previous, self._stamp_ns = self._stamp_ns, stamp_ns
        if previous is None:
            self.find_publishers()
            if self._mag and self._mag in self._in_use and not self._mag.waiting:
                # A driver sends its first field just after its first sample, and yaw would start with a step.
                self._mag.wait(LONGEST_WAIT_NS)
        for feed in self._in_use:
            earlier, current = feed.due(previous, stamp_ns, arrived_ns)
            if earlier is not None:
                self._push(feed.source, earlier)
            if current is not None:
                self._waiting.append((feed.source, current))

    def after_sample(self) -> None:
        for source, paired in self._waiting:
            self._push(source, paired)
        self._waiting.clear()

    def _push(self, source: Source, paired: Paired) -> None:
        if source is MAGNETOMETER:
            self._push_mag(paired.reading)
            return
        cells = source.columns(*paired)
        for aid in source.aids:
            update = getattr(self._stream, f"update_{aid.name}")
            update(cells[aid.name], cells.get(aid.sigma, math.nan), cells[aid.age])

    def _push_mag(self, field: Sequence[float]) -> None:
        if field != NO_FIELD:
            self.field = field
            if self._mag and self._mag.frame_id != self._mag_frame:
                self._mag_frame = self._mag.frame_id
                self._set_mag_frame(self._mag_frame)
        self._stream.push_mag(field)
