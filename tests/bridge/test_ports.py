import os
import socket
import termios
import threading
from contextlib import suppress
from types import SimpleNamespace

import pytest
import serial
from serial import rfc2217
from support.serial_peer import TIMEOUT, eventually, loopback_server

from mcrsim._errors import InputError
from mcrsim.bridge import _ports
from mcrsim.bridge._ports import Listener, PortError, SerialSettings, open_port

PLAIN = SerialSettings()
EVERY_BYTE = bytes(range(256))


@pytest.fixture
def server():
    with loopback_server() as opened:
        yield opened


def read_exactly(port, count):
    data = b""
    while len(data) < count:
        more = port.read(TIMEOUT)
        assert more
        data += more
    return data


def refusal(url, kind=PortError):
    with pytest.raises(kind) as raised:
        open_port(url, PLAIN)
    return str(raised.value)


def test_a_pty_carries_every_byte_for_one_peer_after_another():
    with open_port("pty", PLAIN) as made:
        for _ in range(2):
            with open_port(made.name, PLAIN) as peer:
                for sender, receiver in ((made, peer), (peer, made)):
                    assert sender.write(EVERY_BYTE) == 256
                    assert read_exactly(receiver, 256) == EVERY_BYTE
            assert made.read() == b""


def test_a_write_that_would_block_tells_how_far_it_got():
    with open_port("pty", PLAIN) as made:
        assert 0 < made.write(bytes(1 << 20), 0.01) < 1 << 20


@pytest.mark.parametrize("flow", ["none", "rtscts", "xonxoff"])
def test_settings_reach_the_device(flow):
    with open_port("pty", PLAIN) as made, open_port(made.name, SerialSettings(9600, flow=flow)):
        descriptor = os.open(made.name, os.O_RDWR | os.O_NOCTTY)
        inputs, _, controls, _, speed, *_ = termios.tcgetattr(descriptor)
        os.close(descriptor)
    assert speed == termios.B9600
    assert bool(controls & termios.CRTSCTS) == (flow == "rtscts")
    assert bool(inputs & termios.IXON) == (flow == "xonxoff")


def test_a_pty_can_be_opened_with_parity_more_than_once():
    with open_port("pty", PLAIN) as made:
        for _ in range(2):
            with open_port(made.name, SerialSettings(parity="even")) as peer:
                peer.write(EVERY_BYTE)
                assert read_exactly(made, 256) == EVERY_BYTE


def test_dtr_and_rts_are_set_before_opening_and_never_again(monkeypatch):
    levels = []
    monkeypatch.setattr(serial.Serial, "_update_dtr_state", lambda port: levels.append(port.dtr))
    monkeypatch.setattr(serial.Serial, "_update_rts_state", lambda port: levels.append(port.rts))
    with open_port("pty", PLAIN) as made:
        open_port(made.name, SerialSettings(dtr=False, rts=False)).close()
    assert levels == [False, False]


def test_closing_gives_up_on_output_that_is_held_back(monkeypatch):
    flushed = []
    monkeypatch.setattr(_ports, "_DRAIN_TIMEOUT", 0.01)
    monkeypatch.setattr(serial.Serial, "out_waiting", 100)  # a pty never has any
    monkeypatch.setattr(serial.Serial, "reset_output_buffer", lambda _: flushed.append(True))
    with open_port("pty", PLAIN) as made:
        open_port(made.name, PLAIN).close()
    assert flushed == [True]


def test_busy_missing_and_wrong_ports(tmp_path, server):
    with open_port("pty", PLAIN) as made, open_port(made.name, PLAIN):
        assert refusal(made.name) == f"{made.name}: is in use by another program"
    path = tmp_path / "ttyUSB9"
    assert refusal(str(path)) == (
        f"{path}: there is no such port; `python -m serial.tools.list_ports` lists them"
    )
    path.touch()
    assert refusal(str(path)) == f"{path}: is not a serial port"
    listening, url = server
    taken = url.replace("socket", "listen")
    assert refusal(taken) == f"{taken}: is in use by another program"
    listening.shutdown(socket.SHUT_RDWR)  # it keeps its number, but listens no more
    assert refusal(url) == f"{url}: nothing is listening there"


def test_urls_that_can_never_work():
    assert refusal("modem://1", InputError) == "modem://1: invalid URL, protocol 'modem' not known"
    assert refusal("socket://127.0.0.1", InputError) == (
        "socket://127.0.0.1: expected socket://HOST:PORT, with a port from 1 to 65535"
    )
    assert refusal("listen://:7000", InputError) == (
        "listen://:7000: expected listen://HOST:PORT, with a port from 0 to 65535"
    )


def test_an_open_that_blocks_is_given_up_and_closed_if_it_ever_ends(monkeypatch):
    released, closed = threading.Event(), threading.Event()
    late = SimpleNamespace(close=closed.set)
    monkeypatch.setattr(_ports, "OPEN_TIMEOUT", 0.01)
    monkeypatch.setattr(_ports, "_open", lambda *_: released.wait() and late)
    assert refusal("loop://") == "loop://: did not open within 0.01 s"
    released.set()
    assert closed.wait(TIMEOUT)


def test_an_unplugged_device():
    made = open_port("pty", PLAIN)
    with open_port(made.name, PLAIN) as device:
        made.close()
        with pytest.raises(PortError) as raised:
            device.read(TIMEOUT)
    assert str(raised.value) == f"{made.name}: was unplugged, or closed at the other end"


def test_a_full_loop_fails_like_any_other_port(monkeypatch):
    monkeypatch.setattr(_ports, "_WRITE_TIMEOUT", 0.05)
    with open_port("loop://", SerialSettings(10**7)) as port, pytest.raises(PortError):
        port.write(bytes(5000))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pyserial's own
def test_rfc2217_carries_settings_and_bytes_and_stores_no_flood(server):
    listening, url = server
    remote = serial.serial_for_url("loop://")

    def serve():
        with listening.accept()[0] as connection, suppress(OSError):
            manager = rfc2217.PortManager(remote, SimpleNamespace(write=connection.sendall))
            while data := connection.recv(1024):
                for byte in manager.filter(data):
                    connection.sendall(b"".join(manager.escape(byte)))
                    if byte == b"\xff":
                        connection.sendall(bytes(40_000))

    threading.Thread(target=serve, daemon=True).start()
    with open_port(url.replace("socket", "rfc2217"), SerialSettings(4800, "odd")) as port:
        assert (remote.baudrate, remote.parity) == (4800, "O")
        port.write(EVERY_BYTE)
        assert read_exactly(port, 256)[:256] == EVERY_BYTE
        eventually(port._backlog.full)
        assert port._device.in_waiting == 16384


@pytest.fixture
def listener():
    with Listener("127.0.0.1", 0) as opened:
        yield opened


def connect_to(listener):
    number = int(listener.name.removeprefix("socket://127.0.0.1:"))
    return socket.create_connection(("127.0.0.1", number), TIMEOUT)


def test_a_listener_with_no_client_takes_nothing(listener):
    assert (listener.read(), listener.write(b"x", 0.01)) == (b"", 0)


def test_a_new_client_replaces_one_that_never_closed(listener):
    with connect_to(listener) as old:
        old.sendall(b"1")
        assert listener.read(TIMEOUT) == b"1"
        with connect_to(listener) as new:
            new.sendall(b"2")
            assert (listener.read(TIMEOUT), listener.write(b"3")) == (b"2", 1)
            assert (old.recv(1), new.recv(1)) == (b"", b"3")


def test_clients_that_have_left_are_still_heard(listener):
    for word in b"1", b"2":
        with connect_to(listener) as client:
            client.sendall(word)
    assert listener.read(TIMEOUT) + listener.read(TIMEOUT) == b"12"


def test_a_client_that_never_reads_holds_up_no_write(listener):
    with connect_to(listener) as client:
        client.sendall(b"1")
        listener.read(TIMEOUT)
        assert 0 < listener.write(bytes(1 << 26)) < 1 << 26
