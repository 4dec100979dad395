"""The commands for a processor board."""

import binascii
import json
import math
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from support.command_line import mcrsim
from support.serial_peer import Peer
from support.stand_ins import LISTEN, stand_in

from mcrsim import Machine
from mcrsim.bridge._ports import SerialSettings, open_port
from mcrsim.bridge.board_tests._lone_processor import LoneProcessor, parse_fault
from mcrsim.bridge.board_tests._stand_in import StandIn

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")
LONG_TIMEOUT = ("--timeout", "60 s")
RAM_FAULT = "ram stuck-at-1 address=5000H bit=3"


@contextmanager
def unpaced_board(url, *faults):
    """Yield the port of a simulated board that does not wait for the wall clock, for speed."""
    board, stop = LoneProcessor([parse_fault(text) for text in faults]), threading.Event()
    board.run(0.2)  # a key that came during its power-up would be lost, and waited for

    def feed(data):
        board.write(data)
        return board.run(0.05)

    with open_port(url, SerialSettings()) as port, ThreadPoolExecutor() as pool:
        serving = pool.submit(StandIn(feed).serve, port, math.inf, stop)
        try:
            yield port.name
        finally:
            stop.set()
        serving.result()


@posix
def test_a_sound_board_agrees_over_a_pty():
    with unpaced_board("pty") as port:
        ended = mcrsim("board", "processor", port, "--faults", 3, *LONG_TIMEOUT)
    assert (ended.status, ended.err) == (0, "")
    assert ended.out.endswith("\nThe board agrees with the simulator in all 24 steps.\n")


def test_a_faulty_board_differs_over_a_socket():
    with unpaced_board(LISTEN, RAM_FAULT) as url:
        ended = mcrsim("board", "processor", url, "--json", *LONG_TIMEOUT)
    result = ended.json["processor"]
    first = next(step for step in result["steps"] if step["differs"])
    assert (ended.status, ended.json["format"]) == (1, 1)
    assert (result["agrees"], result["restored"]) == (False, True)
    assert (first["name"], first["simulator"]) == ("diagnosis", "passed")
    assert first["board"].startswith("ram_cells FAILED")
    assert first["board"].endswith("HL=5000")


@posix
def test_the_served_board_signs_on_and_has_its_fault():
    with stand_in("processor", "pty", "--fault", RAM_FAULT) as port:
        terminal = Peer(os.open(port, os.O_RDWR | os.O_NOCTTY))
        assert b"MCR monitor" in terminal.read_until(b"mcr> ")
        terminal.write(b"test\r")
        assert b"ram_cells FAILED" in terminal.read_until(b"HL=5000\r\n")
        os.close(terminal.descriptor)


@posix
def test_a_board_that_says_nothing_is_a_failed_device():
    ours, theirs = os.openpty()
    port = os.ttyname(theirs)
    ended = mcrsim("board", "processor", port, "--timeout", "50 ms")
    os.close(ours)
    os.close(theirs)
    advice = "check its power, the cable, CTS and the rate of 9600 bit/s"
    assert (ended.status, ended.err) == (3, f"mcrsim: {port}: the board says nothing; {advice}\n")


@posix
@pytest.mark.parametrize(
    ("board", "title"), [("processor", "A processor board"), ("arbiter", "An arbiter")]
)
def test_a_stand_in_ends_when_its_time_is_up(board, title):
    ended = mcrsim("board", "serve", board, "pty", "--duration", "20 ms", "--json")
    served = json.loads(ended.out)["served"]
    assert ended.err == f"{title} is on {served['port']}\n"
    assert (ended.status, served["bytes_in"]) == (0, 0)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (["pty"], "pty: a new port has no board on it; give the name that `serve` prints"),
        ([LISTEN], f"{LISTEN}: a new port has no board on it; give the name that `serve` prints"),
        (["loop://", "--timeout", "0 s"], "--timeout: must be from 0.01 s to 60 s"),
    ],
)
def test_bad_input_is_refused(arguments, error):
    ended = mcrsim("board", "processor", *arguments)
    assert (ended.status, ended.err) == (2, f"mcrsim: {error}\n")


def from_hex(path):
    """An Intel HEX reader that owes nothing to the library that wrote the file."""
    *records, end = [bytes.fromhex(line[1:]) for line in path.read_text().split()]
    assert end == b"\0\0\0\1\xff"
    data = b""
    for record in records:
        assert (sum(record) % 256, int.from_bytes(record[1:3]), record[3]) == (0, len(data), 0)
        data += record[4:-1]
    return data


def test_the_four_chips_of_each_board_hold_what_the_simulator_runs(tmp_path):
    folder, machine = tmp_path / "new" / "images", Machine()
    chips = mcrsim("board", "roms", folder, "--json").json["roms"]
    assert [chip["address"] for chip in chips] == [0, 0x1000, 0x2000, 0x3000] * 2
    assert len(list(folder.iterdir())) == 16
    for chip in chips:
        board = {"supervisor": "sv1", "port": "pe1"}[chip["board"]]
        data = machine.memory(board, chip["address"], 4096)
        assert (folder / chip["binary"]).read_bytes() == data
        assert from_hex(folder / chip["intel_hex"]) == data
        assert int(chip["sum"], 16) == sum(data) % 65536
        assert int(chip["crc32"], 16) == binascii.crc32(data)
    again = mcrsim("board", "roms", folder)
    assert again.status == 0
    assert all(f"{chip['sum']}  {chip['crc32']}" in again.out for chip in chips)


def test_a_file_that_holds_something_else_is_not_replaced(tmp_path):
    mine = tmp_path / "port-1000.hex"
    mine.write_text("mine")
    ended = mcrsim("board", "roms", tmp_path)
    cause = "holds something else; remove it, or use another folder"
    assert (ended.status, ended.err) == (2, f"mcrsim: {mine}: {cause}\n")
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "mine")
