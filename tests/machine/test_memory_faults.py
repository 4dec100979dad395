"""A 2114 is 1,024 half bytes in rows of 16. A 2732 is 4,096 bytes in rows of 32."""

import pytest
from support.machines import T_STATE, build, execute, stuck

from mcrsim import Fault, Repair

TOP = 0x6000


@pytest.mark.parametrize("kind", ["stuck-at-0", "stuck-at-1", "dead"])
@pytest.mark.parametrize(
    ("part", "extent", "address", "bit", "cells", "bits"),
    [
        ("ram", "row", 0x4A3F, 3, range(0x4A30, 0x4A40), 0x0F),
        ("ram", "row", 0x4A40, 4, range(0x4A40, 0x4A50), 0xF0),
        ("ram", "chip", 0x4BFF, 0, range(0x4800, 0x4C00), 0x0F),
        ("ram", "chip", 0x5C00, 7, range(0x5C00, 0x6000), 0xF0),
        ("eprom", "row", 0x013F, 2, range(0x0120, 0x0140), 0xFF),
        ("eprom", "chip", 0x0FFF, 6, range(0x1000), 0xFF),
        ("eprom", "chip", 0x3000, 0, range(0x3000, 0x4000), 0xFF),
    ],
)
def test_the_cells_of_a_row_or_a_chip(kind, part, extent, address, bit, cells, bits):
    machine = build(Fault(site=f"pe1.{part}", kind=kind, extent=extent, address=address, bit=bit))
    expected = bytearray(machine.memory("pe1", 0, TOP))
    for cell in cells:
        expected[cell] = expected[cell] & ~bits if kind == "stuck-at-0" else expected[cell] | bits
    machine.run_until(T_STATE)
    assert machine.memory("pe1", 0, TOP) == expected


def test_a_bad_row_ignores_writes_and_the_other_half_of_each_byte_takes_them(tmp_path):
    fill = "LXI H,4100H | next: MVI M,0A5H | INR L | JNZ next"
    row = stuck("sv1.ram", 0, 1, address=0x4115, extent="row")
    machine = execute(tmp_path, fill, row, time_s=0.003)
    assert machine.memory("sv1", 0x4100, 48) == b"\xa5" * 16 + b"\xa0" * 16 + b"\xa5" * 16


def test_a_repair_brings_back_the_whole_eprom():
    machine = build(stuck("pe1.eprom", 0, address=0, extent="chip"), Repair(at=0.001, board="pe1"))
    rom = machine.memory("pe1", 0, 0x4000)
    machine.run_until(0.002)
    assert machine.memory("pe1", 0, 0x4000) == rom
