"""The manual's I/O maps, against the boards that they describe and the firmware that uses them."""

import runpy
from pathlib import Path

import pytest
from support.machines import build, program

from mcrsim.chips._bus import IO_READ, IO_WRITE


def test_the_manual_is_up_to_date():
    tool = runpy.run_path(str(Path(__file__).parents[2] / "tools" / "io_maps.py"))
    written = tool["PAGE"].read_text("utf-8").partition(tool["MARK"])[2]
    assert written == tool["tables"](), "run `python tools/io_maps.py`"


def rows_by_address(machine, board):
    rows = machine._mcr.description.board(board).io_map
    pairs = [(row.address + offset, row) for row in rows for offset in range(row.span)]
    assert len(dict(pairs)) == len(pairs), "two rows overlap"
    return dict(pairs)


@pytest.mark.parametrize("memory", ["plain", "hamming"])
@pytest.mark.parametrize("name", ["sv1", "pe1"])
def test_the_map_has_every_address_that_answers(name, memory):
    machine = build(memory=memory, ports=6)
    machine.run_until(0.06)
    board, rows = machine._mcr.boards[name], rows_by_address(machine, name)
    answering = set()
    for port in range(256):
        board.transfer(IO_WRITE, port, 0, 200_000)
        if board.transfer(IO_READ, port, 0, 200_000) != 0xFF:
            answering.add(port)
    assert answering <= rows.keys()
    write_only = {0x23, 0x74} if name == "sv1" else set()
    assert {row.address for row in rows.values()} - {
        rows[p].address for p in answering
    } == write_only


@pytest.mark.parametrize(
    ("name", "symbols"),
    [
        ("sv1", {"TIMER": "timer", "USART": "USART", "PIC": "interrupt controller"}),
        ("pe1", {"TIMER": "timer", "USART": "USART", "PIC": "interrupt controller"}),
    ],
)
def test_the_shipped_firmware_agrees_with_the_map(name, symbols):
    rows, firmware = rows_by_address(build(), name), program(name)
    for symbol, words in symbols.items():
        assert words in rows[firmware.symbols[symbol]].meaning
    used = {
        line.data[1]
        for line in firmware.lines
        if len(line.data) == 2 and {"IN", "OUT"} & set(line.source.text.partition(";")[0].split())
    }
    assert len(used) > 10
    assert used <= rows.keys()
