"""Where each autopilot logs each sensor. Both use forward-right-down bodies and a north-east-down world."""

from collections.abc import Mapping
from typing import NamedTuple

_GAUSS = 1e-4  # T
_US, _MS = 1000, 1_000_000  # ns


class Place(NamedTuple):
    """One topic that may hold a sensor."""

    topic: str
    fields: tuple[str, ...]
    factor: float = 1.0  # to SI
    # "vector" in the body, "wxyz", "euler" in degrees, "east north", or "speed course" in m/s and degrees.
    form: str = "vector"
    least: Mapping[str, float] = {}  # a message in which one of these fields is lower holds no reading


class Autopilot(NamedTuple):
    name: str
    places: Mapping[str, tuple[Place, ...]]  # for each sensor, the best first
    logged: Mapping[str, int]  # the fields that may say when a message was published, with their units in ns
    sampled: Mapping[str, int]  # the same for when it was measured
    gnss_delays: tuple[str, ...]  # the parameters that may hold the receiver's delay, ms
    switch: str  # the parameter that decides whether the IMU is logged
    automatic_delay: float = 0.0  # ms; what a delay of 0 stands for
    trims: tuple[str, ...] = ()  # the parameters that turn the IMU's attitude into the logged one, rad

    def fields_of(self, topic: str) -> set[str]:
        """All that we may read of a topic; none if it is of no use."""
        places = [place for each in self.places.values() for place in each if place.topic == topic]
        return {
            name for place in places for name in (*place.fields, *place.least, *self.logged, *self.sampled)
        }


def _array(name: str, length: int = 3) -> tuple[str, ...]:
    return tuple(f"{name}[{index}]" for index in range(length))


def _xyz(prefix: str) -> tuple[str, ...]:
    return tuple(prefix + axis for axis in "XYZ")


_FIX_3D = 3
PX4 = Autopilot(
    "PX4",
    {
        "gyro": (Place("sensor_combined", _array("gyro_rad")), Place("sensor_gyro", ("x", "y", "z"))),
        "accel": (
            Place("sensor_combined", _array("accelerometer_m_s2")),
            Place("sensor_accel", ("x", "y", "z")),
        ),
        "mag": tuple(
            Place(topic, _array("magnetometer_ga"), _GAUSS)
            for topic in ("sensor_combined", "vehicle_magnetometer")
        ),
        "reference": (Place("vehicle_attitude", _array("q", 4), form="wxyz"),),
        "velocity": tuple(
            Place(
                topic,
                ("vel_e_m_s", "vel_n_m_s"),
                1.0,
                "east north",
                {"fix_type": _FIX_3D, "vel_ned_valid": 1},
            )
            for topic in ("vehicle_gps_position", "sensor_gps")
        ),
    },
    logged={"timestamp": _US},
    sampled={"timestamp_sample": _US},
    gnss_delays=("EKF2_GPS_DELAY",),
    switch="SDLOG_PROFILE",
)
ARDUPILOT = Autopilot(
    "ArduPilot",
    {
        "gyro": (Place("IMU", _xyz("Gyr")), Place("GYR", _xyz("Gyr"))),
        "accel": (Place("IMU", _xyz("Acc")), Place("ACC", _xyz("Acc"))),
        "mag": (Place("MAG", _xyz("Mag"), _GAUSS / 1000, least={"Health": 1}),),
        "reference": (Place("ATT", ("Roll", "Pitch", "Yaw"), form="euler"),),
        "velocity": (Place("GPS", ("Spd", "GCrs"), 1.0, "speed course", {"Status": _FIX_3D}),),
    },
    # Before there was TimeUS, a GPS message's TimeMS was the time of the week, and T that of the log.
    logged={"TimeUS": _US, "T": _MS, "TimeMS": _MS},
    sampled={"SampleUS": _US},
    gnss_delays=("GPS1_DELAY_MS", "GPS_DELAY_MS"),
    switch="LOG_BITMASK",
    automatic_delay=120.0,  # the receiver's own, as ArduPilot has it for u-blox 7 and later
    trims=("AHRS_TRIM_X", "AHRS_TRIM_Y", "AHRS_TRIM_Z"),
)
