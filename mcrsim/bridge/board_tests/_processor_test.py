"""Runs one test on a real processor board and on a simulated one, and compares their answers.

The test works through the firmware's monitor. It includes the only faults that a real board can be
given without tools: flipped bits in RAM, and in a copy of the firmware's CPU test.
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

_BANK = 0x400
_PATTERN = 0x5A
_SIMULATOR_TIMEOUT = 2.0
_MOST_INSTRUCTIONS = 500
_STACK_ROOM = 16
# The opcodes of HLT, DI, RIM and SIM, and of LDSI and DAD SP, whose results depend on the monitor's
# stack pointer
_FORBIDDEN = (0x76, 0xF3, 0x20, 0x30, 0x38, 0x39)

# Tests what the firmware never exercises: its stack changes only a few bits of SP, and its code
# never reads the V or K flag.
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


class Flip(NamedTuple):
    offset: int
    bit: int


class CpuTest:
    """A copy of the firmware's TEST_CPU, which runs at any address as it has no internal jump.

    Most corrupted code is unsafe on a real board: it may hang, write to a chip or overwrite the
    RAM. So each bit flip is first run on a bare simulated CPU, and is used only if it does none of
    that.
    """

    def __init__(self, rom: Rom, address: int) -> None:
        self._rom, self._names = rom, dict(rom.symbols)
        self.address = address
        self.code = rom.image[self._names["TEST_CPU"] : self._names["PASS_ALONG"]]

    def safe_flips(self, seed: int) -> Iterator[Flip]:
        """Every flip that is safe to run, in an order that the seed determines."""
        flips = [Flip(offset, bit) for offset in range(len(self.code)) for bit in range(8)]
        Random(seed).shuffle(flips)
        return filter(self._is_safe, flips)

    def _is_safe(self, flip: Flip) -> bool:
        names, top = self._names, self._names["STACK"]
        copy = range(self.address, self.address + len(self.code))
        helper = range(names["PASS_ALONG"], names["TEST_EPROM"])
        bus = _GuardedBus(copy, helper, range(top - _STACK_ROOM, top))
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
            if bus.unsafe or not top - _STACK_ROOM <= cpu.sp <= top:
                return False
            if cpu.pc in (names["TRY.RETURNED"], names["DIAGNOSIS_FAILED"]):
                return True
        return False


class _GuardedBus(Bus):
    """Flags any bus cycle that could do harm, or whose result could differ between two boards."""

    def __init__(self, copy: range, helper: range, stack: range) -> None:
        super().__init__(Memory())
        self.memory.fit_ram(stack.start, bytes(len(stack)))
        self.unsafe = False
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
        self.unsafe = self.unsafe or not allowed
        return data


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


class _BoardUnderTest:
    """Remembers what the board's memory held before each change, so that it can be restored."""

    def __init__(self, monitor: MonitorClient) -> None:
        self.monitor = monitor
        self.ask = monitor.ask
        self._originals: dict[int, bytes] = {}

    def overwrite(self, address: int, data: bytes) -> str:
        self._originals[address] = self.monitor.read_memory(address, len(data))
        return self.monitor.write_memory(address, data)

    def restore(self) -> bool:
        """Put back all that was overwritten, and return whether that succeeded."""
        if not self._originals:
            return True
        try:
            self.monitor.get_prompt()
            complaints = [self.monitor.write_memory(*each) for each in self._originals.items()]
        except BoardLostError:
            return False
        return not any(complaints)


@dataclass(frozen=True)
class _Action:
    name: str
    run: Callable[[_BoardUnderTest], str]
    # If this is set and any step so far has differed, the test stops after this action.
    stop_reason: str | None = None


def compare_processor(
    monitor: MonitorClient, faults: int, seed: int, progress: Callable[[str, float], None]
) -> ProcessorResult:
    """Run the test with up to `faults` flips in code. The monitor must be at its prompt.

    Raises PortError.
    """
    simulated = LoneProcessor()
    simulator = _BoardUnderTest(MonitorClient(simulated, _SIMULATOR_TIMEOUT, simulated.clock))
    simulator.monitor.get_prompt()
    board, actions = _BoardUnderTest(monitor), _actions(faults, seed)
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
                stopped = action.stop_reason
            progress("Board", len(steps) / len(actions))
    finally:
        restored = board.restore()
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


def _sum(address: int, board: _BoardUnderTest) -> str:
    return board.ask(f"sum {address:X} {CHIP_SIZE:X}")


def _watch_uptime(board: _BoardUnderTest) -> str:
    """Test the timer's interrupt, RST 7.5, which the firmware's diagnosis does not cover."""
    command = f"dump {shipped_symbols()['UPTIME']:X} 4"
    before = board.ask(command)
    _sum(0, board)  # only to let a few timer interrupts occur
    return "stands still" if board.ask(command) == before else "ticks"


def _diagnose(board: _BoardUnderTest) -> str:
    return board.ask("test")


def _flip_cell(cell: int, bit: int, board: _BoardUnderTest) -> str:
    return (
        board.overwrite(cell, bytes([_PATTERN]))
        or board.monitor.write_memory(cell, bytes([_PATTERN ^ 1 << bit]))
        or board.ask(f"dump {cell:X} 1")
    )


def _diagnose_around(cells: Sequence[int], board: _BoardUnderTest) -> str:
    """The diagnosis tests RAM cells and not their contents, so it must pass and preserve them."""
    verdict = _diagnose(board)
    return f"{verdict}; then " + " ".join(board.ask(f"dump {cell:X} 1")[-2:] for cell in cells)


def _flip_counter(board: _BoardUnderTest) -> str:
    complaint = board.overwrite(shipped_symbols()["PORT_FAILURES"], (1 << 31).to_bytes(4, "little"))
    return complaint or re.sub(" +", " ", board.ask("counters").rpartition("\n")[2])


def _copy(test: CpuTest, board: _BoardUnderTest) -> str:
    complaint = board.overwrite(test.address, test.code)
    return complaint or "sum " + board.ask(f"sum {test.address:X} {len(test.code):X}")


def _try_registers(address: int, board: _BoardUnderTest) -> str:
    code = bytes(assemble_text(_SP_AND_FLAGS).cells.values())
    return board.overwrite(address, code) or board.ask(f"go {address:X}")


def _run(test: CpuTest, flip: Flip, board: _BoardUnderTest) -> str:
    cell, right = test.address + flip.offset, test.code[flip.offset]
    write = board.monitor.write_memory
    answer = write(cell, bytes([right ^ 1 << flip.bit])) or board.ask(f"go {test.address:X}")
    return write(cell, bytes([right])) or answer
