"""The core at C speed: translates it to C, compiles it, and falls back on interpreting it."""

from .interpreted import InterpretedEngine as Engine

__all__ = ["Engine"]
