"""What parity and Hamming memory share: check bits beside the RAM, and a status register.

Every write, by the CPU or by DMA, stores check bits. Every read compares them with the byte, and
the difference is the syndrome. A corrected byte is not written back: that is for firmware to do.
"""

from collections.abc import Sequence
from functools import reduce
from operator import xor

from mcrsim.boards._decoder import RAM
from mcrsim.boards._kind import ChipRow, Option, Pin, Socket, fails_at
from mcrsim.boards._sites import BUS, SIGNAL, MemoryChips, Output, Site, memory_site
from mcrsim.chips._memory import Memory
from mcrsim.chips._peripheral import Peripheral
from mcrsim.chips._wires import Wires

# The bits of the status register
CORRECTED, UNCORRECTABLE = 1, 2

# The check bits are kept in the board's `Memory`, just above the RAM, where no chip is decoded.
CHECK_CELLS = range(RAM.stop, RAM.stop + len(RAM))
_OFFSET = len(RAM)
# This bit of a check cell is not hardware. It marks the cells that have been written since
# power-up, so that the timeline need not report the errors that all the others hold by chance.
_WRITTEN = 0x80
_UNCORRECTABLE = UNCORRECTABLE


class RamChecker(Peripheral):
    def __init__(self, memory: Memory, width: int, tables: Sequence[bytes]) -> None:
        super().__init__()
        self.memory = memory
        self.width = width
        self.check_bits_of, self.correction_of, self.status_of = tables
        self.status = 0
        # For the timeline: like `status`, but only for written cells, and firmware cannot clear it.
        self.seen = 0
        # The same parity trees make the check bits on a write, and the syndrome on a read.
        self.check_bits = Wires()
        self.corrector = Wires()
        self.error_line = Wires()

    def power_up(self, noise: bytes) -> None:
        """The check bits start as random as the data, so firmware must write before it reads."""
        mask = (1 << self.width) - 1
        self.memory.fit_ram(CHECK_CELLS.start, bytes([byte & mask for byte in noise]))

    def read(self, register: int, now: int) -> int:
        return self.status

    def write(self, register: int, value: int, now: int) -> None:
        self.status = 0

    def store(self, address: int, data: int) -> None:
        check_bits = self.check_bits.carry(_entry(self.check_bits_of, data))
        self.memory.write(address + _OFFSET, check_bits | _WRITTEN)

    def check(self, address: int, data: int) -> int:
        """Returns the byte as it leaves the corrector."""
        stored = self.memory.read(address + _OFFSET)
        syndrome = self.check_bits.carry((_entry(self.check_bits_of, data) ^ stored) & ~_WRITTEN)
        status = _entry(self.status_of, syndrome)
        self.status |= status
        if stored & _WRITTEN:
            self.seen |= status
        return self.corrector.carry(data ^ _entry(self.correction_of, syndrome))

    def interrupts(self) -> bool:
        level = 0 if self.dead else (self.status & _UNCORRECTABLE) >> 1
        return self.error_line.carry(level) != 0


def _entry(table: bytes, index: int) -> int:
    entries = table  # compiled, a C pointer
    return entries[index]


def checked_ram(
    name: str,
    columns: Sequence[int],
    inverted: int,
    corrects: bool,
    status: str,
    chips: Sequence[ChipRow],
) -> Option:
    """The option for a linear code.

    `columns` gives, for each data bit, the check bits that cover it. The `inverted` check bits are
    stored complemented. `chips` are those that the code needs beyond its RAM and its register.
    """
    width = max(columns).bit_length()
    tables = _tables(columns, width, inverted, corrects)
    kinds = BUS if width > 1 else SIGNAL
    register = Socket(
        0x80,
        "the RAM's status",
        part="ram_status",
        make=lambda board: RamChecker(board.memory, width, tables),
        registers=1,
        detail=f"{status}. Any write, or a reset, clears it",
        attribute="ram_checker",
    )
    # A 2147 is 4,096 words of one bit, in 64 rows.
    layout = MemoryChips(row=64, chip=0x1000, width=1, offset=_OFFSET)
    sites = [
        memory_site("check_ram", "the check bits of a cell, row or chip", RAM, layout, width),
        Site(
            "check_bits",
            "the parity trees' outputs: check bits on a write, the syndrome on a read",
            width,
            kinds,
            at="ram_checker.check_bits",
            is_quiet=True,
        ),
        Site(
            "ram_error",
            "RST 5.5, which reports an error that was not corrected",
            1,
            SIGNAL,
            target=Output,
            at="ram_checker.error_line",
        ),
    ]
    if corrects:
        meaning = "the RAM's data, after correction"
        sites.append(Site("corrector", meaning, at="ram_checker.corrector", is_quiet=True))
    # The 2114's shares of cell, row and chip faults. Bridges and address pins are counted as cells
    # and as whole chips, since a 2147 has one data bit and its pins are not sites.
    cell_faults = {"check_ram stuck": 50, "check_ram stuck row": 15, "check_ram stuck chip": 35}
    return Option(
        name,
        allows_early_endings=True,
        io_map=(register,),
        pins=(Pin("RST 5.5", "High while bit 1 of the RAM's status is set"),),
        sites=tuple(sites),
        chips=(
            ChipRow("2147", 2 * width, {**cell_faults, "check_ram flip": 1}, rated_as="2114"),
            ChipRow("74LS280", width, fails_at("check_bits"), rated_as="74LS193"),
            ChipRow("74LS74", 1, fails_at("ram_status", "ram_error")),
            ChipRow("74LS125", 1, fails_at("ram_status")),
            ChipRow("74LS138", 1, {"ram_status dead all": 1, "ram_status flip": 1}),
            *chips,
        ),
    )


def _tables(columns: Sequence[int], width: int, inverted: int, corrects: bool) -> list[bytes]:
    """The check bits of each byte, and the correction and the status for each syndrome."""
    check_bits = [
        reduce(xor, [column for bit, column in enumerate(columns) if byte >> bit & 1], inverted)
        for byte in range(256)
    ]
    corrections = {0: 0}
    if corrects:
        corrections.update({1 << bit: 0 for bit in range(width)})  # only a check bit is wrong
        corrections.update({column: 1 << bit for bit, column in enumerate(columns)})
    syndromes = range(1 << width)
    statuses = [CORRECTED if each in corrections else UNCORRECTABLE for each in syndromes]
    return [
        bytes(check_bits),
        bytes([corrections.get(each, 0) for each in syndromes]),
        bytes([0, *statuses[1:]]),
    ]
