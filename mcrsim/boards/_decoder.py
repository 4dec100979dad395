"""The chip selects and address pins between a board's bus and its memory chips."""

from mcrsim.boards._sites import RAM
from mcrsim.chips import ADDRESS_SPACE
from mcrsim.chips._memory import Memory
from mcrsim.chips._wires import Wires

# What `uses` records of each cell
READ, READ_FIRST, WRITTEN = 1, 2, 4

_READ, _READ_FIRST, _WRITTEN = READ, READ_FIRST, WRITTEN
_RAM_START, _RAM_END = RAM.start, RAM.stop


class Decoder:
    """Selects are active low. Chips selected together pull the data bus low together."""

    def __init__(self, memory: Memory) -> None:
        self.memory = memory
        self.eprom_select = Wires()  # four chips of 4 KiB
        self.eprom_address = Wires()
        self.ram_select = Wires()  # eight banks of 1 KiB
        self.ram_address = Wires()
        self.uses: Memory | None = None  # a shadow of the memory, kept only on request

    def intact(self) -> bool:
        return (
            self.eprom_select.intact()
            and self.eprom_address.intact()
            and self.ram_select.intact()
            and self.ram_address.intact()
        )

    def record_uses(self, wanted: bool) -> bytes:
        """Start a new record, or none. Return the one that ends."""
        record = b"" if self.uses is None else bytes(self.uses.contents[:_RAM_END])
        blank = bytes(ADDRESS_SPACE)
        self.uses = Memory(blank, blank, blank) if wanted else None
        return record

    def read(self, address: int) -> int:
        data = 0xFF
        eproms = ~self.eprom_select.carry(0x0F & ~(1 << (address >> 12))) & 0x0F
        for chip in range(4):
            if (eproms >> chip) & 1:
                cell = (chip << 12) | self.eprom_address.carry_for(chip, address & 0xFFF)
                data &= self._read_cell(cell)
        banks = self._selected_banks(address)
        for bank in range(8):
            if (banks >> bank) & 1:
                data &= self._read_cell(self._ram_cell(bank, address))
        return data

    def write(self, address: int, data: int) -> None:
        banks = self._selected_banks(address)
        for bank in range(8):
            if (banks >> bank) & 1:
                cell = self._ram_cell(bank, address)
                self.memory.write(cell, data)
                if self.uses is not None:
                    self.uses.write(cell, self.uses.read(cell) | _WRITTEN)

    def _selected_banks(self, address: int) -> int:
        selects = 0xFF
        if _RAM_START <= address < _RAM_END:
            selects ^= 1 << ((address - _RAM_START) >> 10)
        return ~self.ram_select.carry(selects) & 0xFF

    def _ram_cell(self, bank: int, address: int) -> int:
        return _RAM_START + (bank << 10) + self.ram_address.carry_for(bank, address & 0x3FF)

    def _read_cell(self, cell: int) -> int:
        if self.uses is not None:
            self.uses.write(cell, (self.uses.read(cell) or _READ_FIRST) | _READ)
        return self.memory.read(cell)
