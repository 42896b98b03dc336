"""A body: its motion, and what an IMU on it meets."""

from dataclasses import dataclass

from ..motions import Motion


@dataclass(frozen=True)
class Body:
    motion: Motion
    reach: float  # m: how far from the base an IMU may sit, as a sigma
    shake: float  # m/s²: the vibration that it feels while the body is active
    wheeled: bool = False  # it goes where it points, along the ground
    strafes: bool = False  # it also goes sideways, which its forward speed does not show
    motor: bool = False  # one runs beside the IMU, which feels its tone and its current
    phone: bool = False  # the IMU may be a phone's, whose system calibrates the compass as it goes
    radio: bool = False  # its samples come over a radio link, unfiltered and with holes
    rotors: bool = False  # their tones follow the throttle
