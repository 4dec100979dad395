"""Finds the input pulses that fell between two edges of a design's clock.

The machine's comparator holds MISMATCH until the arbiter acts, so the pulse lasts one T-state only
because the machine's own arbiter acts at once. A design with a slower clock would work behind such
a latch, so missing that pulse earns only a warning. Any other pulse that gets no response is a
violation.
"""

from typing import NamedTuple

from mcrsim.verify.captures._channels import Instant
from mcrsim.verify.captures._violations import ROUNDING
from mcrsim.verify.vectors import GENERAL_RESET, ONE_SHOT_INPUTS

_LONGEST = 1e-6 - ROUNDING


class UnclockedPulse(NamedTuple):
    signal: str
    rose: float


class UnclockedPulseDetector:
    def __init__(self, first: Instant) -> None:
        self._before = first
        self._rise: tuple[str, Instant] | None = None
        self._ended = False

    def see(self, instant: Instant) -> UnclockedPulse | None:
        """Return the last stimulus before this instant, if it fell between two clock edges."""
        before, self._before = self._before, instant
        pulse = None
        if self._rise:
            name, rise = self._rise
            if self._ended:
                if instant.clock_edges > rise.clock_edges:  # a stopped clock excuses nothing
                    pulse = UnclockedPulse(name, rise.time)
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
