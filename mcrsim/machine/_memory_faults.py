"""What a fault does to the cells of an EPROM or a RAM."""

from collections.abc import Sequence
from functools import cache

from mcrsim.boards import EPROM, RAM, Kind
from mcrsim.chips import Memory
from mcrsim.scenario import Fault

# The addresses in one row of the array, and in one chip: a 2732 and a 2114.
_SPAN = {
    EPROM: {"cell": 1, "row": 32, "chip": 0x1000},
    RAM: {"cell": 1, "row": 16, "chip": 0x400},
}


def impose_on_memory(memory: Memory, area: range, rom: bytes, faults: Sequence[Fault]) -> None:
    if area == EPROM:
        memory.fit_eprom(0, rom)
    else:
        memory.fit_ram(RAM.start, bytes(memory.contents[RAM.start : RAM.stop]))
    for fault in faults:
        # A flip in EPROM is lost charge, and lasts. One in RAM is done once, when it is injected.
        if fault.kind != "flip" or area == EPROM:
            _damage(memory, area, fault)


def cells_of(area: range, fault: Fault) -> slice:
    if fault.address is None:
        return slice(area.start, area.stop)
    span = _SPAN[area][fault.extent or "cell"]
    first = fault.address - fault.address % span
    return slice(first, first + span)


def _damage(memory: Memory, area: range, fault: Fault) -> None:
    cells = cells_of(area, fault)
    bits = 0xFF if fault.kind == "dead" else 1 << fault.bit
    if fault.extent in ("row", "chip"):
        bits = 0xFF if area == EPROM else 0x0F << (fault.bit & 4)  # a 2114 holds half a byte
    memory.contents[cells] = memory.contents[cells].translate(_effect(fault.kind, bits))
    fixed, bridged = memory.fixed_bits[cells], memory.bridged_bits[cells]
    setting = _effect("stuck-at-1", bits)
    if fault.kind == "bridge":
        memory.mask(cells.start, fixed, bridged.translate(setting))
    elif fault.kind != "flip":
        memory.mask(cells.start, fixed.translate(setting), bridged)


@cache
def _effect(kind: Kind, bits: int) -> bytes:
    """What becomes of each byte."""
    if kind == "flip":
        return bytes(byte ^ bits for byte in range(256))
    if kind == "bridge":
        both = bits | bits << 1
        return bytes(byte if byte & both == both else byte & ~both for byte in range(256))
    level = 0 if kind == "stuck-at-0" else bits
    return bytes(byte & ~bits | level for byte in range(256))
