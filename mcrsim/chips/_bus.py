"""What an 8085 sees of the board around it."""

from mcrsim.chips._memory import Memory

# A machine cycle's kind is the code on the status pins IO/M, S1 and S0.
MEMORY_WRITE = 0b001
MEMORY_READ = 0b010
OPCODE_FETCH = 0b011
IO_WRITE = 0b101
IO_READ = 0b110
INTERRUPT_ACKNOWLEDGE = 0b111


class Bus:
    """Memory and an empty I/O space. A board overrides the methods to add its chips."""

    def __init__(self, memory: Memory) -> None:
        self.memory = memory

    def transfer(self, kind: int, address: int, data: int, now: int) -> int:
        """Perform the machine cycle that starts at `now`; return the byte that was moved."""
        if kind & 0b100:
            return 0xFF if kind & 0b010 else data
        if kind & 0b010:
            return self.memory.read(address)
        self.memory.write(address, data)
        return data

    def hold(self, now: int) -> int:
        """HLDA rises at `now`. Use the bus, and return the tick at which HOLD falls."""
        return now

    def serial_output(self, level: bool, now: int) -> None:
        """SOD has changed."""

    def show_instruction(self, address: int, now: int) -> None:
        """An opcode is about to be fetched. The CPU calls this only while it is probed."""
