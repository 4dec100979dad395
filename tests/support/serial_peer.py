"""The device at the far end of a bridge.

It shares no code with mcrsim: its FCS comes from the `crc` package.
"""

import os
import select
import socket
import time
from contextlib import contextmanager

from crc import Calculator, Crc16

TIMEOUT = 30  # seconds; only a failing test waits that long
_FCS = Calculator(Crc16.X25, optimized=True)


def checked(octets):
    return octets + _FCS.checksum(octets).to_bytes(2, "little")


def frame(line, text=b"hello", address=0xFF):
    return checked(bytes([address, 0x03, line]) + text)


def stuffed(octets, controls=range(0x20)):
    wire = bytearray(b"~")
    for octet in octets:
        wire += bytes([0x7D, octet ^ 0x20] if octet in (0x7D, 0x7E, *controls) else [octet])
    return bytes(wire + b"~")


def unstuffed(wire):
    assert all(octet >= 0x20 for octet in wire)
    octets = iter(wire)
    return bytes(next(octets) ^ 0x20 if octet == 0x7D else octet for octet in octets)


def eventually(condition):
    deadline = time.monotonic() + TIMEOUT
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return found


@contextmanager
def loopback_server():
    with socket.create_server(("127.0.0.1", 0)) as listening:
        listening.settimeout(TIMEOUT)
        yield listening, f"socket://127.0.0.1:{listening.getsockname()[1]}"


class Peer:
    def __init__(self, descriptor):
        self.descriptor = descriptor
        self._unread = b""

    def write(self, data):
        while data:
            data = data[os.write(self.descriptor, data) :]

    def send(self, *frames):
        self.write(b"".join(map(stuffed, frames)))

    def read_until(self, mark):
        while mark not in self._unread:
            assert select.select([self.descriptor], [], [], TIMEOUT)[0], self._unread
            data = os.read(self.descriptor, 4096)
            assert data, self._unread
            self._unread += data
        before, _, self._unread = self._unread.partition(mark)
        return before

    def receive(self):
        while not (wire := self.read_until(b"~")):
            pass
        octets = unstuffed(wire)
        assert octets == checked(octets[:-2])
        return octets
