"""The exported C on the host: the mean and the longest sample of nine axes. bench.pico has a Pico's."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from attitude_ros.c_library import filter_files
from attitude_ros.simulation import simulator

RATE = 200  # Hz
SECONDS = 120


def main() -> None:
    motion = simulator.with_pauses(simulator.tumble(), 5.0, 15.0)
    samples = simulator.simulate(motion, SECONDS, rate=RATE, sensor=simulator.CONSUMER, mag=True)
    assert samples.mag is not None
    rows = np.hstack([samples.gyro, samples.accel, samples.mag])
    for real in ("double", "float"):
        with tempfile.TemporaryDirectory() as folder:
            for name, text in filter_files(real).items():
                Path(folder, name).write_text(text, encoding="utf-8")
            sources = [str(Path(__file__).with_suffix(".c")), "attitude_filter.c"]
            subprocess.run(["cc", "-O2", "-I.", *sources, "-lm", "-o", "timer"], cwd=folder, check=True)
            command = [f"{folder}/timer", str(len(rows)), str(1 / RATE)]
            size, *times = map(int, subprocess.check_output(command, input=rows.tobytes()).split())
        print(
            f"C in {real} at {RATE} Hz, with -O2: mean {np.mean(times) / 1e3:.2f} µs a sample, "
            f"longest {max(times) / 1e3:.1f} µs; the tracker has {size / 1000:.1f} kB"
        )


if __name__ == "__main__":
    main()
