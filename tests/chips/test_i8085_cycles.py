"""The machine cycles of all 256 opcodes, against a table."""

import random
import re

import pytest
from support.cpu import (
    ALL_FLAGS,
    CY,
    FETCH,
    IN,
    OUT,
    READ,
    WRITE,
    CpuRig,
    Cycle,
    K,
    P,
    S,
    V,
    Z,
    port_input,
)

# In Intel's letters: F and S are fetches of 4 and 6 T-states; R, W, I, O and B (bus idle) take 3.
# H is the one state in which it halts. After the letter come the address and the byte written.
# The first pattern that fits an opcode applies. A condition has a row for false, then for true.
# `next` is the address of the next instruction, and `addr` is its second and third bytes.
TABLE = """
01110110  HLT        5  F H
01110sss  MOV M,r    7  F W:hl=source
01...110  MOV r,M    7  F R:hl
01......  MOV r,r    4  F
00110110  MVI M     10  F R:pc+1 W:hl=byte2
00...110  MVI r      7  F R:pc+1
00..0001  LXI       10  F R:pc+1 R:pc+2
00111010  LDA       13  F R:pc+1 R:pc+2 R:addr
00110010  STA       13  F R:pc+1 R:pc+2 W:addr=a
00101010  LHLD      16  F R:pc+1 R:pc+2 R:addr R:addr+1
00100010  SHLD      16  F R:pc+1 R:pc+2 W:addr=l W:addr+1=h
00001010  LDAX B     7  F R:bc
00011010  LDAX D     7  F R:de
00000010  STAX B     7  F W:bc=a
00010010  STAX D     7  F W:de=a
11101011  XCHG       4  F
10...110  ADD M      7  F R:hl
10......  ADD r      4  F
11...110  ADI        7  F R:pc+1
00110100  INR M     10  F R:hl W:hl=m+1
00110101  DCR M     10  F R:hl W:hl=m-1
00...10.  INR r      4  F
00...011  INX        6  S
00..1001  DAD       10  F B B
00...111  RLC        4  F
11000011  JMP       10  F R:pc+1 R:pc+2
11ccc010  Jcc        7  F R:pc+1
11ccc010  Jcc       10  F R:pc+1 R:pc+2
11001101  CALL      18  S R:pc+1 R:pc+2 W:sp-1=next_high W:sp-2=next
11ccc100  Ccc        9  S R:pc+1
11ccc100  Ccc       18  S R:pc+1 R:pc+2 W:sp-1=next_high W:sp-2=next
11001001  RET       10  F R:sp R:sp+1
11ccc000  Rcc        6  S
11ccc000  Rcc       12  S R:sp R:sp+1
11...111  RST       12  S W:sp-1=next_high W:sp-2=next
11101001  PCHL       6  S
11000101  PUSH B    12  S W:sp-1=b W:sp-2=c
11010101  PUSH D    12  S W:sp-1=d W:sp-2=e
11100101  PUSH H    12  S W:sp-1=h W:sp-2=l
11110101  PUSH PSW  12  S W:sp-1=a W:sp-2=flags
11..0001  POP       10  F R:sp R:sp+1
11100011  XTHL      16  F R:sp R:sp+1 W:sp+1=h W:sp=l
11111001  SPHL       6  S
11011011  IN        10  F R:pc+1 I:port
11010011  OUT       10  F R:pc+1 O:port=a
1111.011  DI         4  F
00000000  NOP        4  F
001.0000  RIM        4  F
"""
# Dehnhardt and Sorensen give the numbers of cycles and states; the order is by analogy.
TABLE += """
00001000  DSUB      10  F B B
00010000  ARHL       7  F B
00011000  RDEL      10  F B B
001.1000  LDHI      10  F R:pc+1 B
11001011  RSTV       6  S
11001011  RSTV      12  S W:sp-1=next_high W:sp-2=next
11011001  SHLX      10  F W:de=l W:de+1=h
11101101  LHLX      10  F R:de R:de+1
11.11101  JK         7  F R:pc+1
11.11101  JK        10  F R:pc+1 R:pc+2
"""
ROWS = [
    (re.sub("[a-z]", ".", line[:8]), int(line[18:22]), line[22:].split())
    for line in TABLE.splitlines()
    if line
]
KINDS = {"F": FETCH, "S": FETCH, "R": READ, "W": WRITE, "I": IN, "O": OUT}
STATES = {"F": 4, "S": 6, "H": 1}
OPCODES = pytest.mark.parametrize("opcode", range(256), ids="{:02X}".format)


def holds(opcode, flags):
    undocumented = {0xCB: (V, True), 0xDD: (K, False), 0xFD: (K, True)}
    flag, wanted = undocumented.get(opcode, ((Z, CY, P, S)[opcode >> 4 & 3], bool(opcode & 8)))
    return bool(flags & flag) == wanted


def row(opcode, flags):
    pattern = next(pattern for pattern, *_ in ROWS if re.fullmatch(pattern, f"{opcode:08b}"))
    rows = [rest for other, *rest in ROWS if other == pattern]
    return rows[holds(opcode, flags)] if len(rows) == 2 else rows[0]


def table_names(rig, opcode):
    names = rig.registers() | {name: rig[name] for name in (*"abcdehl", "flags")}
    names["m"] = rig.memory.read(rig["hl"])
    names["source"] = names["bcdehlma"[opcode & 7]]
    names["addr"] = rig.word((rig["pc"] + 1) & 0xFFFF)
    names["byte2"] = names["addr"] & 0xFF
    names["port"] = names["byte2"] * 0x0101
    is_call = opcode == 0xCD or opcode & 0xC7 == 0xC4
    names["next"] = (rig["pc"] + (3 if is_call else 1)) & 0xFFFF
    names["next_high"] = names["next"] >> 8
    return names


def expected_cycles(rig, opcode):
    """The transfers, when each machine cycle starts (idle ones too), and the T-states in all."""
    names = table_names(rig, opcode)

    def value(term):
        name, offset = re.fullmatch(r"(\w+)([+-]\d)?", term).groups()
        return (names[name] + int(offset or 0)) & 0xFFFF

    states, steps = row(opcode, rig["flags"])
    cycles, starts, now = [], [], rig.cpu.time
    for step in steps:
        letter, where, what = re.fullmatch(r"(.):?([^=]*)=?(.*)", step).groups()
        if letter in KINDS:
            address = value(where or "pc")
            data = port_input(address & 0xFF) if letter == "I" else rig.memory.read(address)
            cycles.append(Cycle(KINDS[letter], address, value(what) & 0xFF if what else data, now))
        if letter != "H":
            starts.append(now)
        now += STATES.get(letter, 3)
    assert now - rig.cpu.time == states, "the table contradicts itself"
    return cycles, starts, states


def prepare(rig, opcode, seed):
    """A random state, in which every flag is clear for an even seed and set for an odd one."""
    rng = random.Random(seed)
    rig.cpu.reset()
    rig.scramble_registers(rng)
    rig.set(flags=ALL_FLAGS * (seed % 2))
    rig.put(rig["pc"], opcode)
    rig.cycles.clear()
    rig.holds.clear()


def random_rig(seed, shown=True):
    rig = CpuRig(shown=shown)
    rig.memory.fit_ram(0, random.Random(seed).randbytes(0x10000))
    return rig


@OPCODES
def test_machine_cycles(opcode):
    shown, direct = random_rig(opcode), random_rig(opcode, shown=False)
    for seed in range(24):
        prepare(shown, opcode, seed)
        prepare(direct, opcode, seed)
        cycles, _, states = expected_cycles(shown, opcode)
        assert shown.step() == direct.step() == states
        assert shown.cycles == cycles
        assert direct.cycles == [cycle for cycle in cycles if cycle.kind in (IN, OUT)]
        assert direct.state() == shown.state()


@OPCODES
def test_hold_is_granted_between_any_two_machine_cycles(opcode):
    shown, direct = random_rig(opcode), random_rig(opcode, shown=False)
    shown.dma_cycles = direct.dma_cycles = 5
    for seed in (0, 1):
        for delay in range(18):
            prepare(shown, opcode, seed)
            prepare(direct, opcode, seed)
            cycles, starts, states = expected_cycles(shown, opcode)
            request = shown.cpu.time + delay
            if request > starts[-1]:
                break
            grant = min(start for start in starts if start >= request)
            for rig in (shown, direct):
                rig.cpu.set_hold(request)
                assert rig.step() == states + 20
                assert rig.holds == [grant]
            assert shown.cycles == [
                cycle._replace(start=cycle.start + 20 * (cycle.start >= grant)) for cycle in cycles
            ]
            assert direct.state() == shown.state()


@pytest.mark.parametrize(
    ("instruction", "states"),
    [("MOV B,C", 4), ("INX H", 6), ("PUSH B", 12), ("CALL 0", 18), ("JZ 0", 7), ("JNZ 0", 10)],
)
def test_timing_is_not_the_8080s(instruction, states):
    assert CpuRig(instruction).step() == states


def test_the_digest_depends_on_every_field_of_a_cycle_and_on_their_order():
    def digest(*cycles, start=0):
        cpu = CpuRig().cpu
        cpu.time = start
        for cycle in cycles:
            cpu.lend_cycle(*cycle)
        return cpu.digest

    first, second = (READ, 0x1234, 0x56), (WRITE, 0x4321, 0x65)
    digests = [
        digest(first, second),
        digest(second, first),
        digest(first),
        *(digest(first, second, start=1 << bit) for bit in range(36)),
        *(digest((READ ^ 1 << bit, 0x1234, 0x56), second) for bit in range(3)),
        *(digest((READ, 0x1234 ^ 1 << bit, 0x56), second) for bit in range(16)),
        *(digest((READ, 0x1234, 0x56 ^ 1 << bit), second) for bit in range(8)),
    ]
    assert len(set(digests)) == len(digests)


def test_a_lent_cycle_takes_four_states():
    cpu = CpuRig().cpu
    cpu.lend_cycle(READ, 0, 0)
    assert cpu.time == 4
