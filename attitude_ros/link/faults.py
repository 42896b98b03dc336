"""Findings from what a board sends."""

from collections.abc import Iterator

from ..calibration.file import Calibration
from ..estimation import findings
from ..estimation.findings import Finding, counted
from ..estimation.stream import Stream
from ..firmware import protocol
from .decoder import Decoder, Sample

# The host sees the chip's raw readings, and is not told whether the board has a calibration for them.
_CALIBRATE = (
    " On a board, calibrate from a capture, and give the file both to `attitude flash --calibration` and "
    "to the bridge's `calibration`."
)
_ON_A_BOARD = {
    "axes": " On a board, use `attitude flash --set`, and combine this with any remap that it has.",
    "saturation": " On a board, use `attitude flash --set gyro_range=2000`.",
    "accel_saturation": " On a board, use `attitude flash --set accel_range=16`.",
    "gyro_bias": _CALIBRATE,
    "accel_scale": _CALIBRATE,
    "hard_iron": _CALIBRATE,
}


class Faults:
    """Give it every sample that the decoder gives. A filter on the host finds in them what the node would."""

    def __init__(self, decoder: Decoder, calibration: Calibration | None = None) -> None:
        self._decoder = decoder
        self.stream = Stream(calibration=calibration)
        self._run: int | None = None
        self._saturated = 0

    def forget(self) -> None:
        """Start the host's counts again. The board's own run on."""
        self._run = None
        self._saturated = self._decoder.lost_frames = 0

    def add(self, sample: Sample) -> None:
        if sample.run != self._run:  # the wiring or the settings may have been put right
            self._run = sample.run
            self.stream.reset()
        self.stream.push_imu(sample.time_ns, None, sample.gyro, sample.accel)
        if sample.mag:
            self.stream.push_mag(sample.mag)
        self._saturated += bool(sample.flags & protocol.GYRO_SATURATED)

    def findings(self) -> Iterator[Finding]:
        """Each kind once. Where the board has counted a fault itself, its count is the exact one."""
        counted_there = {finding.code: finding for finding in self._counted_by_board()}
        yield from counted_there.values()
        for finding in self.stream.findings:
            if finding.code not in counted_there:
                # A cure is in the node's settings, which a board does not take.
                yield Finding(
                    finding.code, finding.message + _ON_A_BOARD.get(finding.code, ""), finding.count
                )

    def _counted_by_board(self) -> Iterator[Finding]:
        health, frames = self._decoder.health, self._decoder.lost_frames
        if health.bus_errors:
            yield findings.bus(health.bus_errors)
        if frames or health.lost_samples:
            yield _gap(frames, health.lost_samples)
        if self._saturated:
            message = (
                f"The gyro was at the end of its range in {counted(self._saturated, 'sample')}, so turns "
                "were missed. If the range is below 2000 deg/s, run `attitude flash --set gyro_range=2000`."
            )
            yield Finding("saturation", message, self._saturated)


def _gap(frames: int, samples: int) -> Finding:
    on_the_way = (
        f"{counted(frames, 'frame')} from the board did not arrive; its attitude does not suffer. Check the "
        "cable, the host's load, and that no other program reads the port."
    )
    on_the_board = (
        f"The board missed {counted(samples, 'sample')}. Check the chip's wiring, or lower the rate with "
        "`attitude flash --set rate=100`."
    )
    message = " ".join(text for text, count in ((on_the_way, frames), (on_the_board, samples)) if count)
    return Finding("gap", message, frames + samples)
