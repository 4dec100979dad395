"""Value change dumps, as IEEE 1364 defines them."""

from collections.abc import Iterable
from typing import TextIO

from vcd.writer import VCDWriter

from mcrsim import __version__
from mcrsim.debug._changes import Change, Signal
from mcrsim.kernel import nanoseconds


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
