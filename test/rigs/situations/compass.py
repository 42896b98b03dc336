"""Situations in which the magnetometer misleads."""

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from .bodies import EARTH_FIELD, WHEELED, drive, hover, lanes
from .signals import DEGREE, clock, gate, ramp, wander
from .situation import Inputs, situation


@situation("PX4/PX4-Autopilot/issues/6027", tilt=1.0, yaw=5.0, finding="mag_disturbed")
def throttle_strong(rng: Generator) -> Inputs:
    """Hover current adds 27 µT, fixed to the body, from take-off on."""
    t = clock(130)
    yaw = 0.5 + 90 * DEGREE * (ramp(t, 50, 54) + ramp(t, 80, 84) - 2 * ramp(t, 105, 111))
    inputs = hover(rng, t, 10, yaw, field=EARTH_FIELD)
    inputs.mag += np.outer(ramp(t, 9, 10.5) * (1 + 0.1 * wander(rng, t, 0.1, 1)), (14, -20, 11))
    return inputs


@situation("kriswiner/MPU9250/issues/25", tilt=0.5, yaw=5.0, start=70, profile=WHEELED, finding="hard_iron")
def hard_iron_rover(rng: Generator) -> Inputs:
    """Hard iron of (25, −18, 30) µT on a flat floor; scored after the first whole turn."""
    t = clock(200)
    speed, yaw = lanes(t, 5, 198, turns=(90, 90, 90, 90, -90, 180))
    inputs = drive(rng, t, speed, yaw + 0.6, field=EARTH_FIELD)
    inputs.mag += np.array([25, -18, 30])
    return inputs


@situation("kriswiner/MPU9250/issues/474", tilt=0.5, yaw=5.0, finding="mag_disturbed")
def rooms(rng: Generator) -> Inputs:
    """A minute in a room whose field is 25 % stronger and turned by 35°, then back."""
    t = clock(200)
    other = Rotation.from_euler("z", 35 * DEGREE).apply(EARTH_FIELD * [1, 1.1, 1.28])
    field = EARTH_FIELD + np.outer(gate(t, 58, 130, 6), other - EARTH_FIELD)
    return drive(rng, t, *lanes(t, 8, 200), field=field)
