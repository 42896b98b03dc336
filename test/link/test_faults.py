"""Faults that a board has no time to look for, and that the host finds in its raw samples."""

from attitude_ros.link.decoder import Decoder, Sample
from attitude_ros.link.faults import Faults
from attitude_ros.simulation import simulator

TUMBLE = simulator.simulate(simulator.tumble(), 30, sensor=simulator.CONSUMER, mag=True)


def findings(mag):
    faults = Faults(Decoder())
    columns = (column.tolist() for column in (TUMBLE.stamp_ns, TUMBLE.gyro, TUMBLE.accel, mag))
    for time_ns, *readings in zip(*columns, strict=True):
        faults.add(Sample(1, time_ns, *map(tuple, readings), (1, 0, 0, 0), (0,) * 9, status=0, flags=1))
    return list(faults.findings())


def test_a_sound_board_has_no_finding():
    assert findings(TUMBLE.mag) == []


def test_a_magnetometer_that_is_soldered_on_another_way_round_gets_its_remap_and_the_command():
    (finding,) = findings(TUMBLE.mag[:, [1, 0, 2]] * (1, 1, -1))
    assert finding.code == "axes"
    assert "y,x,-z" in finding.message
    assert "attitude flash --set" in finding.message
