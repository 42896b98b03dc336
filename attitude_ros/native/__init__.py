"""The core at C speed: translates it to C, compiles that, and interprets the core where it cannot."""

import logging
from functools import cache
from typing import TYPE_CHECKING

from .build import BuildError

__all__ = ["Engine"]

if TYPE_CHECKING:
    from .base import BaseEngine as Engine
else:

    def __getattr__(name: str) -> type:
        """`Engine` is chosen when it is first asked for, as those who only translate need no extension."""
        if name != "Engine":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return _best_engine()


@cache
def _best_engine() -> type:
    try:
        from .compiled import CompiledEngine
    except BuildError as error:
        from .interpreted import InterpretedEngine

        logging.getLogger("attitude_ros").warning(
            "attitude_ros: the filter runs interpreted, with the same results but far more slowly, "
            "because it could not be compiled: %s. With a C compiler and Python's headers (on Ubuntu, "
            "`sudo apt install gcc python3-dev`), install or build attitude_ros again.",
            error,
        )
        return InterpretedEngine
    return CompiledEngine
