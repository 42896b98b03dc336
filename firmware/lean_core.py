"""Imports the core for a board that interprets it, in as little heap and stack as it can.

Such a board is given no aid, times its own samples, and has no time to watch them for faults. So stand-ins
take the place of that code. Free heap is speed too: the less there is, the more often it must be collected.
"""

import gc
import sys

from attitude_ros.core.maths.floats import zeros

from .weight_tables import tables_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from attitude_ros.core.tracker import Tracker

_CORE = "attitude_ros.core."
# A Pico would fall behind 100 Hz if it corrected as often as the reduced filter does elsewhere.
_PERIOD = 0.7973  # s
# Loading these takes several times the room of their tables. So they come first, while the heap is empty.
_WEIGHTS = ("tilt.weights", "heading.weights")
# An import within an import takes stack, of which a Pico has 8 kB. Each of these needs the one before it.
_LAYERS = (
    "tilt.model",
    "tilt.tilt",
    "yaw.yaw",
    "heading.compass",
    "heading.heading",
    "stages",
    "filter",
    "intake.intake",
    "tracker",
)


class _Absent:
    """A part that is never given anything: its numbers are zero, and its methods do nothing."""

    clipped = enabled = frozen = given = kept = known = turning = unseen = False
    believed = True
    constant_dt = freshness = open_weight = silence = value = weight = 0.0
    scale = 1.0  # of gravity
    status = 0

    def __init__(self) -> None:
        self.aid = self.trust = self
        self.forward = zeros(3)

    def take_trusted(self, dt: float) -> bool:
        """As a clock, it takes every step as it is."""
        return True

    def __getattr__(self, name: str) -> "Any":
        return _nothing


def _nothing(*arguments: object) -> None:
    pass


class _Module:
    """Serves `from … import` in a module's place."""

    def __init__(self, names: "dict[str, Any]") -> None:
        for name, value in names.items():
            setattr(self, name, value)


_STAND_INS: "dict[str, dict[str, Any]]" = {
    "health.monitor": {"Monitor": _Absent},
    "clock.clock": {"Clock": _Absent},
    "clock.retiming": {"Retiming": _Absent},
    "intake.clipping": {"GyroRange": _Absent, "LOWEST_RANGE": 0.0},
    "intake.frozen": {"FreezeCheck": _Absent},
    "intake.gravity": {"GravityCheck": _Absent},
    "intake.wild": {"WildSamples": _Absent, "LEAST_JUMP": 0.0},
    "intake.window": {"Window": _Absent},
    "tilt.history": {"History": _Absent, "OLDEST_AGE": 0.0},
    "tilt.readings": {"Readings": _Absent},
    "tilt.speed": {"Speed": _Absent},
    "tilt.velocity": {"Velocity": _Absent},
    "yaw.wheels": {"Wheels": _Absent, "PER_METRE_VARIANCE": 0.0, "TURN_SCALE_VARIANCE": 0.0},
    "heading.travel": {"Travel": _Absent},
    "heading.outside": {"Outside": _Absent},
    "heading.course": {"Course": _Absent},
    "heading.mismatch": {"Mismatch": _Absent},
    "tracing": {"write_tail": _nothing},
}
# These methods do nothing instead, which frees their code. Only the first two are ever called.
_EMPTIED = {
    "intake.intake.Intake": "mend_gyro watch_accel judge true_yaw _mend_jump",
    "tracker.Tracker": (
        "update_stamped update_late_speed update_late_heading update_yaw_rate update_velocity _takes_aid "
        "_judge_window _before_irregular _after_irregular _allow_for_gap"
    ),
    "filter.Filter": (
        "set_mount restore_attitude update_speed update_velocity update_yaw_rate update_heading correct"
    ),
    "tilt.tilt.Tilt": "observe_speed observe_slip observe_velocity _describe_aids _propagate_aids",
    "heading.heading.Heading": "_choose_course _retake _observe",
}


def new_tracker() -> "Tracker":
    """A tracker for `update` and `update_mag` alone, whose `monitor.enabled` must stay false."""
    modules: dict[str, Any] = sys.modules
    if _CORE + "tracker" not in modules:
        try:
            for name, names in _STAND_INS.items():
                modules[_CORE + name] = _Module(names)
            for name in _WEIGHTS:
                gc.collect()
                modules[_CORE + name] = _Module(tables_of(_CORE + name))
            for name in _LAYERS:
                gc.collect()
                __import__(_CORE + name)
            modules[_CORE + "filter"].REDUCED_PERIOD = _PERIOD
            _forget_weights()
            _empty_methods()
            _speed_up()
        finally:
            for name in _STAND_INS:
                modules.pop(_CORE + name, None)
    gc.collect()
    tracker: Tracker = modules[_CORE + "tracker"].Tracker()
    return tracker


def _forget_weights() -> None:
    """Those who use a table have imported it by now."""
    for name in list(sys.modules):
        package, _, module = name.rpartition(".")
        if name.startswith(_CORE) and module == "weights":
            del sys.modules[name]
            if name[len(_CORE) :] not in _WEIGHTS:
                delattr(sys.modules[package], module)


def _empty_methods() -> None:
    for path, names in _EMPTIED.items():
        module, _, owner = path.rpartition(".")
        for name in names.split():
            setattr(getattr(sys.modules[_CORE + module], owner), name, _nothing)


def _speed_up() -> None:
    if 1.0 + 1e-10 > 1.0:  # the core's arrays hold doubles
        return
    try:
        from . import fast_loops
    except SyntaxError:  # this MicroPython was built without the viper emitter
        return
    fast_loops.install()
