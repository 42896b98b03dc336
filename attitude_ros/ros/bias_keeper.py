"""Keeps the learnt biases in a file from one run of the node to the next."""

import copy
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..estimation.bias_file import OtherSensorError, check_savable, load_biases, save_biases
from ..estimation.findings import Finding
from ..estimation.stream import Stream

# Robots are switched off rather than shut down, so saving at the end is not enough; and SD cards wear.
SAVE_PERIOD = 60.0  # s


class BiasKeeper:
    """Saves only a gyro bias that is beyond doubt: the next run will trust them."""

    def __init__(self, path: str, stream: Stream, log: Any) -> None:
        self._path = Path(path).expanduser() if path else None
        self._stream = stream
        self._due = time.monotonic() + SAVE_PERIOD
        # Flushing to a disk can take longer than the IMU's queue lasts.
        self._writer = ThreadPoolExecutor(1)
        self.finding: Finding | None = None
        self._refusal = "" if path else "No file is named. Start the node with bias_file:=PATH."
        if self._path and not stream.settings.estimate_bias:
            self._refusal = f"The gyro's bias is not estimated, so {self._path} is neither read nor written."
            log.warning(self._refusal)
        elif self._path:
            self._load(self._path, log)

    def _load(self, path: Path, log: Any) -> None:
        try:
            if load_biases(path, self._stream):
                log.info(f"Starting from the biases in {self._path}.")
        except OtherSensorError as error:
            log.warning(str(error))
        except InputError as error:
            self._refusal = f"{error} Until then, biases are not saved."
            self.finding = Finding("bias_file", self._refusal)
            return
        try:
            check_savable(path)
        except InputError as error:  # saving is still tried, since a disk may be mounted later
            self.finding = Finding("bias_file", f"{error} Until then, biases are not saved.")

    def poll(self) -> None:
        if self._stream.bias_known and not self._refusal and time.monotonic() >= self._due:
            self._start_saving()

    def save(self) -> str:
        """Save now, or raise InputError with the reason."""
        self.poll()
        if self._refusal or not self._stream.bias_known:
            raise InputError(
                self._refusal
                or "The gyro's bias is not beyond doubt yet. Keep the IMU still for a few seconds."
            )
        self._start_saving().result()
        return f"Saved to {self._path}."

    def close(self) -> None:
        self._due = 0.0
        self.poll()
        self._writer.shutdown()

    def _start_saving(self) -> Future[None]:
        self._due = time.monotonic() + SAVE_PERIOD
        return self._writer.submit(self._write, copy.copy(self._stream))

    def _write(self, stream: Stream) -> None:
        assert self._path is not None
        try:
            save_biases(self._path, stream)
            self.finding = None
        except InputError as error:
            self.finding = Finding("bias_file", str(error))
            raise
