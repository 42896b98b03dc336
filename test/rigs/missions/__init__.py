"""Random, ordinary missions with an exact truth, to find where we are worse than a plain filter.

Only numpy and SciPy build them, so they share nothing with the simulator that the weights are fitted on.
"""

from collections.abc import Callable

from numpy.random import Generator

from . import aided, bodies, ground
from .mission import Mission

FAMILIES: dict[str, Callable[[Generator], Mission]] = {
    draw.__name__: draw
    for draw in (
        *(ground.ground, ground.moving_start, ground.veering, ground.idling),
        *(
            bodies.machine,
            bodies.pan_head,
            bodies.hand,
            bodies.legs,
            bodies.drone,
            bodies.sea,
            bodies.compass,
        ),
        *(aided.odometry, aided.rough_odometry, aided.long_drive),
        *(aided.gnss, aided.gnss_drone, aided.tractor, aided.heading, aided.miswired),
    )
}
