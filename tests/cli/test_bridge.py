"""The real command in a process of its own, over ptys and a loopback socket."""

import json
import os
import resource
import signal
import subprocess
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest
from support.command_line import COMMAND, mcrsim, mcrsim_process
from support.serial_peer import TIMEOUT, Peer, eventually, frame, loopback_server, stuffed

QUIET = "--set=traffic.load=0"


class Bridge:
    def __init__(self, stack, arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        self.process = subprocess.Popen([*COMMAND, "bridge", *arguments], **options)
        self._stack = stack
        stack.enter_context(self.process)
        stack.callback(self.process.kill)
        self.notices = self.process.stderr and Peer(self.process.stderr.fileno())

    def peer(self, role):
        self.notices.read_until(f"{role}: ".encode())
        peer = Peer(os.open(self.notices.read_until(b"\n"), os.O_RDWR | os.O_NOCTTY))
        self._stack.callback(os.close, peer.descriptor)
        return peer

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        out, self.last_notices = self.process.communicate(timeout=TIMEOUT)
        assert self.process.returncode == 130
        return json.loads(out)


@pytest.fixture
def start():
    with ExitStack() as stack:
        yield lambda *arguments, **options: Bridge(stack, arguments, **options)


@pytest.fixture
def server():
    with loopback_server() as opened:
        yield opened


def test_a_device_lives_through_a_failover_and_the_session_replays(start, server):
    listening, url = server
    bridge = start(
        *("failover", "--set=fault.1.at=0.3s", "--duration=1h", "--line=1=pty", f"--line=2={url}"),
        *("--set=traffic.load=0.05", "--record=session.jsonl", "--json"),
    )
    with listening.accept()[0] as connection:
        one, two, number, generated = bridge.peer("line 1"), Peer(connection.fileno()), 0, 0
        # The recording has digests for each simulated second.
        while not generated or Path("session.jsonl").read_text().count("digests") < 2:
            number += 1
            for sender, receiver, line in ((one, two, 2), (two, one, 1)):
                sender.send(sent := frame(line, b"~}\x11\x13\r\n%d" % number))
                while (heard := receiver.receive()) != sent:
                    assert (heard[0] in (3, 4), heard[2]) == (True, line)
                    generated += 1
        live = bridge.interrupt()
    run = live["run"]
    assert (run["arbiter_states"], run["active_supervisor"]) == ([0, 1, 2], "sv2")
    assert (run["outcome"], run["frames"]["corrupted"]) == ("degraded", 0)
    assert [line["frames_in"] for line in live["bridge"]["lines"]] == [number, number]
    assert live["interrupted"]
    again = mcrsim("bridge", "--replay", "session.jsonl", "--json")
    assert (again.status, again.json["run"], again.json["replay"]["complete"]) == (0, run, True)

    entries = Path("session.jsonl").read_text().splitlines(True)
    Path("changed.jsonl").write_text("".join(e for e in entries if '"frame"' not in e))
    assert mcrsim("bridge", "--replay", "changed.jsonl").status == 1


def test_each_misbehaviour_is_counted_and_the_next_frame_passes(start, server):
    listening, url = server
    bridge = start("healthy", QUIET, "--duration=1h", f"--line=1={url}", "--json")
    good = stuffed(frame(1))
    with listening.accept()[0] as connection:
        peer = Peer(connection.fileno())
        peer.write(b"line noise" + good[:4])
        peer.write(good[4:] + good[1:])
        peer.write(good.replace(b"hello", b"jello") + b"~ab~" + good[:-1] + b"}~")
        peer.write(b"endless" * 30_000)
        peer.send(frame(1, bytes(240)), frame(9), frame(1, bytes(range(239))))
        assert [peer.receive() for _ in range(3)] == [frame(1)] * 2 + [frame(1, bytes(range(239)))]
        peer.write(good[:6])
    with listening.accept()[0] as connection:
        peer = Peer(connection.fileno())
        peer.write(good)
        assert peer.receive() == frame(1)
        bridge.notices.read_until(f"line 1: {url} is lost; trying again every 0.5 s\n".encode())
        assert bridge.notices.read_until(b"\n").decode() == f"line 1: {url} is back"
        result = bridge.interrupt()
    assert bridge.last_notices == b""
    assert result["bridge"]["lines"] == [
        {"line": 1, "port": url, "connected": True, "disconnections": 1}
        | {"frames_in": 5, "frames_out": 4, "dropped_in": 0, "dropped_out": 0, "unroutable": 1}
        | {"bad_fcs": 2, "too_short": 1, "too_long": 2, "aborted": 2}
    ]


def test_a_peer_that_floods_and_never_reads_stops_neither_the_other_lines_nor_the_end(
    start, server
):
    listening, url = server
    bridge = start("healthy", QUIET, "--duration=1h", "--line=1=pty", f"--line=2={url}", "--json")
    flood = stuffed(frame(2, b"x" * 200)) * 100

    def pour():
        with listening.accept()[0] as connection, suppress(OSError):
            while True:
                connection.sendall(flood)

    threading.Thread(target=pour, daemon=True).start()
    peer = bridge.peer("line 1")
    bridge.notices.read_until(f"{url} sends faster than the line; frames are dropped\n".encode())
    peer.send(frame(1))
    assert peer.receive() == frame(1)
    assert bridge.interrupt()["bridge"]["lines"][1]["dropped_in"] > 0
    assert b"faster" not in bridge.last_notices


def test_the_console_talks_to_the_monitor_and_a_killed_session_replays(start):
    bridge = start("healthy", QUIET, "--duration=1h", "--console=pty", "--record=session.jsonl")
    terminal = bridge.peer("console")
    terminal.write(b"status\r")  # perhaps before the firmware has started
    assert b"MCR monitor" in terminal.read_until(b"mcr> status\r\n")
    assert b"(the spare)" in terminal.read_until(b"mcr> ")

    def last_digests():
        entries = Path("session.jsonl").read_text().rpartition("\n")[0].splitlines()
        return '"key": 13' in "".join(entries) and json.loads(entries[-1]).get("digests")

    eventually(last_digests)
    bridge.process.kill()
    bridge.process.wait()
    again = mcrsim("bridge", "--replay", "session.jsonl", "--json")
    assert (again.status, again.json["replay"]["complete"]) == (0, False)
    assert again.json["run"]["trace_digest"] == last_digests()[0]


def test_a_terminal_gets_the_live_status(start):
    ours, theirs = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    arguments = "failover", "--set=fault.1.at=0.1s", "--duration=1h", "--line=3=pty", "--json"
    bridge, screen = start(*arguments, stderr=theirs, env=environment), Peer(ours)
    for text in ("0.100 s: sv1.ram", "lag", "Arbiter state: ", "Frames: ", "Errors", "line 3"):
        screen.read_until(text.encode())
    bridge.interrupt()
    os.close(ours)
    os.close(theirs)


def test_a_full_disk_costs_the_recording_but_not_the_session():
    ended = mcrsim_process(
        *("bridge", "healthy", "--duration=50ms", "--record=session.jsonl", "--json"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert (ended.status, ended.json["run"]["simulated_s"]) == (3, 0.05)
    assert ended.err.count("session.jsonl: cannot be written; the session goes on\n") == 1
    assert ended.err.endswith("mcrsim: session.jsonl: File too large\n")


def test_pacing_changes_no_result():
    arguments = "healthy", "--set=run.duration=0.3s", "--json"
    paced = mcrsim("bridge", *arguments, "--console=pty").json
    plain = mcrsim("run", *arguments).json
    assert (paced["run"], paced["expect"]) == (plain["run"], plain["expect"])


def test_expectations_are_checked_only_at_the_end_of_the_scenarios_own_run():
    arguments = "bridge", "healthy", "--set=run.duration=20ms", "--set=expect.arbiter_states=[1]"
    assert mcrsim(*arguments).status == 1
    assert mcrsim(*arguments, "--duration=10ms").status == 0


def test_the_summary_when_piped():
    ended = mcrsim("bridge", "simplex", "--line", "2=loop://", "--duration", "50 ms")
    told = "line 2: loop://\nRunning for 0.05 s, or until Ctrl-C.\n"
    assert ended.err.startswith(f"{told}mcrsim: warning: there was no traffic, so no output was")
    assert "line 2 loop:// 0 frames 0 frames none Lag behind" in " ".join(ended.out.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give a SCENARIO, as in `mcrsim bridge healthy --line 1=pty`, or --replay"),
        ("healthy --line pty", "--line pty: expected N=URL, as in 1=/dev/ttyUSB0 or 1=pty"),
        ("healthy --line 5=pty", "--line 5: this machine has lines 1 to 4"),
        ("healthy --line 1=pty --line 1=pty", "--line 1=pty: line 1 has a port already"),
        (
            "healthy --line 1=tty --console tty",
            "tty: is named twice, and a device carries only one line",
        ),
        ("healthy --duration 7h", "--duration: must be from 0.001 s to 6 h"),
        ("healthy --record mine", "mine: exists already, and is left as it is"),
        (
            "healthy --replay mine",
            "--replay: takes only --json, as the recording holds all the rest",
        ),
        (
            "--replay mine --baud 300",
            "--replay: takes only --json, as the recording holds all the rest",
        ),
        ("--replay mine", "mine: is not a recording made by `mcrsim bridge --record`"),
        ("--replay none", "none: cannot be read: No such file or directory"),
    ],
)
def test_bad_input(arguments, message):
    Path("mine").write_text("precious")
    ended = mcrsim("bridge", *arguments.split())
    assert (ended.status, ended.err) == (2, f"mcrsim: {message}\n")
    assert Path("mine").read_text() == "precious"


def test_a_missing_port_leaves_no_recording():
    ended = mcrsim("bridge", "healthy", "--line=1=pty", "--line=2=ttyUSB9", "--record=session")
    assert (ended.status, os.listdir()) == (3, [])
    assert ended.err == (
        "mcrsim: ttyUSB9: there is no such port; `python -m serial.tools.list_ports` lists them\n"
    )
