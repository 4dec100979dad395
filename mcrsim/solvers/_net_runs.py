"""Simulates many independent runs of a Petri net together. Each step is one firing in each run."""

from typing import NamedTuple

import numpy as np

from mcrsim.solvers._petri_net import Markings, SolvableNet
from mcrsim.solvers._reachability import endless_loop
from mcrsim.solvers._sparse import Indices, Mask, Vector

MAX_IMMEDIATE_FIRINGS = 5000  # in a row

# Six times 10 min is not 1 h in floating point, so times this close, relatively, count as equal.
SAME_TIME = 1e-12
_ROUNDING = float(np.finfo(np.float64).eps)


class Sojourn(NamedTuple):
    """The time that each run has just spent in one marking, which is zero in a vanishing one."""

    runs: Indices
    since: Vector
    until: Vector  # infinite if nothing can fire
    markings: Markings
    down: Mask
    unsafe: Mask
    amounts: Vector  # a row for each transition: its rate, weight or delay, or 0 if not enabled
    fired: Indices  # the transition that ended the sojourn, or one past the last if none did


class NetRuns:
    """A batch of runs. A deterministic transition keeps its timer for as long as it is enabled.

    A timer holds the time that it has left, so its precision does not fall as the clock grows.
    """

    def __init__(self, net: SolvableNet, count: int, random: np.random.Generator) -> None:
        self._net, self._random = net, random
        self._timers = np.flatnonzero([each.kind == "delay" for each in net.transitions])
        self._markings = np.repeat(net.initial, count, axis=1)
        self._left = np.full((len(self._timers), count), np.inf)
        self._slack = np.zeros_like(self._left)  # a bound on the rounding error of `_left`
        self._streak = np.zeros(count, np.intp)
        self._looping: set[int] = set()
        self.now = np.zeros(count)
        self._lost = np.zeros(count)  # what rounding has dropped from the clock (Kahan summation)
        self.active = np.arange(count)

    def step(self) -> Sojourn:
        """Fire one transition in each active run. Raises InputError."""
        net, count, since = self._net, len(self.active), self.now
        amounts, chosen, vanishing = net.enabled(self._markings)
        delays = amounts[self._timers]
        starting = np.isinf(self._left)
        self._left = np.where(delays > 0, np.where(starting, delays, self._left), np.inf)
        self._slack = np.where(starting, SAME_TIME * delays, self._slack) * (delays > 0)

        chosen[self._timers] = False
        cumulative = np.cumsum(amounts * chosen, axis=0)
        fired = (cumulative < (1 - self._random.random(count)) * cumulative[-1]).sum(axis=0)
        with np.errstate(divide="ignore"):
            wait = self._random.standard_exponential(count) / cumulative[-1]
        wait[vanishing] = 0
        if len(self._timers):
            self._run_timers(vanishing, wait, fired)
        elapsed = np.where(wait > 0, wait + self._lost, 0)
        until = since + elapsed
        with np.errstate(invalid="ignore"):
            self._lost = np.where(wait > 0, np.nan_to_num(elapsed - (until - since)), self._lost)
        self._watch_for_loops(vanishing, fired)

        before = self._markings.copy()
        down, unsafe = net.health(before)
        fired[np.isinf(until)] = len(net.transitions)
        for each in np.flatnonzero(np.bincount(fired)[: len(net.transitions)]).tolist():
            (these,) = np.nonzero(fired == each)
            self._markings[:, these] = net.fire(net.transitions[each], self._markings[:, these])
        self.now = until
        lasts = ~vanishing
        return Sojourn(
            self.active, since, until, before, down & lasts, unsafe & lasts, amounts, fired
        )

    def end(self, over: Mask) -> None:
        """Drop the runs that are marked in `over`."""
        if over.any():
            self._markings = self._markings[:, ~over]
            self._left, self._slack = self._left[:, ~over], self._slack[:, ~over]
            self.now, self.active = self.now[~over], self.active[~over]
            self._streak, self._lost = self._streak[~over], self._lost[~over]

    def _run_timers(self, vanishing: Mask, wait: Vector, fired: Indices) -> None:
        """Advance the timers. Where one expires first, overwrite that run's `wait` and `fired`."""
        soonest = self._left.min(axis=0)
        expired = ~vanishing & (soonest < wait)
        wait[expired] = soonest[expired]
        due = expired & (self._left - self._slack <= (self._left + self._slack).min(axis=0))
        running = np.isfinite(self._left)
        self._slack += _ROUNDING * np.where(running, self._left, 0)
        np.subtract(self._left, wait, out=self._left, where=running)
        self._left[due] = 0
        (runs,) = expired.nonzero()
        timer = due[:, runs].argmax(axis=0)  # of two that expire together, the one written first
        fired[runs] = self._timers[timer]
        self._left[timer, runs] = np.inf

    def _watch_for_loops(self, vanishing: Mask, fired: Indices) -> None:
        self._streak = (self._streak + 1) * vanishing
        run = self._streak.argmax()
        if self._streak[run] > MAX_IMMEDIATE_FIRINGS // 2:
            self._looping.add(int(fired[run]))
        if self._streak[run] > MAX_IMMEDIATE_FIRINGS:
            names = [self._net.transitions[each].name for each in sorted(self._looping)]
            raise endless_loop(names, self._net.describe(self._markings[:, run]))
