"""The core as a board interprets it, against the core as it is written."""

import numpy as np
import pytest

from attitude_ros.core.heading import weights as heading_weights
from attitude_ros.core.tilt import weights as tilt_weights
from attitude_ros.core.tracker import Tracker
from attitude_ros.link import install
from attitude_ros.simulation import simulator
from test.rigs.fixtures import angle_deg


def follow(tracker, rows):
    tracker.filter.reduced, tracker.monitor.enabled = True, False
    tracker.reset()
    tracker.filter.output.period = 0.7973  # a board corrects less often
    for row in rows:
        tracker.update(0.02, *row[:6])
        tracker.update_mag(*row[6:])
        yield [*tracker.filter.wxyz, tracker.filter.attitude_covariance[0], tracker.status]


def follow_on_board(rows, fast):
    from attitude_ros.lean_core import new_tracker

    from attitude_ros.core.maths import floats

    if fast:
        floats._TYPECODE = "f"
        from attitude_ros import fast_loops

        fast_loops.install()
    tracker, results = new_tracker(), []
    tracker.filter.reduced = True
    tracker.reset()
    for row in rows:
        tracker.update(0.02, *row[:6])
        tracker.update_mag(*row[6:])
        results.append(list(tracker.filter.wxyz) + [tracker.filter.attitude_covariance[0], tracker.status])  # noqa: RUF005
    return results


@pytest.mark.parametrize(("fast", "degrees"), [(False, 1e-4), (True, 0.05)], ids=["stand-ins", "fast loops"])
def test_it_gives_what_the_whole_core_gives(board, fast, degrees):
    motion = simulator.with_pauses(simulator.tumble(), 2, 4)
    samples = simulator.simulate(motion, seconds=10, rate=50, sensor=simulator.CONSUMER, mag=True)
    rows = np.hstack([samples.gyro, samples.accel, samples.mag])
    rows[200:240, 0] = rows[300, 3] = 1e4  # beyond any sensor
    expected = np.array(list(follow(Tracker(), rows.tolist())))
    results = np.array(board(follow_on_board, rows.tolist(), fast))
    assert angle_deg(results[:, :4], expected[:, :4]).max() < degrees
    assert results[:, 4] == pytest.approx(expected[:, 4], rel=0.01)
    assert np.array_equal(results[:, 5], expected[:, 5])


@pytest.mark.parametrize("precompiled", [False, True], ids=["source", "bytecode"])
@pytest.mark.parametrize("module", [tilt_weights, heading_weights], ids=["tilt", "heading"])
def test_the_tables_are_the_modules_and_the_module_is_not_kept(board, module, precompiled):
    def run(name):
        import sys

        from attitude_ros.weight_tables import tables_of

        return {key: list(values) for key, values in tables_of(name).items()}, name in sys.modules

    if precompiled:
        source = board.root / "lib" / f"{module.__name__.replace('.', '/')}.py"
        source.with_suffix(".mpy").write_bytes(install._bytecode(source, source.name))
        source.unlink()
    tables, kept = board(run, module.__name__)
    assert not kept
    assert tables == {"WEIGHTS": pytest.approx(list(module.WEIGHTS))}
