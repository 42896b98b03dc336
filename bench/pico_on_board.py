"""The half of bench/pico.py that runs on the board. Times are by its own timer."""

import gc
import json
import sys
from time import sleep_ms, ticks_diff, ticks_us

from attitude_ros.fusion import Fusion
from attitude_ros.port import Port
from attitude_ros.stream import Stream

from attitude_ros import settings

_WARM_UP = 2  # s that are not measured: until the filter has found rest, its work is lighter


def time_filter(rate: int, seconds: int) -> "tuple[float, int]":
    """The mean and the longest update in µs, with a magnetometer reading in every sample."""
    fusion = Fusion(settings.complete({"rate": rate}))
    sampler, engine = fusion.sampler, fusion.engine
    total = longest = 0
    for index in range(-_WARM_UP * rate, seconds * rate):
        while not sampler.step():
            sleep_ms(1)
        start = ticks_us()
        engine.update(sampler.counts, 1_000_000 // rate, 1)
        spent = ticks_diff(ticks_us(), start)
        if index >= 0:
            total, longest = total + spent, max(longest, spent)
    return total / (seconds * rate), longest


def run_loop(rate: int, seconds: int) -> None:
    """Run the firmware's loop, and then repeat what was measured in TEXT frames."""
    port = Port(sys.stdout.buffer, (sys.stdin.buffer,))
    stream = Stream(Fusion(settings.complete({"rate": rate})), port, ticks_us())
    gc.collect()
    memory = gc.mem_alloc()
    _run(stream, _WARM_UP)
    busy, behind, garbage = _run(stream, seconds)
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


def _run(stream: Stream, seconds: int) -> "tuple[int, int, int]":
    """The µs spent on samples, the most µs that one waited to be sent, and the bytes that the heap grew."""
    timeline = stream.fusion.sampler.timeline
    busy = behind = 0
    if stream.fusion.native:
        gc.disable()  # or a collection could hide garbage
    heap = gc.mem_alloc()
    start = now = ticks_us()
    while ticks_diff(now, start) < seconds * 1_000_000:
        before, taken = now, timeline.ticks
        stream.step()
        now = ticks_us()
        if timeline.ticks != taken:
            busy += ticks_diff(now, before)
            behind = max(behind, ticks_diff(now, timeline.ticks))
    garbage = gc.mem_alloc() - heap
    gc.enable()
    return busy, behind, garbage
