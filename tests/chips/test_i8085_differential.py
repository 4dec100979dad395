"""The 8085 in step with the `z80` package's 8080. Each difference allowed is named here."""

import random

import pytest
import z80
from support.cpu import AC, IN, OUT, CpuRig, edgy_byte, port_input

# RIM, SIM and the ten undocumented opcodes: on the 8080, aliases of NOP, JMP, RET and CALL.
ONLY_8085 = {0x08, 0x10, 0x18, 0x20, 0x28, 0x30, 0x38, 0xCB, 0xD9, 0xDD, 0xED, 0xFD}
SHARED = sorted(set(range(256)) - ONLY_8085)
# Bits 1, 3 and 5 are constant on the 8080; the 8085 keeps V and K there.
SHARED_FLAGS = 0b11010101
# The 8085 always sets AC; the 8080 takes it from bit 3 of the operands.
ANA_AND_ANI = {*range(0xA0, 0xA8), 0xE6}
# The oracle's own departures: Intel's 8080 takes 7 T-states for MOV with M and 4 for XCHG, as
# the 8085 does, and z80 1.2 counts one more. These are timed in test_i8085_cycles.py alone.
MISTIMED_BY_ORACLE = {*range(0x46, 0x80, 8), *range(0x70, 0x78), 0xEB} - {0x76}

DAA, HLT, PCHL, PUSH_PSW, SPHL, XTHL, CALL = 0x27, 0x76, 0xE9, 0xF5, 0xF9, 0xE3, 0xCD
IFF_OFFSET = 24  # in the 8080's state, which has no property for it
FRAME_TICKS = 100_000  # its clock wraps here


def extra_states(opcode, flags):
    """How many more T-states the 8085 takes than the 8080."""
    group, field, low = opcode >> 6, opcode >> 3 & 7, opcode & 7
    holds = (flags >> (6, 0, 2, 7)[field >> 1] & 1) == field & 1
    if opcode in (HLT, XTHL):
        return -2
    if opcode in (CALL, PCHL, SPHL):
        return 1
    if group == 1 and 6 not in (field, low):  # MOV r,r
        return -1
    if group == 0 and low in (4, 5) and field != 6:  # INR r, DCR r
        return -1
    if group == 0 and low == 3:  # INX, DCX
        return 1
    if group == 3 and low in (0, 5, 7):  # Rcc, PUSH, RST
        return 1
    if group == 3 and low == 2:  # Jcc
        return 0 if holds else -3
    if group == 3 and low == 4:  # Ccc
        return 1 if holds else -2
    return 0


class Twins:
    def __init__(self, rng):
        self.rng = rng
        self.rig = CpuRig(shown=False)
        self.i8080 = z80.I8080Machine()
        self.io = []
        self.i8080.set_input_callback(self.input)
        self.i8080.set_output_callback(lambda port, data: self.io.append((OUT, port, data)))
        ram = rng.randbytes(0x10000)
        self.rig.memory.fit_ram(0, ram)
        self.i8080.set_memory_block(0, ram)

    def input(self, port):
        self.io.append((IN, port, port_input(port)))
        return port_input(port)

    def put(self, address, value):
        self.rig.put(address, value)
        self.i8080.memory[address & 0xFFFF] = value

    def set(self, registers):
        self.rig.set(**registers)
        for name, value in registers.items():
            setattr(self.i8080, "af" if name == "psw" else name, value)

    def scramble(self):
        self.rig.scramble_registers(self.rng)
        self.set(self.rig.registers())
        for address in (self.rig["hl"], self.rig["pc"] + 1, self.rig["pc"] + 2):
            self.put(address, edgy_byte(self.rng))

    def compare(self, opcode):
        rig, i8080 = self.rig, self.i8080
        before = rig.registers()
        context = f"opcode {opcode:02X}H from {before}"
        self.put(before["pc"], opcode)
        self.io.clear()
        rig.cycles.clear()

        states = rig.step()
        start, i8080.ticks_to_stop = i8080.frame_tick, 1
        i8080.run()
        states_8080 = (i8080.frame_tick - start) % FRAME_TICKS

        if opcode in ANA_AND_ANI:
            i8080.f |= AC
        if opcode == PUSH_PSW:
            own_bits = before["psw"] & 0xFF & ~SHARED_FLAGS
            i8080.memory[i8080.sp] = i8080.memory[i8080.sp] & SHARED_FLAGS | own_bits
        ours = rig.registers()
        theirs = {name: getattr(i8080, "af" if name == "psw" else name) for name in ours}
        for registers in (ours, theirs):
            registers["psw"] &= 0xFF00 | SHARED_FLAGS

        assert ours == theirs, context
        assert rig.memory.contents == i8080.memory, context
        assert [(c.kind, c.address & 0xFF, c.data) for c in rig.cycles] == self.io, context
        assert rig.cpu.interrupts_enabled == i8080.get_state_view()[IFF_OFFSET], context
        assert rig.cpu.halted == (opcode == HLT), context
        if opcode not in MISTIMED_BY_ORACLE:
            assert states == states_8080 + extra_states(opcode, before["psw"]), context


@pytest.mark.parametrize("opcode", SHARED, ids="{:02X}".format)
def test_each_opcode_from_random_states(opcode):
    twins = Twins(random.Random(opcode))
    for _ in range(1 if opcode == HLT else 100):
        twins.scramble()
        twins.compare(opcode)


@pytest.mark.parametrize("seed", range(10))
def test_random_sequences(seed):
    rng = random.Random(seed)
    twins = Twins(rng)
    twins.scramble()
    for opcode in rng.choices([opcode for opcode in SHARED if opcode != HLT], k=2000):
        twins.compare(opcode)


def test_daa_from_every_accumulator_and_both_carries():
    twins = Twins(random.Random(0))
    twins.scramble()
    for a in range(256):
        for flags in (0x00, 0x01, 0x10, 0x11):
            twins.set({"psw": a << 8 | flags})
            twins.compare(DAA)
