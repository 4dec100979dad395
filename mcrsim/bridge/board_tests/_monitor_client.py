"""The host's side of the firmware's monitor. Every wait is bounded."""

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
    """The board has left the conversation. The text says how."""


class MonitorClient:
    """Every method raises BoardLostError, and whatever the wire does."""

    def __init__(
        self, wire: ByteStream, timeout: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._wire = wire
        self._timeout = timeout
        self._clock = clock

    def get_prompt(self) -> None:
        """Wake the monitor, and cancel anything that was half typed."""
        # The first try may only end an escape sequence, or be lost in a reset.
        with suppress(BoardLostError):
            self._exchange(_CANCEL, _has_cancelled)
            return
        self._exchange(_CANCEL, _has_cancelled)

    def ask(self, command: str) -> str:
        """The reply, with newlines between its lines."""
        typed = command.encode()
        for _ in range(_ATTEMPTS):
            # Return is sent only once the echo is right, so noise cannot change a command.
            echo = self._hear(typed, lambda heard: len(heard) >= len(typed))
            if echo == typed:
                break
            _refuse_restart(echo + self._exchange(_CANCEL, _has_cancelled))
        else:
            raise BoardLostError("garbles its echo")
        reply = self._exchange(b"\r", lambda heard: heard.endswith(_PROMPT))
        _refuse_restart(reply)
        return _text(reply.removesuffix(_PROMPT))

    def read_memory(self, address: int, count: int) -> bytes:
        """Up to 256 bytes that hold still, checked by their sum."""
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

    def _exchange(self, sent: bytes, is_whole: Callable[[bytes], bool]) -> bytes:
        heard = self._hear(sent, is_whole)
        if is_whole(heard):
            return heard
        if not heard.strip():
            raise BoardLostError("says nothing")
        raise BoardLostError(f"gives no prompt after {heard.strip()[-40:].decode('latin-1')!a}")

    def _hear(self, sent: bytes, is_whole: Callable[[bytes], bool]) -> bytes:
        self._wire.write(sent, self._timeout)
        deadline, heard = self._clock() + self._timeout, b""
        while not is_whole(heard) and len(heard) < _LONGEST_REPLY:
            left = deadline + _SLOWEST_CHARACTER * len(heard) - self._clock()
            if left <= 0:
                break
            heard += self._wire.read(max(left, _SLOWEST_CHARACTER))
        return heard


def _has_cancelled(heard: bytes) -> bool:
    return heard.endswith(b"^C\r\n" + _PROMPT)


def _refuse_restart(heard: bytes) -> None:
    if _BANNER in heard:
        raise BoardLostError("restarts")


def _text(reply: bytes) -> str:
    """Anything but printable ASCII is spelled out."""
    lines = reply.strip(b"\r\n").split(b"\r\n")
    return "\n".join(line.decode("latin-1").encode("unicode_escape").decode() for line in lines)
