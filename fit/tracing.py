"""Runs the core's own code on CasADi's symbols, so that the model which is fitted is the one that ships."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest.mock import patch

import casadi as ca

from attitude_ros.core.maths.kalman import MOST_STATES, Kalman

from .records import Layout, Record

Values = Mapping[str, Any]


class Step:
    """One step of a recurrent model, as expressions of its inputs.

    `start(about)` makes the object that the step changes. Every number in it that a later step reads becomes
    a state. `advance(model, about, block)` changes it and gives the outputs, which `out` names. `WEIGHTS` in
    the module `weights_in` stands for the weights.
    """

    def __init__(
        self,
        start: Callable[[Record], Any],
        advance: Callable[[Any, Record, Record], Values],
        weights_in: str,
        weights: int,
        about: Layout,
        block: Layout,
        out: Layout,
    ) -> None:
        self.about, self.block, self.out = about, block, out
        self.weights, facts, row = (ca.SX.sym("in", size) for size in (weights, about.size, block.size))
        self._detached: list[tuple[ca.SX, ca.SX]] = []
        begun, symbols = ca.SX.sym("begun"), {}
        with self._symbolic(), patch.object(sys.modules[weights_in], "WEIGHTS", ca.vertsplit(self.weights)):
            model = start(about.record(facts))
            for name, holder, key in list(_numbers(model, "")):
                symbol = symbols.setdefault(name, ca.SX.sym(name))
                holder[key] = symbol + (1.0 - begun) * holder[key]
            outputs = out.flat(advance(model, about.record(facts), block.record(row)))
        after = {name: ca.SX(holder[key]) for name, holder, key in _numbers(model, "")}
        names = _needed(self.resolved([outputs, *after.values()]), list(after))
        self.inputs = [self.weights, facts, ca.vertcat(begun, *(symbols[name] for name in names)), row]
        self.results = [ca.densify(ca.vertcat(1.0, *(after[name] for name in names))), outputs]

    def resolved(self, expressions: list[ca.SX]) -> list[ca.SX]:
        """With each detached value in its symbol's place. Take the derivatives first."""
        symbols, values = zip(*self._detached, strict=True)
        return list(ca.substitute_inplace(list(symbols), list(values), expressions, False)[1])

    def _detach(self, value: Any) -> Any:
        if not isinstance(value, ca.SX):
            return value
        self._detached.append((ca.SX.sym("detached"), ca.densify(value)))
        return self._detached[-1][0]

    @contextmanager
    def _symbolic(self) -> Iterator[None]:
        """Replace what cannot take a symbol, in every module of the core and of the fit that uses it."""
        imported = {name: getattr(ca, name) for name in ("sqrt", "sin", "cos", "atan2", "exp", "log")} | {
            "zeros": lambda count: [0.0] * count,
            "is_active": lambda weight: True,
            "exceeds": lambda value, limit: value > limit,
            "detached": self._detach,
            "has_vector_unit": lambda: False,
            "wrap_angle": lambda angle: angle - math.tau * ca.floor(angle / math.tau + 0.5),
        }
        built_in = {"min": ca.fmin, "max": ca.fmax, "abs": ca.fabs}
        with ExitStack() as stack:
            for name, module in list(sys.modules.items()):
                in_core = name.startswith("attitude_ros.core.")
                if in_core or name.startswith(f"{__package__}."):
                    names = {key: value for key, value in imported.items() if key in vars(module)}
                    stack.enter_context(patch.dict(vars(module), names | (built_in if in_core else {})))
            yield


def _numbers(part: Any, path: str) -> Iterator[tuple[str, Any, Any]]:
    """The name of each float in an object, and what holds it under which key. A covariance is symmetric."""
    for key, value in vars(part).items():
        if isinstance(value, float | ca.SX):
            yield f"{path}{key}", vars(part), key
        elif isinstance(value, list):
            covariance = isinstance(part, Kalman) and key == "p"
            for index in range(len(value)):
                yield (
                    f"{path}{key}{sorted(divmod(index, MOST_STATES)) if covariance else index}",
                    value,
                    index,
                )
        elif not isinstance(value, int):
            yield from _numbers(value, f"{path}{key}.")


def _needed(expressions: list[ca.SX], names: list[str]) -> list[str]:
    """The states that the outputs depend on, now or later.

    The outputs come first, then each state's next value.
    """
    outputs, after = expressions[0], dict(zip(names, expressions[1:], strict=True))
    needed: set[str] = set()
    while new := {symbol.name() for symbol in ca.symvar(outputs)} & after.keys() - needed:
        needed |= new
        outputs = ca.vertcat(*(after[name] for name in new))
    return [name for name in names if name in needed]
