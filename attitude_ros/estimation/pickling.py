"""What a pickled `AttitudeFilter` holds, and how every later release reads it.

Version 2 is a dict of plain values, so the only class that it names is the filter's own. Version 1 is a pair:
the core's fields, and the filter's attributes. It also names `settings.Settings` and
`calibration.Calibration`, which must therefore stay importable from this package.
"""

from typing import Any

from ..core.status import NO_TILT
from ..errors import InputError
from ..native import Engine
from .configure import configure
from .settings import Settings

VERSION = 2

# The parts of the core that time the samples and count the findings. Each of their fields is carried over
# to a core that still has it, so a field whose meaning changes needs a new name.
_CARRIED = ("clock.", "retiming.", "intake.", "monitor.")

# Version 1's paths, and version 2's.
_RENAMED = {
    "arrears.rates": "retiming.rate_sum",
    "arrears.turned": "retiming.turned",
    "arrears.before": "retiming.rate_before",
    "arrears.after": "retiming.rate_after",
    "clock.calm": "clock.steady",
    "clock.young": "clock.tentative",
    "clock.unusable": "clock.unusable_steps",
    "clock.status": "clock.report.status",
    "clock.blind": "clock.report.unusable",
    "clock.blind_step": "clock.report.unusable_step",
    "clock.burst_samples": "clock.report.burst_samples",
    "clock.burst_span": "clock.report.burst_span",
    "clock.bursts.crowd": "clock.bursts.short_steps",
    "clock.bursts.crowd_span": "clock.bursts.short_span",
    "clock.bursts.crowded_cycles": "clock.bursts.count",
    "clock.bursts.spoilt": "clock.bursts.has_outlier",
    "clock.bursts.proven": "clock.bursts.confirmed",
    "clock.doubt.steps": "clock.discontinuity.steps",
    "clock.doubt.regular": "clock.discontinuity.regular_steps",
    "clock.doubt.seconds": "clock.discontinuity.excess",
    "clock.doubt.returnable": "clock.discontinuity.reversible",
    "clock.doubt.witness": "clock.discontinuity.arrival_step",
    "clock.doubt.missed": "clock.report.unseen",
    "clock.doubt.owed": "clock.report.correction",
    "clock.doubt": "clock.report",
    "clock.ledger.open": "clock.startup.provisional",
    "clock.ledger.taken": "clock.startup.samples",
    "clock.ledger.given": "clock.startup.integrated",
    "clock.ledger.revised": "clock.report.revised_period",
    "clock.ledger": "clock.startup",
    "clock.pace": "clock.arrivals",
    "intake.mag_failure": "intake.mag_failing_time",
    "monitor.force": "monitor.force_sum",
    "monitor.shown": "monitor.flags",
    "monitor.gravity.credit": "monitor.gravity.evidence",
    "monitor.disturbed": "monitor.field.disturbed",
}
# And the names of fields in the classes that the monitor holds several of.
_RENAMED_IN_MONITOR = {
    "habit": "usual_repeats",
    "linked": "continuous",
    "pause": "hold_off",
    "spells": "count",
}

# Version 2's first paths, and today's.
_MOVED = {
    "monitor.gravity": "intake.gravity",
    "monitor.mag_freeze": "intake.mag_freeze",
    "monitor.span": "intake.window.open_span",
    "monitor.count": "intake.window.open_count",
    "monitor.turn": "intake.window.gyro_sum",
    "monitor.force_sum": "intake.window.force_sum",
    "monitor.power": "intake.window.power_sum",
    "monitor.rate": "intake.window.rate",
    "monitor.last_turn": "monitor.turn",
}

State = dict[str, Any]


def state_of(engine: Engine) -> State:
    """All of a filter, and beside it the estimate in a form that no change to the core affects."""
    return _state(engine._fields(), vars(engine))


def restore(engine: Engine, state: State | tuple[State, State]) -> None:
    """Fill a filter that has just been allocated: exactly if the core is the same, or else in part."""
    unversioned = isinstance(state, tuple)
    if isinstance(state, tuple):
        core, attributes = state
        state = _state({renamed(path): value for path, value in core.items()}, attributes)
    if state["version"] > VERSION:
        raise InputError(
            f"This filter was pickled by a newer attitude_ros, in version {state['version']} of the format, "
            f"and this one reads up to version {VERSION}. Upgrade attitude_ros."
        )
    settings = _settings_from(state["settings"])
    vars(engine).update(state["attributes"], _settings=settings)
    stored, layout = state["core"], _layout(engine._fields())
    if not unversioned and _layout(stored) == layout:
        engine._set_fields(stored)
        return

    configure(engine, settings)
    engine.reset()
    stored = {moved(path): value for path, value in stored.items()}
    fitting = _layout(stored).items() & layout.items()
    engine._set_fields({path: stored[path] for path, _ in fitting if path.startswith(_CARRIED)})
    _restore_estimate(engine, **state["estimate"])


def renamed(path: str) -> str:
    """Where version 2 first kept a field of version 1."""
    path = _translated(path, _RENAMED)
    part, _, name = path.rpartition(".")
    return f"{part}.{_RENAMED_IN_MONITOR.get(name, name)}" if path.startswith("monitor.") else path


def moved(path: str) -> str:
    """Where today's core keeps a field of an earlier core of version 2."""
    return _translated(path, _MOVED)


def _translated(path: str, table: dict[str, str]) -> str:
    """The first entry that fits is taken: that of a field, or of a part with all its fields."""
    old = next((old for old in table if f"{path}.".startswith(f"{old}.")), None)
    return path if old is None else table[old] + path.removeprefix(old)


def _state(core: State, attributes: State) -> State:
    others = dict(attributes)
    settings = dict(vars(others.pop("_settings")))
    if calibration := settings["calibration"]:
        settings["calibration"] = {name: array.tolist() for name, array in vars(calibration).items()}
    return {
        "version": VERSION,
        "settings": settings,
        "estimate": _estimate_in(core),
        "core": core,
        "attributes": others,
    }


def _settings_from(values: State) -> Settings:
    if values["calibration"] is None:
        return Settings.checked(**values)
    from ..calibration.file import Calibration

    return Settings.checked(**values | {"calibration": Calibration(**values["calibration"])})


def _estimate_in(core: State) -> State:
    """Version 1 has these fields under these names, as today's core has, but for the hard iron."""
    return {
        "wxyz": None if core["status"] & NO_TILT else core["filter.wxyz"],
        "gyro_bias": core["filter.gyro_bias"],
        "accel_bias": core["filter.accel_bias"],
        "hard_iron": core.get("filter.hard_iron"),
    }


def _restore_estimate(
    engine: Engine,
    wxyz: list[float] | None,
    gyro_bias: list[float],
    accel_bias: list[float],
    hard_iron: list[float] | None = None,
) -> None:
    if any(gyro_bias + accel_bias):  # zeros were never learnt, and must not be trusted as if they were
        engine._core.filter.restore_biases(*gyro_bias, *accel_bias)
    if hard_iron and any(hard_iron):
        engine._core.filter.restore_iron(*hard_iron)
    if wxyz is not None:
        engine._core.filter.restore_attitude(*wxyz)
    engine._core.status = engine._core.filter.status


def _layout(core: State) -> dict[str, int | None]:
    """Each array's length, and None for each number."""
    return {path: len(value) if isinstance(value, list) else None for path, value in core.items()}
