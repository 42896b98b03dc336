"""Maps a board's time to the host's.

A sample is taken before it arrives, and the delay has a floor that the quickest samples reach. So the
map follows the quickest arrival of each second. Its rate is the median slope between those, which a
stalled host or a step of either clock does not disturb.
"""

from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

_WINDOW = 1_000_000_000  # ns of host time: long enough for some sample to meet no delay
_SLOPES_KEPT = 61  # a minute's worth, over which a crystal's temperature holds still
# An error below this is worked off over a window, changing the steps by at most 2 %. One above is a jump.
_LARGEST_SLEW = 20_000_000  # ns


class _Instant(NamedTuple):
    board_ns: int
    host_ns: int


class ClockMap:
    """Gives stamps that rise, are as even as the board's own, and never lie after the arrival."""

    def __init__(self) -> None:
        self._slopes: deque[float] = deque(maxlen=_SLOPES_KEPT)
        self._rate = 1.0  # host seconds a board second
        self._run: int | None = None
        self._last = _Instant(0, 0)  # the latest sample, and its stamp
        self._slew = 0.0  # the fraction by which steps are stretched during this window
        self._window_end = 0
        self._quickest: _Instant | None = None
        self._previous_quickest: _Instant | None = None

    @property
    def drift_ppm(self) -> float:
        """How much faster the board's clock runs than the host's."""
        return (1 / self._rate - 1) * 1e6

    def stamps(self, run: int, board_ns: Sequence[int], arrival_ns: int) -> list[int]:
        """The host's times of samples that arrived together. A new `run` is a new start of board time."""
        arrival = _Instant(board_ns[-1], arrival_ns)
        if run != self._run or arrival_ns < self._last.host_ns - _WINDOW:  # or the host's clock was set back
            self._run = run
            self._start(_Instant(board_ns[0], self._project(arrival, board_ns[0])))
        self._observe(arrival)

        start = self._last
        span = max(arrival.board_ns - start.board_ns, 1)
        pace = min(self._rate * (1 + self._slew), (arrival_ns - start.host_ns) / span)
        stamps = [start.host_ns + round((time - start.board_ns) * max(pace, 0)) for time in board_ns]
        self._last = _Instant(arrival.board_ns, stamps[-1])
        return stamps

    def _start(self, first: _Instant) -> None:
        self._last, self._slew, self._window_end = first, 0.0, first.host_ns + _WINDOW
        self._quickest = self._previous_quickest = None

    def _project(self, known: _Instant, board_ns: int) -> int:
        return known.host_ns + round((board_ns - known.board_ns) * self._rate)

    def _observe(self, arrival: _Instant) -> None:
        if self._quickest is not None and arrival.host_ns >= self._window_end:
            self._steer(self._quickest, arrival)
            self._quickest = None
            self._window_end = arrival.host_ns + _WINDOW
        if self._quickest is None or arrival.host_ns <= self._project(self._quickest, arrival.board_ns):
            self._quickest = arrival

    def _steer(self, quickest: _Instant, arrival: _Instant) -> None:
        previous, self._previous_quickest = self._previous_quickest, quickest
        if (
            previous is not None
            and quickest.board_ns > previous.board_ns
            and quickest.host_ns > previous.host_ns
        ):
            self._slopes.append(
                (quickest.host_ns - previous.host_ns) / (quickest.board_ns - previous.board_ns)
            )
            self._rate = median(self._slopes)
        error = self._project(quickest, self._last.board_ns) - self._last.host_ns
        if error > _LARGEST_SLEW:
            room = self._project(arrival, self._last.board_ns) - self._last.host_ns  # before this arrival
            self._last = self._last._replace(host_ns=self._last.host_ns + max(min(error, room), 0))
            error = 0
        self._slew = max(error, -_LARGEST_SLEW) / _WINDOW
