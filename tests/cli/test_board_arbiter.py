import os
import runpy
import select
import socket
import threading
from contextlib import contextmanager, suppress
from random import Random

import pytest
from crc import Calculator, Crc16
from support.command_line import mcrsim, mcrsim_process
from support.stand_ins import LISTEN, stand_in

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs pseudo-terminals")


@contextmanager
def on_loopback(talk):
    def accept():
        with suppress(OSError), server.accept()[0] as connection:
            talk(connection)

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        thread = threading.Thread(target=accept, daemon=True)
        thread.start()
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        thread.join(60)


def test_a_faulty_stand_in_serves_one_client_after_another():
    with stand_in("arbiter", LISTEN, "--fault", "arbreset STUCK-AT-0") as port:
        ended = mcrsim_process("board", "arbiter", port, "--timeout", "30s", "--json")
        table = mcrsim("board", "arbiter", port, "--timeout", "30s")
        unwired = mcrsim("board", "arbiter", port, "--timeout", "30s", "--without", "ARBRESET")
    assert (ended.status, table.status, unwired.status) == (1, 1, 0)
    assert ended.json["differences"][:1] == [
        {
            "time_s": 2.063,
            "in": "state 1 (TRAP)",
            "stimulus": ["WAIT_OVER", "RESDIAG1", "RESDIAG2"],
            "signals": {"ARBRESET": {"expected": "pulse", "seen": "low"}},
        }
    ]
    assert " ".join(table.out.splitlines()[4].split()) == (
        "2.063000 state 1 (TRAP) WAIT_OVER RESDIAG1 RESDIAG2 ARBRESET pulse ARBRESET low"
    )
    assert unwired.out == (
        "The board agrees on all 643 vectors, which cover 9 of 9 transitions\n"
        "Not connected, so not judged: ARBRESET\n"
    )
    assert unwired.err == "".join(f"mcrsim: warning: {each}\n" for each in ended.json["warnings"])
    assert "cannot make the machine's pulses of 326 ns" in unwired.err
    assert "does not see both HABSV high" in unwired.err


def test_a_bad_link_changes_no_result():
    noise, passed = Random(1).randbytes(300), []

    def mangled(line, count, earlier):
        """In turn: damaged, lost, then twice over amid noise and stale copies."""
        if count < 2:
            return [line[:12] + b"?" + line[13:], b""][count]
        return noise + b"".join(earlier) + line + line

    def relay(connection):
        ends = {connection.fileno(): adapter, adapter: connection.fileno()}
        unread, lines = dict.fromkeys(ends, b""), {end: [] for end in ends}
        while data := os.read(source := select.select(list(ends), [], [])[0][0], 4096):
            *whole, unread[source] = (unread[source] + data).split(b"\n")
            for line in whole:
                passed.append(line)
                earlier, count = lines[source][-2:], len(lines[source])
                lines[source].append(line + b"\n")
                os.write(ends[source], mangled(line + b"\n", count, earlier * (count > 5)))

    times = ["--wait", "20ms"]
    with stand_in("arbiter", "pty", *times) as port:
        adapter = os.open(port, os.O_RDWR | os.O_NOCTTY)
        with on_loopback(relay) as url:
            options = ["--step", "0.1ms", "--timeout", "0.2s", "--retries", "50", "--json"]
            ended = mcrsim("board", "arbiter", url, *times, *options)
        os.close(adapter)
    assert (ended.status, ended.json["judged"], ended.json["differences"]) == (0, 643, [])
    assert ended.json["link"]["resent"] >= 2
    assert ended.json["link"]["damaged"] >= 1
    for line in passed:
        assert int(line[-4:], 16) == Calculator(Crc16.X25).checksum(line[1:-5])


def test_a_silent_peer_gets_the_same_request_a_bounded_number_of_times():
    heard = []
    with on_loopback(lambda connection: heard.extend(connection.makefile("rb"))) as url:
        ended = mcrsim("board", "arbiter", url, "--timeout", "20ms", "--retries", "2")
    assert heard == [heard[0]] * 3
    assert (ended.status, ended.err) == (
        3,
        f"mcrsim: {url}: no answer from the adapter, with --retries 2; "
        "check the wiring, the baud rate, and that its program is running\n",
    )


def flood(connection):
    while True:
        connection.sendall(b"<" * 4096)


def echo(connection):
    while data := connection.recv(4096):
        connection.sendall(data)


@pytest.mark.parametrize(
    ("talk", "timeout", "told"),
    [
        (flood, "20ms", "no answer from the adapter"),
        (echo, "20ms", "no answer from the adapter"),
        (lambda connection: connection.recv(1), "30s", "was unplugged, or closed at the other end"),
    ],
)
def test_other_peers_that_are_no_adapter(talk, timeout, told):
    with on_loopback(talk) as url:
        ended = mcrsim("board", "arbiter", url, "--timeout", timeout)
    assert (ended.status, ended.err.split(", with")[0].strip()) == (3, f"mcrsim: {url}: {told}")


def test_a_new_pty_has_no_adapter():
    ended = mcrsim("board", "arbiter", "pty")
    told = "mcrsim: pty: a new port has no board on it; give the name that `serve` prints\n"
    assert (ended.status, ended.err) == (2, told)


def test_a_bad_fault():
    ended = mcrsim("board", "serve", "arbiter", "pty", "--fault", "TRAP")
    told = "mcrsim: --fault: expected a signal, then stuck-at-0 or stuck-at-1, not 'TRAP'\n"
    assert (ended.status, ended.err) == (2, told)


def test_the_program_is_copied_out_whole_and_over_nothing(tmp_path):
    file = tmp_path / "main.py"
    assert mcrsim("board", "adapter", file).status == 0
    assert "mcrsim." not in file.read_text()
    assert runpy.run_path(str(file))["checksum"](b"123456789") == 0x906E
    again = mcrsim("board", "adapter", file)
    assert (again.status, again.err) == (2, f"mcrsim: {file}: exists, and would be overwritten\n")
