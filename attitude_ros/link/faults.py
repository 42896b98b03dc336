"""Findings from what a board sends."""

from collections.abc import Iterator

from ..core.status import MAG_DISTURBED
from ..estimation import findings
from ..estimation.calibration import Calibration
from ..estimation.findings import Finding, counted
from ..estimation.stream import Stream
from ..firmware import protocol
from .decoder import Decoder, Sample

# A board has no time to look for these, so a filter on the host does. The rest follow from the board's own
# status, which rests on a calibration that the host may not know.
_FOUND_ON_HOST = ("axes", "frozen", "no_gravity")
_ON_A_BOARD = {
    "axes": " On a board, use `attitude flash --set`, and combine this with any remap that it has."
}


class Faults:
    """Give it every sample that the decoder gives."""

    def __init__(self, decoder: Decoder, calibration: Calibration | None = None) -> None:
        self._decoder = decoder
        self.stream = Stream(calibration=calibration)
        self._run: int | None = None
        self._saturated = self._disturbed = 0

    def forget(self) -> None:
        """Start the host's counts again. The board's own run on."""
        self._run = None
        self._saturated = self._disturbed = self._decoder.lost_frames = 0

    def add(self, sample: Sample) -> None:
        if sample.run != self._run:  # the wiring or the settings may have been put right
            self._run = sample.run
            self.stream.reset()
        self.stream.push_imu(sample.time_ns, None, sample.gyro, sample.accel)
        if sample.mag:
            self.stream.push_mag(sample.mag)
        self._saturated += bool(sample.flags & protocol.GYRO_SATURATED)
        self._disturbed += bool(sample.status & MAG_DISTURBED)

    def findings(self) -> Iterator[Finding]:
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
        if self._disturbed:
            message = (
                f"The field was disturbed in {counted(self._disturbed, 'sample')}, and heading coasted on "
                "the gyro. Keep the chip away from iron and motors, or run `attitude calibrate` on a capture "
                "and give the file to `attitude flash --calibration`."
            )
            yield Finding("mag_disturbed", message, self._disturbed)
        for finding in self.stream.findings:
            if finding.code in _FOUND_ON_HOST:
                yield Finding(
                    finding.code, finding.message + _ON_A_BOARD.get(finding.code, ""), finding.count
                )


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
