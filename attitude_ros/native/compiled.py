"""The engine that runs the core as C. Importing it builds the extension if need be, or raises BuildError."""

import struct
from functools import partial
from importlib import import_module, invalidate_caches
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from . import arguments
from .base import BaseEngine
from .build import BuildError, ensure_current

if TYPE_CHECKING:
    from attitude_ros.core.tracker import Tracker


def _load() -> Any:
    ensure_current()
    invalidate_caches()
    numpy_core = "numpy.core" if np.__version__.startswith("1.") else "numpy._core"
    try:
        module = import_module("._engine", __package__)
        module.connect(
            import_module(f"{numpy_core}._multiarray_umath")._ARRAY_API, np.dtype(float), arguments
        )
    except ImportError as error:
        raise BuildError(f"the extension does not load: {error}") from error
    return module


extension = _load()
KERNEL: str = extension.choose_kernel(True)
_FIELDS, _METHODS = extension.describe()
_PARTS = {path[:end] for path in _FIELDS for end, letter in enumerate(path) if letter == "."}
_RESULTS = {"d": float, "i": int, "?": bool}


class _Part:
    """An object of the compiled core, with the fields and methods that its Python class has."""

    def __init__(self, engine: "CompiledEngine", prefix: str) -> None:
        vars(self).update(_engine=engine, _prefix=prefix)

    def __getattr__(self, name: str) -> Any:
        engine, path = self._engine, self._prefix + name
        if path in _PARTS:
            return _Part(engine, f"{path}.")
        if path in _METHODS:
            return partial(engine._call, path)
        code, offset, length = _entry(_FIELDS, path)
        values = engine._memory()[offset : offset + (length or 1) * struct.calcsize(code)].cast(code)
        return values if length else values[0]

    def __setattr__(self, name: str, value: Any) -> None:
        self._engine._set(self._prefix + name, value)


class CompiledEngine(extension.Core, BaseEngine):  # type: ignore[misc, name-defined]
    @property
    def _core(self) -> "Tracker":
        return cast("Tracker", _Part(self, ""))

    def _paths(self) -> list[str]:
        return list(_FIELDS)

    def _get(self, path: str) -> Any:
        code, offset, length = _entry(_FIELDS, path)
        values = struct.unpack_from(f"{length or 1}{code}", self._memory(), offset)
        return list(values) if length else values[0]

    def _set(self, path: str, value: Any) -> None:
        code, offset, length = _entry(_FIELDS, path)
        values = arguments.numbers(path, value, (length,)).tolist() if length else [value]
        data = struct.pack(f"{len(values)}{code}", *values)
        self._memory()[offset : offset + len(data)] = data

    def _call(self, path: str, *values: float) -> Any:
        number, count, code = _entry(_METHODS, path)
        result = self._invoke(number, arguments.numbers(path, values, (count,)))
        return _RESULTS[code](result) if code else None


def _entry(table: dict[str, Any], path: str) -> Any:
    if path not in table:
        raise AttributeError(f"the tracker has no {path}")
    return table[path]
