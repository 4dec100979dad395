"""The changes of signals, and their value change dump as IEEE 1364 defines it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple, TextIO

from vcd.writer import VCDWriter

from mcrsim import __version__
from mcrsim.kernel import nanoseconds

Level = int | Literal["x", "z"]  # x: not recorded; z: not driven


class Signal(NamedTuple):
    scope: str
    name: str
    bits: int = 1


Change = tuple[int, Signal, Level]


class Changes:
    """Takes changes in any order, and gives them out in order of time.

    If a signal is given two levels at one tick, the one that was reported later stands.
    """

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


class Vcd:
    def __init__(self, file: TextIO, signals: Iterable[Signal], end: int) -> None:
        self._end = nanoseconds(end)
        # `arbiter check` reads this, to tell a file that was cut short.
        comment = f"mcrsim run, end = {self._end / 1e9:.9f} s"
        # No date, so that the same run always gives the same file.
        self._writer = VCDWriter(
            file, "1 ns", date="", comment=comment, version=f"mcrsim {__version__}"
        )
        self._variables = {
            signal: self._writer.register_var(signal.scope, signal.name, "wire", signal.bits)
            for signal in signals
        }

    def write(self, changes: Iterable[Change]) -> None:
        for tick, signal, level in changes:
            self._writer.change(self._variables[signal], nanoseconds(tick), level)

    def finish(self) -> None:
        self._writer.close(self._end)
