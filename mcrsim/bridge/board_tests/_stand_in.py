"""Puts a simulated board on a serial port."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from mcrsim.bridge._ports import SerialPort

_NAP = 0.005  # seconds


@dataclass(frozen=True)
class StandIn:
    feed: Callable[[bytes], bytes]  # takes what has arrived, if anything, and gives what to send
    is_full: Callable[[], bool] = lambda: False

    def serve(self, port: SerialPort, duration: float, stop: threading.Event) -> tuple[int, int]:
        """Return the bytes in and out. Raises PortError."""
        received = sent = 0
        end = time.monotonic() + duration
        while time.monotonic() < end and not stop.is_set():
            if self.is_full():
                data = b""
                time.sleep(_NAP)
            else:
                data = port.read(_NAP)
            received += len(data)
            if reply := self.feed(data):
                sent += port.write(reply)  # like a wire, it waits for no peer that does not read
        return received, sent
