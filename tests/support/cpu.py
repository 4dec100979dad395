"""An 8085 with 64 KiB of RAM and a logic analyser."""

from typing import NamedTuple

from mcrsim.asm._assembler import assemble_text
from mcrsim.chips._bus import Bus
from mcrsim.chips._i8085 import I8085, REGISTER_NAMES
from mcrsim.chips._memory import Memory
from mcrsim.chips._peripheral import NEVER

# The codes on IO/M, S1 and S0, and the bits of the flag register, stated apart from the model's.
WRITE, READ, FETCH, OUT, IN, INTA = 0b001, 0b010, 0b011, 0b101, 0b110, 0b111
S, Z, K, AC, P, V, CY = 0x80, 0x40, 0x20, 0x10, 0x04, 0x02, 0x01
ALL_FLAGS = S | Z | K | AC | P | V | CY

STACK = 0x8000
PAIRS = {"bc": ("b", "c"), "de": ("d", "e"), "hl": ("h", "l"), "psw": ("a", "flags")}
_EDGE_BYTES = (0x00, 0x01, 0x0F, 0x7F, 0x80, 0x99, 0xFE, 0xFF)


class Cycle(NamedTuple):
    kind: int
    address: int
    data: int
    start: int


def port_input(port):
    return port ^ 0xA5


def edgy_byte(rng):
    return rng.choice(_EDGE_BYTES) if rng.random() < 0.5 else rng.randrange(256)


def edgy_word(rng):
    if rng.random() < 0.2:
        return rng.choice((0x0000, 0x0001, 0x7FFF, 0x8000, 0xFFFE, 0xFFFF))
    return edgy_byte(rng) << 8 | edgy_byte(rng)


class CpuRig(Bus):
    """`rig["a"]` or `rig["hl"]` is a register. The source has `|` between its lines.

    The CPU swallows what its bus raises, so the bus only records, and tests assert afterwards.
    """

    def __init__(self, source="NOP", *, shown=True, **registers):
        super().__init__(Memory())
        self.memory.fit_ram(0, bytes(0x10000))
        for address, byte in assemble_text(source.replace("|", "\n")).cells.items():
            self.memory.write(address, byte)
        self.cpu = I8085(self)
        self.cpu.show_memory_cycles(shown)
        self.cycles = []
        self.holds = []  # when HLDA rose
        self.sod_changes = []
        self.inta_bytes = []  # what the interrupting device will put on the bus
        self.dma_cycles = 0  # how many the next HOLD lasts
        self.set(**{"sp": STACK} | registers)

    def transfer(self, kind, address, data, now):
        if kind == IN:
            data = port_input(address & 0xFF)
        elif kind == INTA and self.inta_bytes:
            data = self.inta_bytes.pop(0)
        else:
            data = super().transfer(kind, address, data, now)
        self.cycles.append(Cycle(kind, address, data, now))
        return data

    def hold(self, now):
        self.holds.append(now)
        self.cpu.set_hold(NEVER)
        return now + 4 * self.dma_cycles

    def serial_output(self, level, now):
        self.sod_changes.append((level, now))

    def __getitem__(self, name):
        if name in PAIRS:
            high, low = PAIRS[name]
            return self[high] << 8 | self[low]
        if name in ("sp", "pc"):
            return getattr(self.cpu, name)
        return self.cpu.get_register(REGISTER_NAMES.index(name))

    def set(self, **registers):
        for name, value in registers.items():
            if name in PAIRS:
                self.set(**dict(zip(PAIRS[name], divmod(value, 256), strict=True)))
            elif name in ("sp", "pc"):
                setattr(self.cpu, name, value)
            else:
                self.cpu.set_register(REGISTER_NAMES.index(name), value)

    def registers(self):
        return {name: self[name] for name in (*PAIRS, "sp", "pc")}

    def state(self):
        """All that two equal runs must share."""
        cpu = self.cpu
        pins = (cpu.halted, cpu.interrupts_enabled, cpu.sod)
        return self.registers(), cpu.time, cpu.digest, pins, bytes(self.memory.contents)

    def word(self, address):
        return self.memory.read(address) | self.memory.read((address + 1) & 0xFFFF) << 8

    def put(self, address, *values):
        for offset, value in enumerate(values):
            self.memory.write((address + offset) & 0xFFFF, value)

    def scramble_registers(self, rng):
        self.set(**{name: edgy_word(rng) for name in (*PAIRS, "sp", "pc")})

    def step(self, count=1):
        """Run instructions, of which a restart by TRAP or RST n.5 is one. Return their T-states."""
        start = self.cpu.time
        for _ in range(count):
            self.cpu.run(self.cpu.time + 1)
        return self.cpu.time - start

    def execute(self, **registers):
        """Run the first instruction again, from these registers."""
        self.set(pc=0, **registers)
        self.step()
