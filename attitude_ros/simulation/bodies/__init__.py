"""The bodies that people put IMUs on. Each function draws one at random, with its own size and habits."""

from collections.abc import Callable

from ..signals import Dice
from .air_and_water import (
    aerobatic,
    boat,
    catapulted,
    glider,
    hovering,
    micro,
    moored,
    multirotor,
    piloted,
    racing,
)
from .body import Body
from .ground import balancing, car, carried, legged, motorbike, omnidirectional, programmed, rover, touring
from .in_place import arm, creeping, gimbal, lift, machine, parked, pendulum, servo, shaken, turntable
from .people import filming, hand, swung, walker, waved

__all__ = ["BODIES", "Body"]

BODIES: dict[str, Callable[[Dice], Body]] = {
    draw.__name__: draw
    for draw in (
        *(hand, walker, legged, arm, pendulum, balancing, omnidirectional, rover, carried, car, motorbike),
        *(multirotor, glider, boat, lift, turntable, creeping, gimbal, parked, machine, hovering),
        *(piloted, racing, filming, shaken, catapulted, aerobatic, moored, servo, micro, programmed),
        *(swung, waved, touring),
    )
}
