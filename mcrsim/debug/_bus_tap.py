"""Records a board's machine cycles, and turns them into the levels on its bus."""

from collections.abc import Iterable
from typing import NamedTuple

from mcrsim.chips import (
    OPCODE_FETCH,
)
from mcrsim.debug._signals import Changes, Level, Signal
from mcrsim.kernel import Probe

STROBES = ("MEMR", "MEMW", "IOR", "IOW", "INTA")  # as the bits of a board's `control`
_WIDTHS = {"ADDRESS": 16, "DATA": 8, "FETCH": 1} | dict.fromkeys(STROBES, 1)


class BusCycle(NamedTuple):
    tick: int  # of T1
    kind: int
    address: int  # as the CPU gave it
    data: int
    bus_address: int  # after any fault
    strobes: int  # a bit for each that was active, after any fault


class BusTap(Probe):
    def __init__(self) -> None:
        self._cycles: list[BusCycle] = []

    def bus_cycle(
        self, kind: int, address: int, bus_address: int, strobes: int, data: int, now: int
    ) -> None:
        self._cycles.append(BusCycle(now, kind, address, data, bus_address, strobes))

    def take_cycles(self) -> list[BusCycle]:
        cycles, self._cycles = self._cycles, []
        return cycles


class BusLevels:
    """One board's bus within a span of ticks. Strobe and data last through T2 and T3."""

    def __init__(self, board: str, changes: Changes, span: range) -> None:
        self._signals = {signal.name: signal for signal in bus_signals(board)}
        self._changes = changes
        self._span = span
        for name in ("FETCH", *STROBES):
            self._set(span.start, name, 0)
        self._set(span.start, "DATA", "z")
        for each in self._signals.values():
            changes.set(span.stop, each, "x")

    def show(self, cycles: Iterable[BusCycle]) -> None:
        for tick, kind, _, data, address, strobes in cycles:
            self._set(tick, "ADDRESS", address)
            if kind == OPCODE_FETCH:
                self._hold(tick, tick + 4, "FETCH", 1, 0)
            self._hold(tick + 1, tick + 3, "DATA", data, "z")
            for bit, name in enumerate(STROBES):
                if strobes >> bit & 1:
                    self._hold(tick + 1, tick + 3, name, 1, 0)

    def _hold(self, start: int, stop: int, name: str, level: Level, idle: Level) -> None:
        self._set(start, name, level)
        self._set(stop, name, idle)

    def _set(self, tick: int, name: str, level: Level) -> None:
        if tick < self._span.stop:
            self._changes.set(max(tick, self._span.start), self._signals[name], level)


def bus_signals(board: str) -> list[Signal]:
    return [Signal(board, name, bits) for name, bits in _WIDTHS.items()]
