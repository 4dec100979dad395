"""A Supervisor's machine cycles, read back as the instructions that made them."""

from bisect import bisect_right
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from mcrsim._errors import InputError
from mcrsim.asm import ADDRESS_SPACE, OPCODES, SOURCE_SUFFIXES, assemble, disassemble_at
from mcrsim.boards import RAM
from mcrsim.chips import INTERRUPT_ACKNOWLEDGE, MEMORY_WRITE, OPCODE_FETCH
from mcrsim.debug._bus_tap import BusCycle
from mcrsim.files import shipped_folder

# These interrupts fetch nothing. They idle for 6 T-states, after a cycle of at least 3.
_RESTARTS = {0x24: "TRAP", 0x2C: "RST 5.5", 0x34: "RST 6.5", 0x3C: "RST 7.5"}
_RESTART_GAP = 9
_WIDEST_VARIABLE = 16  # bytes; further from a label than this, RAM has no name


class Symbols:
    def __init__(self, labels: Mapping[int, str], code: frozenset[int] = frozenset()) -> None:
        self.labels = labels
        self._code = code
        self._starts = sorted(labels)

    def name(self, address: int) -> str:
        """As LABEL or LABEL+3, or "" if the address is not in the program or its variables."""
        index = bisect_right(self._starts, address)
        if index == 0:
            return ""
        start = self._starts[index - 1]
        offset = address - start
        if not offset:
            return self.labels[start]
        is_code = self._code.issuperset(range(start, address + 1))
        is_variable = start in RAM and offset < _WIDEST_VARIABLE
        return f"{self.labels[start]}+{offset}" if is_code or is_variable else ""


def symbols_of(source: Path | None, image: bytes) -> Symbols:
    """The labels of the source, or of the shipped one, if it still assembles to this image.

    A Rom's own symbols will not do: they mix labels with constants, and a campaign stores none.
    """
    folder = shipped_folder("firmware_models")
    source = source or folder / "supervisor.asm"
    if source.suffix.lower() not in SOURCE_SUFFIXES:
        return Symbols({})
    try:
        program = assemble(source, [folder])
    except InputError:
        return Symbols({})
    if not program.cells.items() <= dict(enumerate(image)).items():
        return Symbols({})
    return Symbols(program.labels, frozenset(program.cells))


@dataclass(frozen=True)
class ListedStep:
    """An instruction, or the entry to an interrupt."""

    address: int | None  # None if it did not come from memory
    symbol: str
    text: str
    code: tuple[BusCycle, ...]  # the cycles that brought the opcode and its operand
    transfers: tuple[BusCycle, ...]

    @property
    def cycles(self) -> tuple[BusCycle, ...]:
        return self.code + self.transfers

    @property
    def tick(self) -> int:
        return self.cycles[0].tick


def read_steps(cycles: Sequence[BusCycle], memory: bytes, symbols: Symbols) -> list[ListedStep]:
    """`memory` supplies the operand byte that a jump or call does not read when not taken."""
    groups, cells = list(_group(cycles)), dict(enumerate(memory))
    return [
        _instruction(group, cells, symbols)
        if group[0].kind != MEMORY_WRITE
        else _restart(group, following)
        for group, following in pairwise([*groups, ()])
    ]


def _group(cycles: Sequence[BusCycle]) -> Iterator[tuple[BusCycle, ...]]:
    starts = [i for i, cycle in enumerate(cycles) if i == 0 or _begins(cycle, cycles[i - 1])]
    for start, stop in pairwise([*starts, len(cycles)]):
        yield tuple(cycles[start:stop])


def _begins(cycle: BusCycle, previous: BusCycle) -> bool:
    if cycle.kind == MEMORY_WRITE:
        return cycle.tick - previous.tick >= _RESTART_GAP
    return cycle.kind == OPCODE_FETCH or cycle.kind == INTERRUPT_ACKNOWLEDGE != previous.kind


def _restart(pushes: tuple[BusCycle, ...], following: tuple[BusCycle, ...]) -> ListedStep:
    vector = following[0].address if following else -1
    if [cycle.kind for cycle in following] == [MEMORY_WRITE] * 2:  # TRAP cut in, and pushes it
        vector = following[0].data << 8 | following[1].data
    name = _RESTARTS.get(vector)
    return ListedStep(None, "", f"({name or 'interrupt'})", (), pushes)


def _instruction(
    cycles: tuple[BusCycle, ...], memory: dict[int, int], symbols: Symbols
) -> ListedStep:
    first = cycles[0]
    acknowledged = first.kind == INTERRUPT_ACKNOWLEDGE
    read: dict[int, int] = {}
    for offset, cycle in enumerate(cycles[: OPCODES[first.data].length]):
        address = (first.address + offset) % ADDRESS_SPACE
        if not acknowledged and cycle.address != address:
            break  # a faulty CPU has made something else of the opcode
        read[address] = cycle.data
    text = disassemble_at(ChainMap(read, memory), first.address, symbols.labels).text
    code, transfers = cycles[: len(read)], cycles[len(read) :]
    if acknowledged:
        return ListedStep(None, "", f"(INTR) {text}", code, transfers)
    return ListedStep(first.address, symbols.name(first.address), text, code, transfers)
