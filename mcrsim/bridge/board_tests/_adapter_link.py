"""The host's end of the adapter's protocol: numbered requests, time-outs and bounded retries."""

import re
import secrets
import time
from collections.abc import Sequence
from pathlib import Path

from mcrsim.bridge._serial_port import PortError, SerialPort
from mcrsim.bridge.board_tests._adapter_program import REPLY, REQUEST, VERSION, Receiver, frame

_BITS_A_BYTE = 11
_SAW = re.compile(r"SAW(?: [0-9A-F]{4})*")


class AdapterLink:
    """Every method raises PortError."""

    def __init__(self, port: SerialPort, baud: int, timeout: float, retries: int) -> None:
        self.resent = 0
        self._port, self._baud, self._timeout, self._retries = port, baud, timeout, retries
        self._receiver = Receiver(REPLY)
        self._number = secrets.randbits(32)  # so that no reply to an earlier run can fit

    @property
    def damaged(self) -> int:
        return self._receiver.damaged

    def greet(self) -> None:
        if (reply := self._ask("HELLO", 0)) != f"ADAPTER {VERSION}":
            raise self._error(f"expected an adapter of version {VERSION}, not {reply!r:.60}")

    def play(self, steps: Sequence[tuple[int, int]]) -> list[tuple[int, int]]:
        """Hold each stimulus for its microseconds. Gives the levels after each, and the edges."""
        request = " ".join(["PLAY", *(f"{word:02X}{hold:X}" for word, hold in steps)])
        reply = self._ask(request, sum(hold for _, hold in steps) / 1e6)
        if reply == "ERROR sequence":
            raise self._error("the adapter restarted, or another program is using it")
        words = reply.split()[1:]
        if not _SAW.fullmatch(reply) or len(words) != len(steps):
            raise self._error(f"the adapter answered {len(steps)} steps with {reply!r:.60}")
        return [divmod(int(word, 16), 0x100) for word in words]

    def _ask(self, text: str, busy: float) -> str:
        self._number = (self._number + 1) & 0xFFFFFFFF
        request = frame(REQUEST, self._number, text)
        on_the_wire = 2 * len(request) * _BITS_A_BYTE / self._baud
        for attempt in range(self._retries + 1):
            self.resent += attempt > 0
            deadline = time.monotonic() + on_the_wire + busy + self._timeout
            self._port.write(request, on_the_wire + self._timeout)
            while (left := deadline - time.monotonic()) > 0:
                for number, reply in self._receiver.feed(self._port.read(left)):
                    if number == self._number:
                        return reply
        raise self._error(
            f"no answer from the adapter, with --retries {self._retries}; "
            "check the wiring, the baud rate, and that its program is running"
        )

    def _error(self, cause: str) -> PortError:
        return PortError(self._port.name, cause)


def adapter_source() -> bytes:
    """The MicroPython program that runs at the other end of the link."""
    return Path(__file__).with_name("_adapter_program.py").read_bytes()
