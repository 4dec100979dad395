"""Many independent runs of a Petri net, which all fire one transition at a time."""

from typing import NamedTuple

import numpy as np

from mcrsim.analytic._net import PetriNet
from mcrsim.analytic._reachability import endless_loop
from mcrsim.analytic._sparse import Indices, Mask, Vector

MAX_IMMEDIATE_FIRINGS = 5000  # in a row


class Stay(NamedTuple):
    """The time that each run has just spent in one marking; none, if the marking vanishes."""

    runs: Indices
    since: Vector
    until: Vector  # infinite if nothing can fire
    down: Mask
    unsafe: Mask
    amounts: Vector  # a row for each transition: its rate, weight or delay, or 0 if not enabled
    fired: Indices  # at the end of the stay; one past the last transition if none did


class Runs:
    """A deterministic transition keeps its timer for as long as it stays enabled."""

    def __init__(self, net: PetriNet, count: int, random: np.random.Generator) -> None:
        self._net, self._random = net, random
        self._timers = np.flatnonzero([each.kind == "delay" for each in net.transitions])
        self._markings = np.repeat(net.initial, count, axis=1)
        self._due = np.full((len(self._timers), count), np.inf)
        self._streak = np.zeros(count, np.intp)
        self._looping: set[int] = set()
        self.now = np.zeros(count)
        self.active = np.arange(count)

    def step(self) -> Stay:
        """Raises InputError."""
        net, count, since = self._net, len(self.active), self.now
        amounts, chosen, vanishing = net.enabled(self._markings)
        delays = amounts[self._timers]
        started = np.where(np.isinf(self._due), since + delays, self._due)
        self._due = np.where(delays > 0, started, np.inf)

        chosen[self._timers] = False
        cumulative = np.cumsum(amounts * chosen, axis=0)
        fired = (cumulative < (1 - self._random.random(count)) * cumulative[-1]).sum(axis=0)
        with np.errstate(divide="ignore"):
            wait = self._random.standard_exponential(count) / cumulative[-1]
        until = np.where(vanishing, since, since + wait)
        if len(self._timers):
            due = self._due.min(axis=0)
            (rung,) = np.nonzero(~vanishing & (due < until))
            timer = self._due[:, rung].argmin(axis=0)  # of two at once, the one written first
            fired[rung], until[rung] = self._timers[timer], due[rung]
            self._due[timer, rung] = np.inf
        self._watch_for_loops(vanishing, fired)

        down, unsafe = net.health(self._markings)
        fired[np.isinf(until)] = len(net.transitions)
        for each in np.flatnonzero(np.bincount(fired)[: len(net.transitions)]).tolist():
            (these,) = np.nonzero(fired == each)
            self._markings[:, these] = net.fire(net.transitions[each], self._markings[:, these])
        self.now = until
        lasts = ~vanishing
        return Stay(self.active, since, until, down & lasts, unsafe & lasts, amounts, fired)

    def end(self, over: Mask) -> None:
        if over.any():
            self._markings, self._due = self._markings[:, ~over], self._due[:, ~over]
            self.now, self.active = self.now[~over], self.active[~over]
            self._streak = self._streak[~over]

    def _watch_for_loops(self, vanishing: Mask, fired: Indices) -> None:
        self._streak = (self._streak + 1) * vanishing
        run = self._streak.argmax()
        if self._streak[run] > MAX_IMMEDIATE_FIRINGS // 2:
            self._looping.add(int(fired[run]))
        if self._streak[run] > MAX_IMMEDIATE_FIRINGS:
            names = [self._net.transitions[each].name for each in sorted(self._looping)]
            raise endless_loop(names, self._net.describe(self._markings[:, run]))
