"""Sends commands to the monitor in a board's firmware. Every wait has a timeout."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

_PROMPT = b"mcr> "
_BANNER = b"MCR monitor"
_CANCEL = b"\x03"
_ATTEMPTS = 3
_LONGEST_REPLY = 2048
_SLOWEST_CHARACTER = 0.002  # seconds; twice what it takes at 9600 bit/s
_BYTES_A_WRITE = 16


class ByteStream(Protocol):
    def read(self, timeout: float = 0) -> bytes: ...

    def write(self, data: bytes, timeout: float = 0) -> int: ...


class BoardLostError(Exception):
    """The board no longer answers properly. The message completes the sentence "The board ..."."""


class MonitorClient:
    """Every method raises BoardLostError, and lets the stream's own errors through."""

    def __init__(
        self, stream: ByteStream, timeout: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._stream = stream
        self._timeout = timeout
        self._clock = clock

    def get_prompt(self) -> None:
        """Wake the monitor, and cancel anything that was half typed."""
        # Try twice: the first Ctrl-C may only end an escape sequence, or be lost in a reset.
        with suppress(BoardLostError):
            self._exchange(_CANCEL, _has_cancelled)
            return
        self._exchange(_CANCEL, _has_cancelled)

    def ask(self, command: str) -> str:
        """Run a command, and return its reply with newlines between the lines."""
        typed = command.encode()
        for _ in range(_ATTEMPTS):
            # Return is sent only once the echo is right, so noise cannot change a command.
            echo = self._send_and_read(typed, lambda received: len(received) >= len(typed))
            if echo == typed:
                break
            _raise_if_restarted(echo + self._exchange(_CANCEL, _has_cancelled))
        else:
            raise BoardLostError("garbles its echo")
        reply = self._exchange(b"\r", lambda received: received.endswith(_PROMPT))
        _raise_if_restarted(reply)
        return _text(reply.removesuffix(_PROMPT))

    def read_memory(self, address: int, count: int) -> bytes:
        """Read up to 256 bytes, and check them against the board's own sum.

        The bytes must not change between the two commands.
        """
        for _ in range(_ATTEMPTS):
            rows = self.ask(f"dump {address:X} {count:X}")
            data = bytes.fromhex("".join(re.findall(r" ([0-9A-F]{2})\b", rows)))
            if len(data) == count and self.ask(f"sum {address:X} {count:X}") == f"{sum(data):04X}":
                return data
        raise BoardLostError(f"gives no steady reading of {address:04X}H")

    def write_memory(self, address: int, data: bytes) -> str:
        """Return the monitor's complaints about bytes that did not read back."""
        replies = [
            self.ask(f"write {address + at:X} {data[at : at + _BYTES_A_WRITE].hex(' ')}")
            for at in range(0, len(data), _BYTES_A_WRITE)
        ]
        return "\n".join(filter(None, replies))

    def _exchange(self, sent: bytes, is_complete: Callable[[bytes], bool]) -> bytes:
        received = self._send_and_read(sent, is_complete)
        if is_complete(received):
            return received
        if not received.strip():
            raise BoardLostError("says nothing")
        raise BoardLostError(f"gives no prompt after {received.strip()[-40:].decode('latin-1')!a}")

    def _send_and_read(self, sent: bytes, is_complete: Callable[[bytes], bool]) -> bytes:
        self._stream.write(sent, self._timeout)
        deadline, received = self._clock() + self._timeout, b""
        while not is_complete(received) and len(received) < _LONGEST_REPLY:
            left = deadline + _SLOWEST_CHARACTER * len(received) - self._clock()
            if left <= 0:
                break
            received += self._stream.read(max(left, _SLOWEST_CHARACTER))
        return received


def _has_cancelled(received: bytes) -> bool:
    return received.endswith(b"^C\r\n" + _PROMPT)


def _raise_if_restarted(received: bytes) -> None:
    if _BANNER in received:
        raise BoardLostError("restarts")


def _text(reply: bytes) -> str:
    """Decode a reply, with backslash escapes for anything but printable ASCII."""
    lines = reply.strip(b"\r\n").split(b"\r\n")
    return "\n".join(line.decode("latin-1").encode("unicode_escape").decode() for line in lines)
