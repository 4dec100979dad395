import socket

import pytest
from support.serial_peer import PATIENCE

from mcrsim.bridge._listener import Listener


@pytest.fixture
def port():
    with Listener("127.0.0.1", 0) as listener:
        yield listener


def connect(port):
    number = int(port.name.removeprefix("socket://127.0.0.1:"))
    return socket.create_connection(("127.0.0.1", number), PATIENCE)


def test_with_no_client_nothing_is_taken(port):
    assert (port.read(), port.write(b"x", 0.01)) == (b"", 0)


def test_a_new_client_replaces_one_that_never_closed(port):
    with connect(port) as old:
        old.sendall(b"1")
        assert port.read(PATIENCE) == b"1"
        with connect(port) as new:
            new.sendall(b"2")
            assert (port.read(PATIENCE), port.write(b"3")) == (b"2", 1)
            assert (old.recv(1), new.recv(1)) == (b"", b"3")


def test_clients_that_have_left_are_still_heard(port):
    for word in b"1", b"2":
        with connect(port) as client:
            client.sendall(word)
    assert port.read(PATIENCE) + port.read(PATIENCE) == b"12"


def test_a_client_that_never_reads_holds_up_no_write(port):
    with connect(port) as client:
        client.sendall(b"1")
        port.read(PATIENCE)
        assert 0 < port.write(bytes(1 << 26)) < 1 << 26
