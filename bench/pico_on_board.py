"""The half of bench/pico.py that runs on the board. Times are by its own timer."""

import gc
import json
from time import sleep_ms, ticks_diff, ticks_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_WARM_UP = 2  # s that are not measured: until the filter has found rest, its work is lighter


def time_filter(rate: int, seconds: int) -> "tuple[float, int]":
    """The mean and the longest update in µs, with a magnetometer reading in every sample."""
    from attitude_ros.startup import start

    fusion = start({"rate": rate}, False)
    sampler, engine = fusion.source, fusion.engine
    total = longest = 0
    for index in range(-_WARM_UP * rate, seconds * rate):
        while not sampler.step():
            sleep_ms(1)
        before = ticks_us()
        engine.update(sampler.counts, 1_000_000 // rate, 1)
        spent = ticks_diff(ticks_us(), before)
        if index >= 0:
            total, longest = total + spent, max(longest, spent)
    return total / (seconds * rate), longest


def time_own_loop(rate: int, seconds: int, stream: bool) -> None:
    """Call `Imu.update` without a pause, with both aids at 50 Hz, and time the calls that take a sample."""
    from attitude_ros.imu import Imu
    from attitude_ros.port import Port

    imu = Imu(rate=rate, stream=stream)
    samples = total = longest = aided = 0
    while samples < (_WARM_UP + seconds) * rate:
        before = ticks_us()
        count = imu.update()
        spent = ticks_diff(ticks_us(), before)
        samples += count
        if count and samples > _WARM_UP * rate:
            total, longest = total + spent, max(longest, spent)
        if samples - aided >= rate // 50:
            aided = samples
            imu.update_speed(0)
            imu.update_yaw_rate(0)
    result = {"mean": total / (seconds * rate), "longest": longest}
    _repeat(imu._fusion.stream.port if stream else Port(), result)


def run_loop(rate: int, seconds: int) -> None:
    """Run the firmware's loop."""
    from attitude_ros.startup import start

    fusion = start({"rate": rate}, True)
    port = fusion.stream.port
    port.patience = 10
    _run(fusion, _WARM_UP)
    busy, behind, garbage = _run(fusion, seconds)
    result = {
        "busy": busy / (seconds * 1e6),
        "behind_us": behind,
        "lost": fusion.source.lost_samples + port.dropped,
        "garbage": garbage if fusion.engine.NATIVE else None,
    }
    _repeat(port, result)


def _repeat(port: "Any", result: "dict[str, Any]") -> None:
    """The host reads the result from TEXT frames."""
    while True:
        port.send_text(json.dumps(result), ticks_us())
        sleep_ms(500)


def _run(fusion: "Any", seconds: int) -> "tuple[int, int, int]":
    """The µs spent on samples, the most µs that one waited to be sent, and the bytes that the heap grew."""
    stream, timeline = fusion.stream, fusion.source.timeline
    busy = behind = 0
    if fusion.engine.NATIVE:
        gc.disable()  # or a collection could hide garbage
    heap = gc.mem_alloc()
    start = now = ticks_us()
    while ticks_diff(now, start) < seconds * 1_000_000:
        before, taken = now, timeline.ticks
        stream.step()
        now = ticks_us()
        if timeline.ticks != taken:
            busy += ticks_diff(now, before)
            if ticks_diff(now, start) > 500_000:  # measuring the heap has held the first samples up
                behind = max(behind, ticks_diff(now, timeline.ticks))
    garbage = gc.mem_alloc() - heap
    gc.enable()
    return busy, behind, garbage
