"""Finds the pulses that a clocked design had no chance to see.

The machine's MISMATCH lasts one T-state only because its own arbiter acts at once: the comparator
holds it until then. A design with a slower clock is sound behind such a latch, so missing that
pulse earns a warning. Any other pulse that goes unanswered is a violation.
"""

from typing import NamedTuple

from mcrsim.verify.captures._channels import Instant
from mcrsim.verify.captures._violations import ROUNDING
from mcrsim.verify.vectors import GENERAL_RESET, ONE_SHOT_INPUTS

_LONGEST = 1e-6 - ROUNDING


class Pulse(NamedTuple):
    signal: str
    rose: float


class UnclockedPulses:
    def __init__(self, first: Instant) -> None:
        self._before = first
        self._rise: tuple[str, Instant] | None = None
        self._ended = False

    def see(self, instant: Instant) -> Pulse | None:
        """The last stimulus before this instant, if it came and went between two clock edges."""
        before, self._before = self._before, instant
        pulse = None
        if self._rise:
            name, rise = self._rise
            if self._ended:
                if instant.clock_edges > rise.clock_edges:  # a clock that has stopped is no excuse
                    pulse = Pulse(name, rise.time)
            elif instant.clock_edges > rise.clock_edges or instant.time - rise.time >= _LONGEST:
                self._rise = None
            else:
                self._ended = not instant.levels[name]
        rose = [
            n
            for n in ONE_SHOT_INPUTS | GENERAL_RESET
            if instant.levels.get(n) and not before.levels[n]
        ]
        if rose:
            alone = len(rose) == 1 and rose[0] in ONE_SHOT_INPUTS
            self._rise, self._ended = (rose[0], instant) if alone else None, False
        return pulse
