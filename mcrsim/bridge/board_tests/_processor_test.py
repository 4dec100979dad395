"""Faults that a real board can be given with no tools: flipped bits in a copy of its CPU test.

Most wrong code is unsafe on a bench. It may hang, write to a chip or wreck the RAM. So each flip is
first run on a bare simulated CPU, and is used only if it does none of that.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from random import Random
from typing import NamedTuple

from mcrsim.asm import assemble_text
from mcrsim.boards import EPROM, RAM
from mcrsim.bridge.board_tests._lone_processor import LoneProcessor
from mcrsim.bridge.board_tests._monitor_client import BoardLostError, MonitorClient
from mcrsim.bridge.board_tests._rom_files import CHIP_SIZE
from mcrsim.chips import I8085, MEMORY_READ, MEMORY_WRITE, OPCODE_FETCH, REGISTER_NAMES, Bus, Memory
from mcrsim.machine import Rom, load_roms, shipped_symbols
from mcrsim.scenario import FirmwareSection

_MOST_INSTRUCTIONS = 500
_STACK_ROOM = 16
# HLT, DI, RIM and SIM; and LDSI and DAD SP, whose results depend on the monitor's stack
_FORBIDDEN = (0x76, 0xF3, 0x20, 0x30, 0x38, 0x39)


class Flip(NamedTuple):
    offset: int
    bit: int


class CpuTest:
    """TEST_CPU has no jump within itself, so a copy runs anywhere."""

    def __init__(self, rom: Rom, address: int) -> None:
        self._rom, self._names = rom, dict(rom.symbols)
        self.address = address
        self.code = rom.image[self._names["TEST_CPU"] : self._names["PASS_ALONG"]]

    def safe_flips(self, seed: int) -> Iterator[Flip]:
        """All of them, in an order that the seed fixes."""
        flips = [Flip(offset, bit) for offset in range(len(self.code)) for bit in range(8)]
        Random(seed).shuffle(flips)
        return filter(self._is_safe, flips)

    def _is_safe(self, flip: Flip) -> bool:
        names, top = self._names, self._names["STACK"]
        copy = range(self.address, self.address + len(self.code))
        helper = range(names["PASS_ALONG"], names["TEST_EPROM"])
        bus = _Guard(copy, helper, range(top - _STACK_ROOM, top))
        bus.memory.fit_eprom(0, self._rom.image)
        bus.memory.fit_eprom(copy.start, self.code)
        bus.memory.contents[copy[flip.offset]] ^= 1 << flip.bit
        for at, byte in enumerate(names["TRY.RETURNED"].to_bytes(2, "little"), top - 2):
            bus.transfer(MEMORY_WRITE, at, byte, 0)

        cpu = I8085(bus)
        cpu.show_memory_cycles(True)
        for index in range(len(REGISTER_NAMES)):
            cpu.set_register(index, 0)
        cpu.pc, cpu.sp = copy.start, top - 2
        for _ in range(_MOST_INSTRUCTIONS):
            cpu.run(cpu.time + 1)
            # An interrupt may come at any moment, and needs the stack.
            if bus.broken or not top - _STACK_ROOM <= cpu.sp <= top:
                return False
            if cpu.pc in (names["TRY.RETURNED"], names["DIAGNOSIS_FAILED"]):
                return True
        return False


class _Guard(Bus):
    """Notes any cycle that could do harm, or whose result two boards need not share."""

    def __init__(self, copy: range, helper: range, stack: range) -> None:
        super().__init__(Memory())
        self.memory.fit_ram(stack.start, bytes(len(stack)))
        self.broken = False
        self._copy, self._helper, self._stack = copy, helper, stack
        self._pushed: set[int] = set()

    def transfer(self, kind: int, address: int, data: int, now: int) -> int:
        data = Bus.transfer(self, kind, address, data, now)
        if kind == OPCODE_FETCH:
            allowed = (address in self._copy or address in self._helper) and data not in _FORBIDDEN
        elif kind == MEMORY_READ:
            allowed = address in EPROM or address in self._copy or address in self._pushed
        else:
            allowed = kind == MEMORY_WRITE and address in self._stack
            self._pushed.add(address)
        self.broken = self.broken or not allowed
        return data


_BANK = 0x400
_PATTERN = 0x5A
_SIMULATOR_TIMEOUT = 2.0

# The firmware's stack needs only a few bits of SP, and its code never looks at V or K.
_SP_AND_FLAGS = """
        DI
        DAD  SP
        XCHG            ; DE keeps the stack
        LXI  SP,5555H
        DAD  SP
        MOV  B,H
        MOV  C,L
        LXI  SP,0AAAAH
        LXI  H,0
        DAD  SP
        XCHG
        SPHL
        LXI  H,00F7H    ; every flag
        PUSH H
        POP  PSW
        EI
        RET
"""


@dataclass(frozen=True)
class ProcessorStep:
    name: str
    simulator: str
    board: str | None  # None if it was not run

    @property
    def differs(self) -> bool:
        return self.board not in (None, self.simulator)


@dataclass(frozen=True)
class ProcessorResult:
    steps: tuple[ProcessorStep, ...]
    stopped: str | None  # why some steps were not run
    restored: bool

    @property
    def agrees(self) -> bool:
        return self.restored and all(step.board == step.simulator for step in self.steps)


class _Subject:
    """A board under test. It remembers what its memory held before each change."""

    def __init__(self, monitor: MonitorClient) -> None:
        self.monitor = monitor
        self.ask = monitor.ask
        self._found: dict[int, bytes] = {}

    def borrow(self, address: int, data: bytes) -> str:
        self._found[address] = self.monitor.read_memory(address, len(data))
        return self.monitor.write_memory(address, data)

    def give_back(self) -> bool:
        if not self._found:
            return True
        try:
            self.monitor.get_prompt()
            complaints = [self.monitor.write_memory(*each) for each in self._found.items()]
        except BoardLostError:
            return False
        return not any(complaints)


@dataclass(frozen=True)
class _Action:
    name: str
    run: Callable[[_Subject], str]
    gate: str | None = None  # why to stop after it, if anything has differed so far


def compare_processor(
    monitor: MonitorClient, faults: int, seed: int, progress: Callable[[str, float], None]
) -> ProcessorResult:
    """The monitor is at its prompt. Raises PortError."""
    simulated = LoneProcessor()
    simulator = _Subject(MonitorClient(simulated, _SIMULATOR_TIMEOUT, simulated.clock))
    simulator.monitor.get_prompt()
    board, actions = _Subject(monitor), _actions(faults, seed)
    steps: list[ProcessorStep] = []
    stopped = None
    try:
        for action in actions:
            expected, found = action.run(simulator), None
            if stopped is None:
                try:
                    found = action.run(board)
                except BoardLostError as error:
                    found, stopped = str(error), f"the board {error}"
            steps.append(ProcessorStep(action.name, expected, found))
            if stopped is None and any(step.differs for step in steps):
                stopped = action.gate
            progress("Board", len(steps) / len(actions))
    finally:
        restored = board.give_back()
    return ProcessorResult(tuple(steps), stopped, restored)


def _actions(faults: int, seed: int) -> list[_Action]:
    free = shipped_symbols()["FREE_RAM"]
    test = CpuTest(load_roms(FirmwareSection()).supervisor, free)
    # Each bank's last byte, which the monitor does not use
    cells = range(RAM.start + _BANK - 1, RAM.stop, _BANK)
    in_service = "the board is not on a bench, and a fault could stop its machine"
    unsound = "wrong code is safe only on a board that has agreed so far"
    return [
        _Action("status", lambda board: board.ask("status").partition("\n")[0], in_service),
        *(_Action(f"sum of EPROM {at:04X}H", partial(_sum, at)) for at in EPROM[::CHIP_SIZE]),
        _Action("timer interrupt", _watch_uptime),
        _Action("diagnosis", _diagnose),
        _Action("write to EPROM", lambda board: board.ask(f"write {EPROM[-2]:X} 0")),
        *(
            _Action(f"flip {cell:04X}H bit {bit}", partial(_flip_cell, cell, bit))
            for bit, cell in enumerate(cells)
        ),
        _Action("diagnosis with those flips", partial(_diagnose_around, cells)),
        _Action("flip a counter's top bit", _flip_counter),
        _Action("copy the CPU test to RAM", partial(_copy, test), unsound),
        _Action("run the copy", lambda board: board.ask(f"go {free:X}"), unsound),
        _Action("stack pointer and flags", partial(_try_registers, free + len(test.code)), unsound),
        *(
            _Action(
                f"flip {free + flip.offset:04X}H bit {flip.bit}, run", partial(_run, test, flip)
            )
            for flip in sorted(islice(test.safe_flips(seed), faults))
        ),
    ]


def _sum(address: int, board: _Subject) -> str:
    return board.ask(f"sum {address:X} {CHIP_SIZE:X}")


def _watch_uptime(board: _Subject) -> str:
    """The diagnosis does not look at RST 7.5."""
    command = f"dump {shipped_symbols()['UPTIME']:X} 4"
    before = board.ask(command)
    _sum(0, board)  # which takes some ticks
    return "stands still" if board.ask(command) == before else "ticks"


def _diagnose(board: _Subject) -> str:
    return board.ask("test")


def _flip_cell(cell: int, bit: int, board: _Subject) -> str:
    return (
        board.borrow(cell, bytes([_PATTERN]))
        or board.monitor.write_memory(cell, bytes([_PATTERN ^ 1 << bit]))
        or board.ask(f"dump {cell:X} 1")
    )


def _diagnose_around(cells: Sequence[int], board: _Subject) -> str:
    """It tests cells, not their contents. So it must pass, and leave each one as it was."""
    verdict = _diagnose(board)
    return f"{verdict}; then " + " ".join(board.ask(f"dump {cell:X} 1")[-2:] for cell in cells)


def _flip_counter(board: _Subject) -> str:
    complaint = board.borrow(shipped_symbols()["PORT_FAILURES"], (1 << 31).to_bytes(4, "little"))
    return complaint or re.sub(" +", " ", board.ask("counters").rpartition("\n")[2])


def _copy(test: CpuTest, board: _Subject) -> str:
    complaint = board.borrow(test.address, test.code)
    return complaint or "sum " + board.ask(f"sum {test.address:X} {len(test.code):X}")


def _try_registers(address: int, board: _Subject) -> str:
    code = bytes(assemble_text(_SP_AND_FLAGS).cells.values())
    return board.borrow(address, code) or board.ask(f"go {address:X}")


def _run(test: CpuTest, flip: Flip, board: _Subject) -> str:
    cell, right = test.address + flip.offset, test.code[flip.offset]
    write = board.monitor.write_memory
    answer = write(cell, bytes([right ^ 1 << flip.bit])) or board.ask(f"go {test.address:X}")
    return write(cell, bytes([right])) or answer
