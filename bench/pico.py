"""The firmware on the emulated Pico, in emulated time, on nine axes of an MPU-9250."""

import argparse
import json
from pathlib import Path
from typing import Any

from attitude_ros import link
from attitude_ros.link.connection import Connection
from attitude_ros.link.decoder import Decoder
from attitude_ros.link.install import MODULES, install
from attitude_ros.link.port import REPL_BAUD
from attitude_ros.link.repl import open_repl
from attitude_ros.simulation import simulator
from test.rigs.chips import Ak8963, Bus, Mpu
from test.rigs.pico import Pico
from test.rigs.pico.heap import engine_in_heap
from test.rigs.pico.playback import Playback

ON_BOARD = Path(__file__).with_name("pico_on_board.py")
# The rate that each engine must hold, and then the others that the chip can sample at, in Hz.
RATES = {"native": (200, 500, 1000), "python": (100, 125, 166, 200)}
# A loop that is never idle is falling behind, even if the chip's FIFO hides that for a short run.
BUSIEST = 0.98
KIB = 1024


def simulated(motion: simulator.Motion) -> Playback:
    samples = simulator.simulate(motion, seconds=60, rate=1000, sensor=simulator.CONSUMER, mag=True)
    assert samples.mag is not None
    return Playback(samples.stamp_ns * 1e-9, samples.gyro, samples.accel, samples.mag)


class Bench:
    def __init__(self, pico: Pico, engine: str, seconds: int) -> None:
        self._pico, self._seconds = pico, seconds
        with open_repl(pico.port) as repl:
            install(repl, lambda _: None, settings={}, native=engine == "native", main=False)
            self.flash_bytes = repl.evaluate("sum(os.stat(path)[6] for path in files_in('lib'))")
            repl.write(ON_BOARD.name, ON_BOARD.read_bytes())

    def play(self, playback: Playback) -> None:
        playback.start = self._pico.seconds
        for chip in self._pico.bus.chips:
            chip.motion = playback

    def time_filter(self, rate: int) -> tuple[float, int]:
        with open_repl(self._pico.port) as repl:
            repl.run(f"from {ON_BOARD.stem} import time_filter")
            mean, longest = repl.evaluate(f"time_filter({rate}, {self._seconds})")
        return mean, longest

    def heap(self, engine: str) -> tuple[int, int]:
        """In KiB: what stays in use, and the least in which the filter starts."""
        fails, runs = 104, 232
        with open_repl(self._pico.port) as repl:
            assert engine_in_heap(repl, runs * KIB).lower() == engine
            used = runs - repl.evaluate("gc.collect() or gc.mem_free()") // KIB
            while runs - fails > 1:
                size = (fails + runs) // 2
                fails, runs = (fails, size) if engine_in_heap(repl, size * KIB) else (size, runs)
            repl.restart()
            repl.run("os.remove('boot.py')")
        return used, runs

    def run_main(self, function: str, rate: int, *options: object) -> dict[str, Any]:
        """What a function of ON_BOARD reports when it is the board's main.py."""
        with open_repl(self._pico.port) as repl:
            program = f"from {ON_BOARD.stem} import {function}\n{function}{rate, self._seconds, *options}\n"
            repl.write("main.py", program.encode())
        decoder = Decoder()
        with Connection(self._pico.port, REPL_BAUD, decoder) as connection:
            while not decoder.complaint:
                connection.read()
        result: dict[str, Any] = json.loads(decoder.complaint)
        result["lost"] = result.get("lost", 0) + decoder.lost_frames
        return result


def measure(engine: str, seconds: int, highest: bool) -> None:
    rates = RATES[engine]
    moving, still = simulated(simulator.tumble()), simulated(simulator.rest())
    with Pico(Bus(Mpu(0x71), Ak8963())) as pico:
        bench = Bench(pico, engine, seconds)
        print(f"\nThe {engine} engine takes {bench.flash_bytes / 1024:.0f} KiB of flash.")
        if engine == "native":
            print(
                f"Its module has {(MODULES / 'rp2040.mpy').stat().st_size / 1000:.1f} kB (target: under 56)."
            )
        used, needed = bench.heap(engine)
        target = " (target: 120)" * (engine == "native")
        print(f"It starts in {needed} KiB of free heap{target}, and keeps {used} KiB of that.")
        for name, playback in (("at rest", still), ("moving", moving)):
            bench.play(playback)
            mean, longest = bench.time_filter(rates[0])
            print(f"The filter alone at {rates[0]} Hz, {name}: mean {mean:.0f} µs, longest {longest} µs")
        for streams in (False, True) if engine == "native" else ():
            bench.play(still)
            calls = bench.run_main("time_own_loop", rates[0], streams)
            print(
                f"Imu.update() at {rates[0]} Hz with wheels{', streaming' * streams}: "
                f"{calls['mean']:.0f} µs a sample, longest call {calls['longest']} µs (target: 5000)"
            )
        print(f"{'Loop':>7} {'held':>5} {'lost':>5} {'busy':>6} {'longest wait':>13} {'garbage':>8}")
        for rate in rates if highest else rates[:1]:
            bench.play(still)  # the most work: rest adds three observations to each correction
            loop = bench.run_main("run_loop", rate)
            held = loop["lost"] == 0 and loop["busy"] < BUSIEST
            garbage = "some" if loop["garbage"] is None else f"{loop['garbage']} B"
            print(
                f"{rate:4} Hz {'yes' if held else 'no':>5} {loop['lost']:5} {loop['busy']:6.0%}"
                f" {loop['behind_us'] / 1000:10.1f} ms {garbage:>8}",
                flush=True,
            )
            if not held:
                break


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", choices=RATES, help="measure just this one")
    parser.add_argument("--seconds", type=int, default=3, help="of emulated time, for each figure")
    parser.add_argument("--quick", action="store_true", help="do not look for the highest rate")
    args = parser.parse_args()
    link.repl.PATIENCE = 3600  # s: emulated seconds are long, and the board is silent while it measures
    for engine in [args.engine] if args.engine else RATES:
        measure(engine, args.seconds, highest=not args.quick)


if __name__ == "__main__":
    main()
