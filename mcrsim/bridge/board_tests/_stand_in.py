"""Serves a simulated board on a serial port, as a stand-in for a real one."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from mcrsim.bridge._ports import SerialPort

_POLL_INTERVAL = 0.005  # seconds


@dataclass(frozen=True)
class StandIn:
    # Takes the bytes that have arrived, which may be none, and returns the bytes to send.
    feed: Callable[[bytes], bytes]
    is_full: Callable[[], bool] = lambda: False

    def serve(self, port: SerialPort, duration: float, stop: threading.Event) -> tuple[int, int]:
        """Return the numbers of bytes received and sent. Raises PortError."""
        received = sent = 0
        end = time.monotonic() + duration
        while time.monotonic() < end and not stop.is_set():
            if self.is_full():
                data = b""
                time.sleep(_POLL_INTERVAL)
            else:
                data = port.read(_POLL_INTERVAL)
            received += len(data)
            if reply := self.feed(data):
                # As on a real wire, bytes that the peer does not read in time are lost.
                sent += port.write(reply)
        return received, sent
