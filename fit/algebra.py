"""Dense Kalman algebra on symbols, and the schedule that turns features into noises."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from .records import Array, Layout, Record

# Marks a value as a constant for the gradient. A fit passes its own; a plain run passes `same`.
Hold = Callable[[ca.SX], ca.SX]
BOUND = 9.0  # a schedule's output stays within this, so a sigma within exp(±BOUND) of its usual value


def same(value: ca.SX) -> ca.SX:
    return value


def square(vector: Any) -> ca.SX:
    return ca.sumsqr(vector)


def follow(mean: Any, value: Any, seconds: Any, tau: Any) -> ca.SX:
    """One step of a first-order low-pass filter."""
    return mean + (value - mean) * (seconds / (tau + seconds))


def level(power: Any) -> ca.SX:
    """A power as a feature: about -2 for nothing, and one more for each factor of 20."""
    return ca.log(power + 1e-6) / 3.0 + 2.0


def share(odds: Any) -> ca.SX:
    return odds / (1.0 + odds)


def across(vector: ca.SX) -> ca.SX:
    """A plane vector, turned left by a right angle."""
    return ca.vertcat(-vector[1], vector[0])


def plane_turn(angle: ca.SX) -> ca.SX:
    return ca.blockcat([[ca.cos(angle), -ca.sin(angle)], [ca.sin(angle), ca.cos(angle)]])


def wrapped(angle: ca.SX) -> ca.SX:
    return angle - 2.0 * np.pi * ca.floor(angle / (2.0 * np.pi) + 0.5)


class Kalman:
    """A mean `x` and a covariance `P`. Keyword arguments give a matrix's columns for the states they name."""

    def __init__(self, states: Layout, x: ca.SX, upper: ca.SX) -> None:
        self.states, self.x = states, ca.SX(x)
        self.P = ca.triu2symm(ca.SX(ca.Sparsity.upper(states.size), upper))

    def __getitem__(self, name: str) -> ca.SX:
        return self.x[self.states.slices[name]]

    def __setitem__(self, name: str, value: Any) -> None:
        self.x[self.states.slices[name]] = value

    @property
    def upper(self) -> ca.SX:
        return ca.vertcat(*ca.triu(self.P).nonzeros())

    def matrix(self, **columns: Any) -> ca.SX:
        rows = ca.SX(next(iter(columns.values()))).size1()
        H = ca.SX(rows, self.states.size)
        for name, value in columns.items():
            H[:, self.states.slices[name]] = value
        return ca.sparsify(H)

    def variance(self, **columns: Any) -> ca.SX:
        """The summed variances of the rows."""
        H = self.matrix(**columns)
        return ca.trace(H @ self.P @ H.T)

    def couple(self, name: str, **columns: Any) -> None:
        """The error of the state `name` gains this multiple of the errors of the states."""
        F = ca.SX.eye(self.states.size)
        F[self.states.slices[name], :] += self.matrix(**columns)
        self._set(F @ self.P @ F.T)

    def add_noise(self, variance: Any, **columns: Any) -> None:
        """Each row is the direction of an independent noise."""
        G = self.matrix(**columns)
        self._set(self.P + (variance * G.T) @ G)

    def widen(self, name: str, variances: Any) -> None:
        rows = self.states.slices[name]
        self.P[rows, rows] += ca.diag(ca.SX.ones(rows.stop - rows.start) * variances)

    def observe(self, residual: ca.SX, variance: Any, weight: Any = 1.0, **columns: Any) -> None:
        """Fold in each row in turn. `weight` is the probability that the observation holds at all."""
        H, before = self.matrix(**columns), ca.SX(self.x)
        weights, variances = ca.SX.ones(H.size1()) * weight, ca.SX.ones(H.size1()) * variance
        for i in range(H.size1()):
            reach = self.P @ H[i, :].T
            gain = reach * (weights[i] / (ca.fmax(H[i, :] @ reach, 0.0) + variances[i]))
            self.x += gain * (residual[i] - H[i, :] @ (self.x - before))
            self._set(self.P - gain @ reach.T)

    def _set(self, P: ca.SX) -> None:
        self.P = ca.triu2symm(ca.triu(P))


@dataclass(frozen=True)
class Schedule:
    """One hidden layer, and a direct path. An output is a bounded multiple of its usual size, squared."""

    features: int
    jittered: int  # so many of them, from the first on, are shifted at random during a fit
    hidden: int
    usual: Mapping[str, float]  # the outputs, as sigmas, where a fit starts
    priors: Mapping[str, float]  # the states' first sigmas, where a fit starts

    @property
    def layout(self) -> Layout:
        count = len(self.usual)
        return Layout(
            offset=self.hidden + count,
            inner=(self.features, self.hidden + count),
            outer=(self.hidden, count),
            prior=len(self.priors),
        )

    def first_weights(self, random: np.random.Generator) -> Array:
        inner = random.normal(0.0, self.features**-0.5, self.layout.shapes["inner"])
        inner[:, self.hidden :] = 0.0
        return self.layout.rows(1, {"inner": inner})[0]

    def noises(self, weights: Record, features: ca.SX) -> Record:
        sums = weights.offset + weights.inner[: features.size1(), :].T @ features
        hidden = sums[: self.hidden]
        out = sums[self.hidden :] + weights.outer.T @ (hidden / (1.0 + ca.fabs(hidden)))
        factors = ca.exp(2.0 * out / (1.0 + ca.fabs(out) / BOUND))
        return Record(**{name: size**2 * factors[i] for i, (name, size) in enumerate(self.usual.items())})

    def first_variances(self, weights: Record) -> dict[str, ca.SX]:
        return {
            name: size**2 * ca.exp(2.0 * weights.prior[i])
            for i, (name, size) in enumerate(self.priors.items())
        }
