"""Faults that a real board can be given with no tools: flipped bits in a copy of its CPU test.

Most wrong code is unsafe on a bench. It may hang, write to a chip or wreck the RAM. So each flip is
first run on a bare simulated CPU, and is used only if it does none of that.
"""

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from mcrsim.boards import EPROM
from mcrsim.chips import I8085, MEMORY_READ, MEMORY_WRITE, OPCODE_FETCH, REGISTER_NAMES, Bus, Memory
from mcrsim.machine import Rom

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
