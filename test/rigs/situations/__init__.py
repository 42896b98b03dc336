"""Physical situations from public bug reports, as seeded inputs with a known truth.

Each names the report that suggested it; no code or text is taken from one. Only numpy and scipy build the
inputs, so they share no mistake with the package's own simulator.
"""

from . import compass, inertial, manoeuvres
from .situation import Inputs, Situation

__all__ = ["SITUATIONS", "Inputs", "Situation"]

SITUATIONS: dict[str, Situation] = {
    value.name: value
    for module in (compass, inertial, manoeuvres)
    for value in vars(module).values()
    if isinstance(value, Situation)
}
