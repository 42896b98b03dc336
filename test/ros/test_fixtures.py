import numpy as np

from attitude_ros.samples import Samples
from test.rigs.fixtures import FIXTURES, TOLERANCE_DEG
from test.rigs.ros.filter_node import attitudes, stamp_of

EPOCH_NS = 1_700_000_000_123_456_789


def test_every_fixture_gives_its_closed_form_over_dds_with_one_output_for_each_input(start):
    node = start()
    for fixture in FIXTURES:
        stamps = EPOCH_NS + np.round(fixture.t * 1e9).astype(np.int64)
        outputs = node.send(Samples(stamps, fixture.gyro, fixture.accel, mag=fixture.mag))
        assert [stamp_of(message) for message in outputs] == stamps.tolist(), fixture
        assert fixture.error_deg(attitudes(outputs)) < TOLERANCE_DEG, fixture
        assert node.trigger("reset").success
    assert node.process.stop() == 0
