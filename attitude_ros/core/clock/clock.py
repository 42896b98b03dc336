"""Stamps in; the time that each sample stands for out.

A step near the usual one is believed. Any other is odd: its sample gets the usual period, and the rest is in
doubt until a few regular steps settle it. At the start the period itself is unknown, so the first samples'
times are provisional, and are revised once it is. The clock sees only steps, never a time of day, so it holds
in single precision.
"""

from ..intake.intake import tally
from ..status import BAD_STAMP
from .arrears import Ledger
from .bursts import CROWDED_SHARE, Bursts
from .doubt import Doubt
from .rate import LONGEST_STEP, PERIOD_GAIN, SHORTEST_STEP, Pace, Run

# With no usable stamp or arrival, samples wait this long for a burst to end, then get the commonest period.
_PATIENCE = 32  # samples
ASSUMED_PERIOD = 0.01  # s
# Loggers and USB hold a sample up by as much as this, and integrating across it does no harm.
_SHORTEST_GAP = 0.075  # s
_GAP_PERIODS = 2.5
# This many steps confirm a jump or a new rate, so as many wrong stamps in a row do no harm.
_CONFIRMING_STEPS = 4
# After this many unusable steps in a row, it is not a stamp that is wrong but all of them.
BLIND_STEPS = 8
# Steps closer than this may be the inside of a burst, until they have lasted too long for one.
_WIDEST_CROWD = 0.006  # s
_LONGEST_CROWD = 0.25  # s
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
        self.status: int = 0

        self.started: bool = False
        self.calm: bool = False  # nothing is in doubt, so the short path is open
        self.young: bool = True  # the steps so far may yet prove to be the inside of a burst
        self.in_bursts: bool = False
        self.last_step: float = 0.0  # s, the last that was believed
        self.unusable: int = 0  # steps in a row that no IMU could have

        # What the host reports, beside the counts in `doubt`.
        self.blind: bool = False  # there have been `BLIND_STEPS` unusable steps in a row
        self.blind_step: float = 0.0  # s, the last of them
        self.burst_samples: int = 0
        self.burst_span: float = 0.0  # s

        self.ledger: Ledger = Ledger()
        self.doubt: Doubt = Doubt()
        self.bursts: Bursts = Bursts()
        self.pace: Pace = Pace()
        self.run: Run = Run()

    def reset(self) -> None:
        self.period, self.last_step, self.unusable, self.burst_samples = 0.0, 0.0, 0, 0
        self.started, self.calm, self.in_bursts, self.blind = False, False, False, False
        self.young = True
        self.ledger.reset()
        self.doubt.reset()
        self.bursts.reset()
        self.pace.reset()
        self.run.reset()

    def accepts(self, dt: float) -> bool:
        """The short path for a step that the caller vouches for. If False, it goes to `judge`."""
        if self.doubt.steps > 0 or not 0.0 <= dt <= 1.0:
            return False
        if dt < SHORTEST_STEP:
            self.unusable = tally(self.unusable)
            if self.unusable >= _PATIENCE:
                self.blind, self.blind_step = True, dt
        else:
            self.period, self.unusable = dt, 0
        if not self.calm:
            self.started, self.calm, self.young = True, True, False
        return True

    def believes(self, step: float) -> bool:
        """The short path: True if the step is an ordinary one. Any other goes to `judge`."""
        period = self.period
        if self.calm and CROWDED_SHARE * period < step < min(period + _SHORTEST_GAP, 1.0):
            self._follow(step)
            return True
        return False

    def judge(self, step: float, arrival_step: float) -> float:
        """The time that this sample stands for. `status`, `doubt` and `ledger` then hold the verdict."""
        doubt, ledger = self.doubt, self.ledger
        doubt.clear_verdict()
        self.status, ledger.revised = 0, 0.0
        if not self.started:
            self.started = True
            return 0.0
        if self.calm:
            self.run.reset()
        self.run.add(step)
        self.unusable = 0 if SHORTEST_STEP <= step <= LONGEST_STEP else tally(self.unusable)
        if ledger.open:
            settling = ledger.given < _REVISION_SPAN or self.bursts.cycles < _REVISION_CYCLES
            waiting = self.young and ledger.taken < 2 * _LARGEST_BURST
            ledger.open = settling if self.in_bursts else waiting

        cycle_ended = self._watch_bursts(step)
        if self._is_odd(step):
            dt = self._stand_in(step, arrival_step)
        else:
            dt = self._even_out(step) if self.in_bursts else self._believe(step)
            doubt.regular = tally(doubt.regular) if doubt.steps > 0 else 0
        dt = min(dt, 1.0)
        if ledger.open:
            ledger.book(step, dt)
        if self.in_bursts and cycle_ended:
            ledger.revise(self.period)
        elif self.period == 0.0 and self.unusable == _PATIENCE and self.pace.period < SHORTEST_STEP:
            ledger.revise(ASSUMED_PERIOD)

        self._watch_rate()
        if doubt.regular >= _CONFIRMING_STEPS and self.period > 0.0:
            self._resolve()
        self.status |= doubt.status
        self.calm = not (self.young or doubt.steps > 0 or self.bursts.crowd > 0 or self.bursts.score > 0)
        return dt

    def is_jumping(self) -> bool:
        """True while a jump awaits confirmation, so that the latest samples may be of another attitude."""
        doubt = self.doubt
        return self.period > 0.0 and doubt.steps == 1 and abs(doubt.seconds) > self._tolerance()

    def _tolerance(self) -> float:
        """Seconds by which a step may exceed the period without being a gap."""
        if not self.in_bursts:
            return max(_SHORTEST_GAP, _GAP_PERIODS * self.period)
        return _SHORTEST_GAP + 1.5 * self.bursts.longest if self.bursts.cycles > 1 else LONGEST_STEP

    def _is_odd(self, step: float) -> bool:
        if self.in_bursts:
            return not 0.0 <= step <= min(self.period + self._tolerance(), LONGEST_STEP)
        if self.unusable > 0:
            return True
        if self.period == 0.0:
            return False
        # After a stall, the samples that were held up come crowded, and repay its time.
        repaying = self.doubt.seconds > 0.0 and step < CROWDED_SHARE * self.period
        return repaying or step > self.period + self._tolerance()

    def _believe(self, step: float) -> float:
        if self.period > 0.0 and self.doubt.steps > 0:
            self.doubt.returnable += max(step - self.period, 0.0)
        self._follow(step)
        return step

    def _follow(self, step: float) -> None:
        """Move the period towards a step. One long step must not move it far."""
        self.period += min(step - self.period, self.period) * PERIOD_GAIN
        self.last_step = step

    def _stand_in(self, step: float, arrival_step: float) -> float:
        """The time for a sample whose stamp is odd."""
        doubt, dt = self.doubt, self.period
        if self.period == 0.0 or self.unusable >= BLIND_STEPS:
            paced = self.pace.step(arrival_step)
            if self.pace.period >= SHORTEST_STEP:
                dt = paced
            elif self.period == 0.0 and self.unusable > _PATIENCE:
                dt = ASSUMED_PERIOD
        if self.unusable >= (BLIND_STEPS if self.period > 0.0 else 2):
            self.blind, self.blind_step = True, step
        if doubt.steps == 0:
            doubt.returnable = max(self.last_step - self.period, 0.0) + 0.5 * self.period
        doubt.add(step, arrival_step, dt)
        self.bursts.spoilt = self.in_bursts
        self.status = BAD_STAMP
        return dt

    def _even_out(self, step: float) -> float:
        """The time for a sample of a burst."""
        bursts, ledger = self.bursts, self.ledger
        if bursts.proven:
            self.status = BAD_STAMP
            self.burst_samples = tally(max(self.burst_samples, ledger.taken))
            self.burst_span = bursts.longest
        if ledger.open and bursts.cycles == 1:
            # One cycle may mislead, so run no further ahead of the stamps than it was long.
            return max(min(self.period, ledger.stamped + step + bursts.longest - ledger.given), 0.0)
        return self.period

    def _watch_bursts(self, step: float) -> bool:
        """Enter or leave a spell of bursts. True if this step ends a cycle."""
        bursts = self.bursts
        if not 0.0 <= step <= LONGEST_STEP or (self.in_bursts and self._is_odd(step)):
            if not self.in_bursts:
                bursts.reset()
            elif not bursts.proven and step < 0.0:
                self._leave_bursts()
            return False
        short = _WIDEST_CROWD if self.young and not self.in_bursts else CROWDED_SHARE * self.period
        cycle_ended = bursts.observe(step, short)
        if self.in_bursts and (bursts.score == 0 or bursts.crowd > _LARGEST_BURST):
            self._leave_bursts()
        elif cycle_ended and not self.in_bursts and self._bursts_are_likely():
            self.in_bursts, self.blind = True, False
            if self.doubt.steps > 0:
                self.doubt.owed = 0.0 if self.ledger.open else min(max(self.doubt.seconds, -1.0), 1.0)
                self.doubt.blame_stamps()
        if self.in_bursts:
            self.period = bursts.period
            self.young = self.young and not bursts.proven
        return cycle_ended

    def _bursts_are_likely(self) -> bool:
        """While times are provisional, a mistake can be undone, so less than proof will do."""
        bursts = self.bursts
        # Stamps that start to run after standing still look like a burst, but one too fast for the arrivals.
        plausible = bursts.period > max(SHORTEST_STEP, _SLOWEST_PLAYBACK * self.pace.period)
        hinted = self.doubt.steps > 0 or bursts.score >= _CONFIRMING_STEPS
        return bursts.proven or (self.young and plausible and hinted)

    def _leave_bursts(self) -> None:
        """If the clock is still young they were no bursts, and the period is unknown again."""
        self.period = 0.0 if self.young else self.period
        self.in_bursts = False
        self.bursts.reset()

    def _watch_rate(self) -> None:
        """Take up the rate of the latest steps: the first one, or one that the stamps have changed to."""
        run = self.run
        if run.count < _CONFIRMING_STEPS:
            return
        period = run.span / run.count
        solid = run.span >= _LONGEST_CROWD or (period >= _WIDEST_CROWD and not self.in_bursts)
        if solid and self.young and self.in_bursts:
            self._leave_bursts()
        if self.period == 0.0:
            if solid or self.bursts.score == 0:
                self._find_first_period(period)
        elif solid and not CROWDED_SHARE * self.period < period < self.period + self._tolerance():
            self._leave_bursts()
            self.period = period
            self.doubt.owed = self.doubt.seconds if 0.0 < self.doubt.seconds < 2.0 * run.span else 0.0
            self.doubt.close()
        if solid:
            self.young = False

    def _find_first_period(self, period: float) -> None:
        """Go back over the provisional steps, now that there is a period to judge them by."""
        doubt, ledger = self.doubt, self.ledger
        self.period = period
        tolerance = self._tolerance()
        even = ledger.widest_step <= period + tolerance and abs(ledger.stamped - ledger.given) <= period
        if doubt.steps == 0 and even:
            return
        ledger.revise(period)
        doubt.seconds = ledger.stamped - ledger.given
        # If the first step alone is off, nothing speaks for the first stamp.
        if not ledger.open or abs(doubt.seconds - ledger.first_step) <= tolerance:
            doubt.blame_stamps()
        else:
            self._resolve()

    def _resolve(self) -> None:
        doubt, tolerance = self.doubt, self._tolerance()
        # Stamps that stood still and then went on from there have fallen behind, but did not jump.
        stalled = doubt.steps >= BLIND_STEPS and doubt.seconds < -tolerance
        if stalled or (self.in_bursts and abs(doubt.seconds) <= tolerance):
            doubt.blame_stamps()
        else:
            doubt.resolve(tolerance)
