"""The node under load, over DDS between two processes: python -m bench.node [--quick]

This process is the IMU and the subscriber. CPU is that of all the node's threads, DDS's too. Latency runs
from just before a sample is published until DDS here receives its imu/data, two trips through DDS in all.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from geometry_msgs.msg import QuaternionStamped, Vector3Stamped
from sensor_msgs.msg import Imu, MagneticField
from std_msgs.msg import Float64MultiArray
from tf2_msgs.msg import TFMessage

from attitude_ros.messages import cdr
from attitude_ros.ros.loopback import loopback_only
from attitude_ros.ros.polling import DEPTH, Inlet
from attitude_ros.simulation import simulator
from test.rigs.ros.rig import Rig, entry_point

NODE, PLAIN = "attitude_ros.ros.main:attitude_node", "bench.node_plain:main"
OUTPUTS = {
    "imu/data": Imu,
    "/tf": TFMessage,
    "imu/quaternion": QuaternionStamped,
    "imu/dcm": Float64MultiArray,
    "imu/rpy/filtered": Vector3Stamped,
}
USUAL = ("imu/data", "/tf")
RATES = (2000, 3000, 4000, 6000, 8000, 10_000, 12_000, 16_000, 20_000, 25_000)  # Hz
WARM_UP = 1.5  # s, longer than the node holds TF back
DRAIN_EVERY = 20  # samples
# A source that falls further behind than this has not made the rate.
RATE_TOLERANCE = 0.02


@dataclass(frozen=True)
class Result:
    sent: int
    rate: float  # Hz, as achieved
    lost: int  # on the worst of the outputs
    cpu: float  # s for each message
    latencies: Sequence[float]  # s


class Load:
    def __init__(self, rig: Rig, target: str, topics: Sequence[str], mag: bool) -> None:
        self._pid = rig.start(entry_point(target)).popen.pid
        self._inlets = {topic: Inlet(rig.node, OUTPUTS[topic], topic, DEPTH, raw=True) for topic in topics}
        self._imu = rig.publisher(Imu, "imu/data_raw", DEPTH)
        self._mag = rig.publisher(MagneticField, "imu/mag", DEPTH) if mag else None
        rig.meet("/attitude")
        samples = simulator.simulate(simulator.tumble(), 10, rate=1000, sensor=simulator.CONSUMER, mag=True)
        imu, field = np.zeros((len(samples), cdr.IMU_VALUES)), np.zeros((len(samples), cdr.MAG_VALUES))
        imu[:, cdr.IMU_GYRO], imu[:, cdr.IMU_ACCEL], field[:, :3] = samples.gyro, samples.accel, samples.mag
        self._rows = list(zip(imu.tolist(), field.tolist(), strict=True))
        self.run(1000, WARM_UP)

    def run(self, rate: float, seconds: float) -> Result:
        pack_imu, pack_mag = (cdr.stamped("imu_link", n).pack for n in (cdr.IMU_VALUES, cdr.MAG_VALUES))
        received, latencies = dict.fromkeys(self._inlets, 0), []

        def drain() -> None:
            for topic, inlet in self._inlets.items():
                while taken := inlet.take():
                    received[topic] += 1
                    if topic == "imu/data":
                        latencies.append(
                            1e-9 * (taken[1]["received_timestamp"] - cdr.read_header(taken[0])[0])
                        )

        count, cpu, start = round(rate * seconds), self._cpu(), time.monotonic()
        for index in range(count):
            if (wait := start + index / rate - time.monotonic()) > 0:
                time.sleep(wait)
            (imu, field), now = self._rows[index % len(self._rows)], time.time_ns()
            if self._mag:
                self._mag.publish(pack_mag(now, *field))
            self._imu.publish(pack_imu(now, *imu))
            if index % DRAIN_EVERY == 0:
                drain()
        elapsed = time.monotonic() - start
        for _ in range(50):
            time.sleep(0.01)
            drain()
        lost = count - min(received.values(), default=count)
        return Result(count, count / elapsed, lost, (self._cpu() - cpu) / count, latencies)

    def megabytes(self) -> float:
        return int(Path(f"/proc/{self._pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6

    def _cpu(self) -> float:
        user, system = Path(f"/proc/{self._pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


@contextmanager
def load(target: str, topics: Sequence[str], mag: bool = False) -> Iterator[Load]:
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(Path(folder))
        try:
            yield Load(rig, target, topics, mag)
        finally:
            rig.close()


def show(label: str, result: Result) -> None:
    median, tail = np.percentile(result.latencies, [50, 99]) * 1e3 if result.latencies else (np.nan, np.nan)
    figures = (
        f"{result.rate:8.0f}{result.sent:10}{result.lost:7}{result.cpu * 1e6:8.0f}{median:11.2f}{tail:9.2f}"
    )
    print(f"{label:46}{figures.replace('nan', '  -')}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a tenth of the length")
    scale = 0.1 if parser.parse_args().quick else 1.0
    print(f"{'':46}{'Hz':>8}{'messages':>10}{'lost':>7}{'CPU µs':>8}{'median ms':>11}{'99 % ms':>9}")
    results = []
    for label, target, topics, mag, seconds in (
        ("plain rclpy republisher: imu/data", PLAIN, USUAL[:1], False, 60),
        ("attitude_node: imu/data and /tf", NODE, USUAL, False, 60),
        ("attitude_node: no subscriber", NODE, (), False, 15),
        ("attitude_node: all five outputs, nine axes", NODE, tuple(OUTPUTS), True, 15),
    ):
        with load(target, topics, mag) as running:
            results.append(running.run(1000, seconds * scale))
        show(label, results[-1])

    highest = 1000 if results[1].lost == 0 else 0
    with load(NODE, USUAL) as running:
        for rate in RATES:
            show("attitude_node: imu/data and /tf", result := running.run(rate, 10 * scale))
            if result.lost or result.rate < rate * (1 - RATE_TOLERANCE):
                break
            highest = rate
    with load(NODE, USUAL) as running:
        memory, lost, rate = [], 0, max(1000, 0.75 * highest)
        for _ in range(10):
            lost += running.run(rate, 100_000 * scale / rate).lost
            memory.append(f"{running.megabytes():.1f}")

    print(f"\nCPU at 1 kHz: {results[1].cpu / results[0].cpu:.2f} of the plain node's (target: 0.5 or less)")
    print(f"Highest rate with nothing lost: {highest} Hz")
    print(f"Resident MB after each {100_000 * scale:,.0f} messages ({lost} lost): {' '.join(memory)}")


if __name__ == "__main__":
    with loopback_only():
        main()
