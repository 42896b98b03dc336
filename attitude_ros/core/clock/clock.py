"""Stamps in; the time that each sample stands for out.

A step near the usual one is used as it is. Any other is an outlier: its sample gets the usual period, and the
rest is a discontinuity, until a few regular steps show what it was. At the start the period itself is
unknown, so the first samples' times are provisional, and are revised once it is. The clock sees only steps,
never a time of day, so it holds in single precision.
"""

from ..maths.counts import increment
from ..maths.scalars import clamp
from ..status import BAD_STAMP
from .bursts import BURST_SHARE, Bursts
from .discontinuity import Discontinuity
from .rate import LONGEST_STEP, PERIOD_GAIN, SHORTEST_STEP, ArrivalTimer, Run
from .report import StampReport
from .startup import Startup

# With no usable stamp or arrival, samples wait this long for a burst to end, then get the commonest period.
_LONGEST_WAIT = 32  # samples
ASSUMED_PERIOD = 0.01  # s
_LONGEST_DT = 1.0  # s: the most that the filter integrates at once
# Loggers and USB hold a sample up by as much as this, and integrating across it does no harm.
_SHORTEST_GAP = 0.075  # s
_GAP_PERIODS = 2.5
_GAP_CYCLES = 1.5  # of the longest recent burst and pause
# This many steps confirm a jump or a new rate, so as many wrong stamps in a row do no harm.
_CONFIRMING_STEPS = 4
# After this many unusable steps in a row, it is not a stamp that is wrong but all of them.
UNUSABLE_STEPS = 8
# Steps closer than this may be the inside of a burst, until they have lasted too long for one.
_WIDEST_BURST_STEP = 0.006  # s
_LONGEST_BURST = 0.25  # s
# Stamps in whole seconds at 1 kHz make bursts of 1000. More than that are stamps that have stopped.
_LARGEST_BURST = 1100  # samples
# A recording is hardly played at less than this share of real time.
_SLOWEST_PLAYBACK = 0.1
# By then even bursts of uneven size have shown their period, and a revision would be about stale axes.
_REVISION_SPAN = 3.0  # s
_REVISION_CYCLES = 30


class Clock:
    def __init__(self) -> None:
        self.constant_dt: float = 0.0  # s; above 0 it times every sample, and the stamps are only watched
        self.period: float = 0.0  # s; 0 until it is known
        self.started: bool = False
        self.steady: bool = False  # nothing awaits confirmation, so the short paths are open
        self.tentative: bool = True  # the steps so far may yet prove to be the inside of a burst
        self.in_bursts: bool = False
        self.last_step: float = 0.0  # s, the last that was used as it was
        self.unusable_steps: int = 0  # in a row, that no IMU could have

        self.report: StampReport = StampReport()
        self.startup: Startup = Startup()
        self.discontinuity: Discontinuity = Discontinuity()
        self.bursts: Bursts = Bursts()
        self.arrivals: ArrivalTimer = ArrivalTimer()
        self.run: Run = Run()

    def reset(self) -> None:
        self.period, self.last_step, self.unusable_steps = 0.0, 0.0, 0
        self.started, self.steady, self.tentative, self.in_bursts = False, False, True, False
        self.report.reset()
        self.startup.reset()
        self.discontinuity.reset()
        self.discontinuity.forget_jumps()
        self.bursts.reset()
        self.arrivals.reset()
        self.run.reset()

    def take_trusted(self, dt: float) -> bool:
        """The short path for a step that the caller vouches for. If False, it goes to `take_irregular`."""
        if self.discontinuity.steps > 0 or not 0.0 <= dt <= _LONGEST_DT:
            return False
        if dt < SHORTEST_STEP:
            self.unusable_steps = increment(self.unusable_steps)
            if self.unusable_steps >= _LONGEST_WAIT:
                self.report.unusable, self.report.unusable_step = True, dt
        else:
            self.period, self.unusable_steps = dt, 0
        if not self.steady:
            self.started, self.steady, self.tentative = True, True, False
        return True

    def take_regular(self, step: float) -> bool:
        """The short path for an ordinary step between stamps. If False, it goes to `take_irregular`."""
        period = self.period
        if self.steady and BURST_SHARE * period < step < min(period + _SHORTEST_GAP, _LONGEST_DT):
            self._follow(step)
            return True
        return False

    def take_irregular(self, step: float, arrival_step: float) -> float:
        """The time that this sample stands for. `report` then says what else is to be done."""
        report, startup, pending, bursts = self.report, self.startup, self.discontinuity, self.bursts
        report.start_sample()
        if not self.started:
            self.started = True
            return 0.0
        if self.steady:
            self.run.reset()
        self.run.add(step)
        self.unusable_steps = 0 if SHORTEST_STEP <= step <= LONGEST_STEP else increment(self.unusable_steps)
        startup.provisional = startup.provisional and self._may_yet_revise()

        cycle_ended = self._watch_bursts(step)
        if self._is_outlier(step):
            dt = self._time_outlier(step, arrival_step)
        else:
            dt = self._time_in_burst(step) if self.in_bursts else self._time_by_stamp(step)
            pending.regular_steps = increment(pending.regular_steps) if pending.steps > 0 else 0
        dt = min(dt, _LONGEST_DT)
        if startup.provisional:
            startup.add(step, dt)
        untimed = self.period == 0.0 and self.arrivals.period < SHORTEST_STEP
        if self.in_bursts and cycle_ended:
            startup.revise(self.period, report)
        elif untimed and self.unusable_steps == _LONGEST_WAIT:
            startup.revise(ASSUMED_PERIOD, report)

        self._watch_rate()
        if pending.regular_steps >= _CONFIRMING_STEPS and self.period > 0.0:
            self._close_discontinuity(pending.steps >= UNUSABLE_STEPS)
        self.steady = not (self.tentative or pending.steps > 0 or bursts.short_steps > 0 or bursts.score > 0)
        return dt

    def is_jumping(self) -> bool:
        """True while a jump awaits confirmation, so that the latest samples may be of another attitude."""
        pending = self.discontinuity
        return self.period > 0.0 and pending.steps == 1 and abs(pending.excess) > self._tolerance()

    def _may_yet_revise(self) -> bool:
        if self.in_bursts:
            return self.startup.integrated < _REVISION_SPAN or self.bursts.cycles < _REVISION_CYCLES
        return self.tentative and self.startup.samples < 2 * _LARGEST_BURST

    def _tolerance(self) -> float:
        """Seconds by which a step may exceed the period without being a gap."""
        if not self.in_bursts:
            return max(_SHORTEST_GAP, _GAP_PERIODS * self.period)
        return _SHORTEST_GAP + _GAP_CYCLES * self.bursts.longest if self.bursts.cycles > 1 else LONGEST_STEP

    def _is_outlier(self, step: float) -> bool:
        if self.in_bursts:
            return not 0.0 <= step <= min(self.period + self._tolerance(), LONGEST_STEP)
        if self.unusable_steps > 0:
            return True
        if self.period == 0.0:
            return False
        # After a stall, the samples that were held up come close together, and make up its time.
        catching_up = self.discontinuity.excess > 0.0 and step < BURST_SHARE * self.period
        return catching_up or step > self.period + self._tolerance()

    def _time_by_stamp(self, step: float) -> float:
        if self.period > 0.0 and self.discontinuity.steps > 0:
            self.discontinuity.reversible += max(step - self.period, 0.0)
        self._follow(step)
        return step

    def _follow(self, step: float) -> None:
        """Move the period towards a step. One long step must not move it far."""
        self.period += min(step - self.period, self.period) * PERIOD_GAIN
        self.last_step = step
        self.discontinuity.calm += step

    def _time_outlier(self, step: float, arrival_step: float) -> float:
        report, pending, dt = self.report, self.discontinuity, self.period
        if self.period == 0.0 or self.unusable_steps >= UNUSABLE_STEPS:
            by_arrival = self.arrivals.step(arrival_step)
            if self.arrivals.period >= SHORTEST_STEP:
                dt = by_arrival
            elif self.period == 0.0 and self.unusable_steps > _LONGEST_WAIT:
                dt = ASSUMED_PERIOD
        if self.unusable_steps >= (UNUSABLE_STEPS if self.period > 0.0 else 2):
            report.unusable, report.unusable_step = True, step
        if pending.steps == 0:
            pending.reversible = max(self.last_step - self.period, 0.0) + 0.5 * self.period
        pending.add(step, arrival_step, dt)
        self.bursts.has_outlier = self.in_bursts
        report.status |= BAD_STAMP
        return dt

    def _time_in_burst(self, step: float) -> float:
        report, bursts, startup = self.report, self.bursts, self.startup
        if bursts.confirmed:
            report.status |= BAD_STAMP
            report.burst_samples = increment(max(report.burst_samples, startup.samples))
            report.burst_span = bursts.longest
        if startup.provisional and bursts.cycles == 1:
            # One cycle may mislead, so run no further ahead of the stamps than it was long.
            return max(min(self.period, startup.stamped + step + bursts.longest - startup.integrated), 0.0)
        return self.period

    def _watch_bursts(self, step: float) -> bool:
        """Start or stop spreading the samples evenly. True if this step ends a cycle."""
        bursts = self.bursts
        if not 0.0 <= step <= LONGEST_STEP or (self.in_bursts and self._is_outlier(step)):
            if not self.in_bursts:
                bursts.reset()
            elif not bursts.confirmed and step < 0.0:
                self._leave_bursts()
            return False
        short = _WIDEST_BURST_STEP if self.tentative and not self.in_bursts else BURST_SHARE * self.period
        cycle_ended = bursts.observe(step, short)
        if self.in_bursts and (bursts.score == 0 or bursts.short_steps > _LARGEST_BURST):
            self._leave_bursts()
        elif cycle_ended and not self.in_bursts and self._bursts_are_likely():
            self._enter_bursts()
        if self.in_bursts:
            self.period = bursts.period
            self.tentative = self.tentative and not bursts.confirmed
        return cycle_ended

    def _bursts_are_likely(self) -> bool:
        """While times are provisional, a mistake can be undone, so less than confirmation will do."""
        bursts = self.bursts
        # Stamps that start to run after standing still look like a burst, but one too fast for the arrivals.
        plausible = bursts.period > max(SHORTEST_STEP, _SLOWEST_PLAYBACK * self.arrivals.period)
        hinted = self.discontinuity.steps > 0 or bursts.score >= _CONFIRMING_STEPS
        return bursts.confirmed or (self.tentative and plausible and hinted)

    def _enter_bursts(self) -> None:
        """The bursts explain the outliers so far."""
        report, pending = self.report, self.discontinuity
        self.in_bursts, report.unusable = True, False
        if pending.steps > 0:
            report.correction = 0.0 if self.startup.provisional else clamp(pending.excess, _LONGEST_DT)
            pending.close_as_wrong_stamps(report)

    def _leave_bursts(self) -> None:
        """If they were never confirmed they were no bursts, and the period is unknown again."""
        self.period = 0.0 if self.tentative else self.period
        self.in_bursts = False
        self.bursts.reset()

    def _watch_rate(self) -> None:
        """Take up the rate of the latest steps: the first one, or one that the stamps have changed to."""
        run, pending = self.run, self.discontinuity
        if run.count < _CONFIRMING_STEPS:
            return
        period = run.span / run.count
        no_burst = run.span >= _LONGEST_BURST or (period >= _WIDEST_BURST_STEP and not self.in_bursts)
        if no_burst and self.tentative and self.in_bursts:
            self._leave_bursts()
        if self.period == 0.0:
            if no_burst or self.bursts.score == 0:
                self._take_first_period(period)
        elif no_burst and not BURST_SHARE * self.period < period < self.period + self._tolerance():
            self._leave_bursts()
            self.period = period
            self.report.correction = pending.excess if 0.0 < pending.excess < 2.0 * run.span else 0.0
            pending.reset()
        if no_burst:
            self.tentative = False

    def _take_first_period(self, period: float) -> None:
        """Go back over the provisional steps, now that there is a period to compare them with."""
        pending, startup = self.discontinuity, self.startup
        self.period = period
        tolerance = self._tolerance()
        even = startup.widest_step <= period + tolerance
        if pending.steps == 0 and even and abs(startup.stamped - startup.integrated) <= period:
            return
        startup.revise(period, self.report)
        pending.excess = startup.stamped - startup.integrated
        # If the first step alone is off, nothing speaks for the first stamp.
        if not startup.provisional or abs(pending.excess - startup.first_step) <= tolerance:
            pending.close_as_wrong_stamps(self.report)
        else:
            # Stamps that have not gone back since the first can only have stood still.
            self._close_discontinuity(pending.steps >= UNUSABLE_STEPS or startup.stamped >= 0.0)

    def _close_discontinuity(self, stood_still: bool) -> None:
        pending, tolerance = self.discontinuity, self._tolerance()
        # Stamps that stood still and then went on from there have fallen behind, but did not jump.
        behind = stood_still and pending.excess < -tolerance
        if behind or (self.in_bursts and abs(pending.excess) <= tolerance):
            pending.close_as_wrong_stamps(self.report)
        else:
            pending.close(tolerance, self.report)
