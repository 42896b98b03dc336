"""The fixtures in test/fixtures: small inputs with closed-form answers, for every port of the filter.

    @pytest.mark.parametrize("fixture", FIXTURES, ids=str)
    def test_port_gives_the_closed_form(fixture):
        assert fixture.error_deg(run(fixture.t, fixture.gyro, fixture.accel, fixture.mag)) < TOLERANCE_DEG

A file has one header line, then rows of t, gyro (3), accel (3), mag (3) and the true wxyz, in SI units,
100 to the second. A gyro value is the mean rate over the step that ends at its row.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

FOLDER = Path(__file__).resolve().parents[1] / "fixtures"
STEP = 0.01  # s
# The inputs are exact, so this only has to hold single precision and the filter's own discretisation.
TOLERANCE_DEG = 0.1
# Every other file starts at yaw 0, so its truth holds with and without the magnetometer.
_NEEDS_MAG = ("rest_northwest",)


@dataclass(frozen=True, eq=False)
class Fixture:
    path: Path
    t: NDArray[np.float64]
    gyro: NDArray[np.float64]
    accel: NDArray[np.float64]
    mag: NDArray[np.float64] | None
    wxyz: NDArray[np.float64]

    @property
    def axes(self) -> int:
        return 6 if self.mag is None else 9

    def __str__(self) -> str:
        return f"{self.path.stem}-{self.axes}"

    def error_deg(self, wxyz: ArrayLike) -> float:
        """The largest angle between the truth and `wxyz`, which has one attitude for each row."""
        assert np.shape(wxyz) == self.wxyz.shape, f"{np.shape(wxyz)} attitudes for {len(self.t)} rows"
        return float(np.max(angle_deg(wxyz, self.wxyz)))


def angle_deg(a: ArrayLike, b: ArrayLike) -> NDArray[np.float64]:
    """The angle between unit quaternions. It uses their chord, so one that is not unit shows as an error."""
    chord = np.minimum(np.linalg.norm(np.subtract(a, b), axis=-1), np.linalg.norm(np.add(a, b), axis=-1))
    return np.asarray(np.degrees(4.0 * np.arcsin(np.minimum(chord / 2.0, 1.0))))


def load(name: str, axes: int = 9) -> Fixture:
    path = FOLDER / f"{name}.csv"
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    rows.flags.writeable = False
    mag = rows[:, 7:10] if axes == 9 else None
    return Fixture(path, rows[:, 0], rows[:, 1:4], rows[:, 4:7], mag, rows[:, 10:14])


FIXTURES = [
    load(path.stem, axes)
    for path in sorted(FOLDER.glob("*.csv"))
    for axes in ((9,) if path.stem in _NEEDS_MAG else (6, 9))
]
