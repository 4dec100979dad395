"""Records a Supervisor's machine cycles, and turns them into the levels on its bus."""

import io
import pickle
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from mcrsim.boards import SupervisorBoard
from mcrsim.chips import (
    INTERRUPT_ACKNOWLEDGE,
    IO_READ,
    IO_WRITE,
    MEMORY_READ,
    MEMORY_WRITE,
    OPCODE_FETCH,
)
from mcrsim.debug._changes import Changes, Level, Signal
from mcrsim.debug._probing import next_level
from mcrsim.machine import Simulation

LEAD = 32  # ticks; longer than any instruction
STROBES = ("MEMR", "MEMW", "IOR", "IOW", "INTA")  # as the bits of a board's `control`
STROBE_OF_KIND = {
    OPCODE_FETCH: "MEMR",
    MEMORY_READ: "MEMR",
    MEMORY_WRITE: "MEMW",
    IO_READ: "IOR",
    IO_WRITE: "IOW",
    INTERRUPT_ACKNOWLEDGE: "INTA",
}
_WIDTHS = {"ADDRESS": 16, "DATA": 8, "FETCH": 1} | dict.fromkeys(STROBES, 1)
_ALL_STROBES = (1 << len(STROBES)) - 1


class Cycle(NamedTuple):
    tick: int  # of T1
    kind: int
    address: int  # as the CPU gave it
    data: int
    bus_address: int  # after any fault
    strobes: int  # a bit for each that was active, after any fault


class TappedBoard(SupervisorBoard):
    """Compiled code calls `transfer` in Python only while the instance has one of its own."""

    cycles: list[Cycle]

    def start_recording(self) -> None:
        self.cycles = []
        self.transfer = self._record  # type: ignore[method-assign]
        self.review()

    def stop_recording(self) -> None:
        del self.transfer
        self.review()

    def take_cycles(self) -> list[Cycle]:
        cycles, self.cycles = self.cycles, []
        return cycles

    def review(self) -> None:
        super().review()
        if "transfer" in vars(self):
            self.intact = False
            self.cpu.show_memory_cycles(True)

    def _record(self, kind: int, address: int, data: int, now: int) -> int:
        bus_address = next_level(self.address_bus, address)
        control = _ALL_STROBES ^ 1 << STROBES.index(STROBE_OF_KIND[kind])
        strobes = _ALL_STROBES & ~next_level(self.control, control)
        data = SupervisorBoard.transfer(self, kind, address, data, now)
        self.cycles.append(Cycle(now, kind, address, data, bus_address, strobes))
        return data


class _Tapper(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return TappedBoard if found is SupervisorBoard else found


def tapped_copy(simulation: Simulation) -> tuple[Simulation, dict[str, TappedBoard]]:
    """A compiled object cannot change its class, but its copy can be of another."""
    injector = _Tapper(io.BytesIO(pickle.dumps(simulation.injector))).load()
    return Simulation(injector, simulation.now), injector.mcr.supervisors.boards


@contextmanager
def ctrl_c_put_off() -> Iterator[None]:
    """Compiled code swallows an exception from a tap, and would run on with a wrong byte."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    pressed: list[int] = []
    usual = signal.signal(signal.SIGINT, lambda number, frame: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if pressed:
        signal.raise_signal(signal.SIGINT)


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

    def show(self, cycles: Iterable[Cycle]) -> None:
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
