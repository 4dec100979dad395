"""The chip selects and address pins between a board's bus and its memory chips."""

from mcrsim.chips._memory import Memory
from mcrsim.chips._wires import Wires

EPROM = range(0x4000)
RAM = range(0x4000, 0x6000)

_RAM_START, _RAM_END = RAM.start, RAM.stop


class Decoder:
    """Selects are active low. Chips selected together pull the data bus low together."""

    def __init__(self, memory: Memory) -> None:
        self.memory = memory
        self.eprom_select = Wires()  # four chips of 4 KiB
        self.eprom_address = Wires()
        self.ram_select = Wires()  # eight banks of 1 KiB
        self.ram_address = Wires()

    def intact(self) -> bool:
        return (
            self.eprom_select.intact()
            and self.eprom_address.intact()
            and self.ram_select.intact()
            and self.ram_address.intact()
        )

    def read(self, address: int) -> int:
        data = 0xFF
        eproms = ~self.eprom_select.carry(0x0F & ~(1 << (address >> 12))) & 0x0F
        chip = 0
        while eproms >> chip:
            if (eproms >> chip) & 1:
                cell = (chip << 12) | self.eprom_address.carry_for(chip, address & 0xFFF)
                data &= self.memory.read(cell)
            chip += 1
        banks = self._selected_banks(address)
        bank = 0
        while banks >> bank:
            if (banks >> bank) & 1:
                data &= self.memory.read(self._ram_cell(bank, address))
            bank += 1
        return data

    def write(self, address: int, data: int) -> None:
        banks = self._selected_banks(address)
        bank = 0
        while banks >> bank:
            if (banks >> bank) & 1:
                self.memory.write(self._ram_cell(bank, address), data)
            bank += 1

    def _selected_banks(self, address: int) -> int:
        selects = 0xFF
        if _RAM_START <= address < _RAM_END:
            selects ^= 1 << ((address - _RAM_START) >> 10)
        return ~self.ram_select.carry(selects) & 0xFF

    def _ram_cell(self, bank: int, address: int) -> int:
        return _RAM_START + (bank << 10) + self.ram_address.carry_for(bank, address & 0x3FF)
