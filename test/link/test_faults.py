"""Faults that a board has no time to look for, and that the host finds in its raw samples."""

from dataclasses import replace

import numpy as np
import pytest

from attitude_ros.core.status import MAG_DISTURBED
from attitude_ros.estimation.estimate import estimate_samples
from attitude_ros.link.decoder import Decoder, Sample
from attitude_ros.link.faults import Faults
from attitude_ros.simulation import simulator
from test.rigs.faults import CASES, add, noisy, scale, still, wave

TUMBLE = simulator.simulate(simulator.tumble(), 30, sensor=simulator.CONSUMER, mag=True)


def findings(samples, status=0, decoder=None):
    faults = Faults(decoder or Decoder())
    fields = [None] * len(samples) if samples.mag is None else map(tuple, samples.mag.tolist())
    columns = (column.tolist() for column in (samples.stamp_ns, samples.gyro, samples.accel))
    for time_ns, gyro, accel, mag in zip(*columns, fields, strict=True):
        faults.add(
            Sample(1, time_ns, tuple(gyro), tuple(accel), mag, (1, 0, 0, 0), (0,) * 9, status, flags=1)
        )
    return list(faults.findings())


def test_a_sound_board_has_no_finding():
    assert findings(TUMBLE) == []


def test_a_magnetometer_that_is_soldered_on_another_way_round_gets_its_remap_and_the_command():
    (finding,) = findings(replace(TUMBLE, mag=TUMBLE.mag[:, [1, 0, 2]] * (1, 1, -1)))
    assert finding.code == "axes"
    assert "y,x,-z" in finding.message
    assert "attitude flash --set" in finding.message


@pytest.mark.parametrize("case", [case for case in CASES if case.codes and not case.settings], ids=str)
def test_a_board_gets_the_findings_of_the_table(case):
    assert [finding.code for finding in findings(case.samples)] == case.codes.split()


NEED_CALIBRATION = {
    "gyro_bias": lambda: add(noisy(still(30)), "gyro", np.s_[:], (0.2, -0.15, 0.1)),
    "accel_scale": lambda: scale(noisy(still(15)), "accel", 1.1),
    "hard_iron": lambda: add(noisy(wave(60, mag=True)), "mag", np.s_[:], (25e-6, -18e-6, 30e-6)),
}


@pytest.mark.parametrize("code", NEED_CALIBRATION)
def test_an_uncalibrated_board_gets_the_nodes_finding_and_the_command_that_cures_it(code):
    samples = NEED_CALIBRATION[code]()
    # A board shows this bit while it learns its iron.
    (finding,), (nodes,) = findings(samples, MAG_DISTURBED), estimate_samples(samples).findings
    assert finding.code == nodes.code == code
    assert finding.message.startswith(nodes.message)
    assert "attitude flash --calibration" in finding.message


def test_frames_that_were_lost_are_one_gap_with_the_links_own_count():
    decoder = Decoder()
    decoder.lost_frames = 30
    found = findings(noisy(still(4))[np.r_[:200, 230:400]], decoder=decoder)
    assert [(finding.code, finding.count) for finding in found] == [("gap", 30)]
