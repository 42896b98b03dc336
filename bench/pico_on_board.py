"""The half of bench/pico.py that runs on the board. Times are by its own timer."""

import gc
import json
import sys
from time import sleep_ms, ticks_diff, ticks_us

from attitude_ros.fusion import Fusion
from attitude_ros.port import Port
from attitude_ros.stream import Stream

from attitude_ros import settings

_WARM_UP_US = 500_000  # covers the backlog and the report with which a loop starts


def time_filter(rate: int, samples: int) -> "tuple[float, int]":
    """The mean and the longest update in µs, with a magnetometer reading in every sample."""
    fusion = Fusion(settings.complete({"rate": rate}))
    sampler, engine = fusion.sampler, fusion.engine
    total = longest = 0
    for _ in range(samples):
        while not sampler.step():
            sleep_ms(1)
        start = ticks_us()
        engine.update(sampler.counts, 1_000_000 // rate, 1)
        spent = ticks_diff(ticks_us(), start)
        total, longest = total + spent, max(longest, spent)
    return total / samples, longest


def run_loop(rate: int, seconds: int) -> None:
    """Run the firmware's loop, and then repeat what was measured in TEXT frames."""
    port = Port(sys.stdout.buffer, (sys.stdin.buffer,))
    stream = Stream(Fusion(settings.complete({"rate": rate})), port, ticks_us())
    gc.collect()
    memory = gc.mem_alloc()
    _run(stream, _WARM_UP_US)
    if stream.fusion.native:
        gc.disable()
    before = gc.mem_alloc()
    busy, behind = _run(stream, seconds * 1_000_000)
    garbage = gc.mem_alloc() - before
    gc.enable()
    result = {
        "busy": busy / (seconds * 1e6),
        "behind_us": behind,
        "lost": stream.fusion.sampler.lost_samples + port.dropped,
        "garbage": garbage if stream.fusion.native else None,
        "memory": memory,
    }
    while True:
        port.send_text(json.dumps(result), 0)
        sleep_ms(500)


def _run(stream: Stream, duration_us: int) -> "tuple[int, int]":
    """The time spent on samples, and the longest that one waited to be sent, in µs."""
    timeline = stream.fusion.sampler.timeline
    busy = behind = 0
    start = now = ticks_us()
    while ticks_diff(now, start) < duration_us:
        before, taken = now, timeline.ticks
        stream.step()
        now = ticks_us()
        if timeline.ticks != taken:
            busy += ticks_diff(now, before)
            behind = max(behind, ticks_diff(now, timeline.ticks))
    return busy, behind
