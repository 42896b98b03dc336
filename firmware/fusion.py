"""A source of samples feeding the filter: what the library and the streaming loop share."""

import struct
from array import array

from micropython import const

from .protocol import MAG_FRESH

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from .biases import Biases
    from .engine import Engine
    from .filter import OwnDriver
    from .sampler import Sampler
    from .settings import Values
    from .stream import Stream

    Source = Sampler | OwnDriver

# One gyro reading stands for a hole of up to this long. Across a longer one the attitude is held.
_BRIDGE_US = const(100_000)


class Fusion:
    def __init__(self, engine: "Engine", source: "Source", settings: "Values") -> None:
        self.engine, self.source, self.settings = engine, source, settings
        self.status = 0
        self.stream: Stream | None = None
        self.biases: Biases | None = None
        if settings["keep_biases"]:
            from . import biases

            self.biases = biases.Biases(self)
        self._floats = bytearray(9 * 4)
        self._chip = ""
        self.adopt_source()

    def step(self, sampler: "Sampler") -> bool:
        """Give the engine and the stream the next sample, if there is one. `sampler` is the source."""
        sampled = sampler.step()
        if sampler.changes != self._changes:
            self.adopt_source()
        if not sampled:
            return False
        step_us = sampler.step_us
        if step_us > _BRIDGE_US:
            self.engine.skip(step_us * 1e-6)
            step_us = sampler.timeline.period
        self.status = self.engine.update(sampler.counts, step_us, sampler.flags & MAG_FRESH)
        if self.stream:
            self.stream.send_sample(sampler.timeline.ticks)
        return True

    def get(self, path: str, count: int) -> "tuple[float, ...]":
        """A field of the tracker."""
        self.engine.get(path, self._floats, 0)
        return struct.unpack_from(f"<{count}f", self._floats)

    def adopt_source(self) -> None:
        """Call this when a chip has come or gone."""
        source = self.source
        self._changes = source.changes
        self.engine.set_scales(*source.scales)
        # The same kind of chip again is taken for the same chip, whose biases are worth keeping.
        if source.name and source.name != self._chip:
            self._chip = source.name
            self.engine.put("filter.gyro_range", array("f", [source.gyro_range]))
            self.engine.reset()
            if self.biases:
                self.biases.restore()
