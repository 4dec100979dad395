"""Each opcode, against two CPUs that really both execute it."""

from random import Random

import pytest
from support.cpu import FETCH, READ, CpuRig

from mcrsim.boards._twins import Twins

START = 0x1000
NOISE = Random(0).randbytes(0x7000)
REACHING_OUT = {0xDB, 0xD3, 0xF3, 0xFB, 0x20, 0x30, 0x76}


def rig(opcode, flags, unlike_at=None):
    made = CpuRig(bc=0x2000, de=0x3000, hl=0x4000, sp=0x5000, a=0x5A, flags=flags)
    made.memory.fit_ram(0, NOISE)
    made.memory.fit_ram(START, bytes([opcode, 0x00, 0x60]))
    if unlike_at is not None:
        made.memory.write(unlike_at, made.memory.read(unlike_at) ^ 1)
    made.cpu.pc = START
    return made


@pytest.mark.parametrize("flags", [0x00, 0xF7])
def test_an_instruction_is_shared_only_if_both_would_read_the_same(flags):
    for opcode in range(256):
        alone, leader, follower = (rig(opcode, flags) for _ in range(3))
        alone.cpu.run(1)
        shared = Twins(leader.cpu, follower.cpu).run(1)
        assert shared == (opcode not in REACHING_OUT), hex(opcode)
        if not shared:
            continue
        assert leader.state() == follower.state() == alone.state(), hex(opcode)
        for address in {cycle.address for cycle in alone.cycles if cycle.kind in (FETCH, READ)}:
            leader, follower = rig(opcode, flags), rig(opcode, flags, address)
            assert not Twins(leader.cpu, follower.cpu).run(1), (hex(opcode), hex(address))


@pytest.mark.parametrize(
    "upset",
    [
        lambda cpu: cpu.set_register(0, 1),
        lambda cpu: setattr(cpu, "sp", 0),
        lambda cpu: setattr(cpu, "time", 1),
        lambda cpu: cpu.set_trap(True),
        lambda cpu: cpu.stick_bits(0, 0x80, 0),
    ],
)
def test_a_follower_that_differs_or_may_differ_runs_for_itself(upset):
    leader, follower = rig(0x00, 0), rig(0x00, 0)
    upset(follower.cpu)
    assert not Twins(leader.cpu, follower.cpu).run(100)
