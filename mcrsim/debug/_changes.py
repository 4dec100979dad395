"""Signals' changes, which probes report in any order, and which leave in order of time."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

Level = int | Literal["x", "z"]  # x: not recorded; z: not driven


class Signal(NamedTuple):
    scope: str
    name: str
    bits: int = 1


Change = tuple[int, Signal, Level]


class Changes:
    """Of two levels for one signal at one tick, the one reported later stands."""

    def __init__(self) -> None:
        self._pending: defaultdict[int, dict[Signal, Level]] = defaultdict(dict)

    def set(self, tick: int, signal: Signal, level: Level) -> None:
        self._pending[tick][signal] = level

    def pulse(self, tick: int, signal: Signal) -> None:
        self.set(tick, signal, 1)
        self.set(tick + 1, signal, 0)

    def take(self, before: int) -> Iterator[Change]:
        for tick in sorted(tick for tick in self._pending if tick < before):
            for signal, level in self._pending.pop(tick).items():
                yield tick, signal, level
