"""North from elsewhere: a heading such as two antennas or motion capture give, or else GNSS velocity's."""

from ..maths.scalars import follow, square, wrap_angle
from ..maths.schedule import Schedule

LONGEST_SILENCE = 5.0  # s after which an outside heading gives way to the compass
# A heading that is this far off for this long has jumped, as when a map is matched anew.
_JUMP = 0.15  # rad
_LONGEST_DISAGREEMENT = 1.5  # s


class Outside:
    """Its values are turns from tilt's frame, like the heading filter's own offset."""

    def __init__(self) -> None:
        self.weight: float = 0.0  # the sum of 1 / sigma² over this block's headings
        self.value: float = 0.0  # their weighted mean, rad
        self.silence: float = 0.0  # s since the last of them
        self.disagreement: float = 0.0  # s for which they have been far from the estimate
        self.followed: bool = False  # there has been one within LONGEST_SILENCE
        self.course_used: bool = False  # a GNSS velocity has been observed
        # Of the block that has just ended.
        self.given: bool = False
        self.by_course: bool = False
        self.variance: float = 0.0  # rad²
        self.misfit: float = 0.0  # the running mean of the squared residual

    def restart(self) -> None:
        self.weight, self.silence, self.misfit, self.value = 0.0, 0.0, 0.0, 0.0
        self.followed, self.course_used, self.given, self.disagreement = False, False, False, 0.0

    def take(self, value: float, sigma: float) -> None:
        weight = 1.0 / (sigma * sigma)
        self.weight += weight
        self.value = wrap_angle(self.value + wrap_angle(value - self.value) * weight / self.weight)

    def has_jumped(self, offset: float, seconds: float) -> bool:
        """Ask once a block. If it has, the next heading must be taken as it is."""
        far = self.disagreement > 0.0
        if self.weight > 0.0:
            far = square(wrap_angle(self.value - offset)) > square(_JUMP) + 25.0 / self.weight
        self.disagreement = self.disagreement + seconds if far and self.followed else 0.0
        jumped = self.weight > 0.0 and self.disagreement > _LONGEST_DISAGREEMENT
        if jumped:
            self.followed, self.disagreement = False, 0.0
        return jumped

    def describe(self, schedule: Schedule, offset: float, variance: float, seconds: float) -> None:
        if not self.given:
            for _ in range(6):
                schedule.add(0.0)
            return
        misfit = square(wrap_angle(self.value - offset))
        self.misfit = follow(self.misfit, misfit, seconds, 1.0)
        schedule.add(1.0)
        schedule.add(1.0 if self.by_course else 0.0)
        schedule.add_power(misfit)
        schedule.add_power(self.misfit)
        schedule.add_power(self.variance)
        schedule.add_power(variance)
