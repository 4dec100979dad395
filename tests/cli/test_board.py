"""The commands for a processor board, each in a process of its own where a port is involved."""

import binascii
import json
import os
import select
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress

import pytest
from command_line import COMMAND, mcrsim, mcrsim_process

from mcrsim import Machine

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals")
PATIENT = ("--timeout", "60 s")


@contextmanager
def stand_in(url, *options):
    """Yields the name of its port."""
    command = [*COMMAND, "board", "serve", "processor", url, *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield next(line for line in server.stderr if "board is on" in line).split()[-1]
        finally:
            server.terminate()


@contextmanager
def null_modem():
    """Yields a URL, and joins the first two clients that connect to it."""

    def relay():
        with suppress(OSError), listener.accept()[0] as one, listener.accept()[0] as other:
            while True:
                for end in select.select([one, other], [], [])[0]:
                    if not (data := end.recv(4096)):
                        return
                    (other if end is one else one).sendall(data)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=relay, daemon=True).start()
        yield f"socket://127.0.0.1:{listener.getsockname()[1]}"


@posix
def test_a_sound_board_agrees_over_a_pty():
    with stand_in("pty") as port:
        ended = mcrsim_process("board", "processor", port, "--faults", 3, *PATIENT)
    assert (ended.status, ended.err) == (0, "")
    assert ended.out.endswith("\nThe board agrees with the simulator in all 23 steps.\n")


def test_a_faulty_board_differs_over_a_socket():
    with null_modem() as url, stand_in(url, "--fault", "ram stuck-at-1 address=5000H bit=3"):
        ended = mcrsim_process("board", "processor", url, "--json", *PATIENT)
    result = ended.json["processor"]
    first = next(step for step in result["steps"] if step["differs"])
    assert (ended.status, ended.json["format"]) == (1, 1)
    assert (result["agrees"], result["restored"]) == (False, True)
    assert (first["name"], first["simulator"]) == ("diagnosis", "passed")
    assert first["board"].startswith("ram_cells FAILED")
    assert first["board"].endswith("HL=5000")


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
def test_a_stand_in_ends_when_its_time_is_up():
    ended = mcrsim("board", "serve", "processor", "pty", "--duration", "0.2 s", "--json")
    served = json.loads(ended.out)["served"]
    assert ended.err == f"A processor board is on {served['port']}\n"
    assert (ended.status, served["bytes_in"], served["bytes_out"]) == (0, 0, 34)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (["pty"], "pty: a new port has no board on it; give the name that `serve` prints"),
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
