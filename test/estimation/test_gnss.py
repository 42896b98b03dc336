"""A GNSS velocity holds tilt, and gives yaw with no compass. `python -m bench.gnss` has more seeds."""

import pytest

from test.rigs import gnss

CASES = [
    *(
        ("car", receiver)
        for receiver in ("clean", "0.3 s late, stated", "0.3 s late, not stated", "20 s outage")
    ),
    *(("glider", receiver) for receiver in ("clean", "20 s outage")),
]


@pytest.mark.parametrize(("vehicle", "receiver"), CASES)
def test_a_vehicle_holds_half_a_degree_of_tilt_and_three_of_yaw(vehicle, receiver):
    for seed in range(3):
        tilt, yaw = gnss.errors(vehicle, gnss.RECEIVERS[receiver], seed)
        assert tilt < gnss.TILT_LIMIT
        assert yaw < gnss.YAW_LIMIT
