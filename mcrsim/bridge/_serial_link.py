"""Reads, writes and reopens a port on background threads, so that the machine never waits."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, Full, Queue

from mcrsim.bridge._ports import PortError, SerialPort, SerialSettings, open_port

MOST_UNSENT = 32 * 1024  # bytes
_POLL_TIMEOUT = 0.1  # seconds that a thread blocks before it checks whether to stop
_RETRY_INTERVAL = 0.5
_STABLE_AFTER = 10.0  # seconds; a port that is repeatedly lost sooner than this is flapping
_FLAPS_REPORTED = 3


class SerialLink:
    """Messages are sent whole and in order, or are dropped whole."""

    def __init__(self, url: str, settings: SerialSettings, notify: Callable[[str], None]) -> None:
        """Open the port. Raises InputError and PortError.

        Later failures raise nothing: they are counted, and reported through `notify`.
        """
        port = open_port(url, settings)
        self.name = port.name
        self.has_flow_control = settings.flow != "none"
        self.sent = self.dropped = self.disconnections = 0
        self._port: SerialPort | None = port
        self._settings = settings
        self._notify = notify
        self._inbox: Queue[bytes | None] = Queue(maxsize=4)
        self._outbox: deque[bytes] = deque()
        self._offered = 0  # messages
        self._unsent = 0  # bytes
        self._reported_drops = False
        self._outbox_changed = threading.Condition()
        self._writing = threading.Lock()  # so that a port is never closed during a write
        self._broken = threading.Event()
        self._closing = threading.Event()
        self._threads = [
            threading.Thread(target=work, daemon=True)
            for work in (self._receive_and_reconnect, self._transmit)
        ]
        for thread in self._threads:
            thread.start()

    @property
    def connected(self) -> bool:
        return self._port is not None

    def receive(self) -> bytes | None:
        """The next bytes that have arrived, if any. None marks where the port was lost."""
        try:
            return self._inbox.get_nowait()
        except Empty:
            return b""

    def send(self, message: bytes) -> None:
        with self._outbox_changed:
            self._offered += 1
            self._outbox.append(message)
            self._unsent += len(message)
            while self._unsent > MOST_UNSENT:
                self._unsent -= len(self._outbox.popleft())
                self.dropped += 1
                if not self._reported_drops:
                    self._reported_drops = True
                    self._notify(f"{self.name} is not taking its output; the oldest is dropped")
            self._outbox_changed.notify()

    def begin_closing(self) -> None:
        self._closing.set()

    def close(self, deadline: float) -> None:
        """Send whatever the port takes at once. A thread still stuck at `deadline` is abandoned."""
        self.begin_closing()
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
        with self._outbox_changed:
            self.dropped = self._offered - self.sent  # includes a message stuck in a write
            self._outbox.clear()

    def _receive_and_reconnect(self) -> None:
        flaps = 0
        while port := self._port:
            opened_at = time.monotonic()
            self._receive_until_lost(port)
            if self._closing.is_set():
                self._threads[1].join()
                port.close()
                return
            self._port = None
            self.disconnections += 1
            flaps = flaps + 1 if time.monotonic() - opened_at < _STABLE_AFTER else 1
            if flaps < _FLAPS_REPORTED:
                self._notify(f"{self.name} is lost; trying again every {_RETRY_INTERVAL:g} s")
            elif flaps == _FLAPS_REPORTED:
                self._notify(f"{self.name} keeps coming and going; that is now only counted")
            with self._writing, suppress(OSError):
                self._broken.clear()
                port.close()
            self._put_in_inbox(None)
            self._port = self._reopen()
            if self._port and flaps < _FLAPS_REPORTED:
                self._notify(f"{self.name} is back")

    def _receive_until_lost(self, port: SerialPort) -> None:
        with suppress(PortError):
            while not (self._closing.is_set() or self._broken.is_set()):
                if data := port.read(_POLL_TIMEOUT):
                    self._put_in_inbox(data)

    def _put_in_inbox(self, data: bytes | None) -> None:
        while not self._closing.is_set():
            with suppress(Full):
                self._inbox.put(data, timeout=_POLL_TIMEOUT)
                return

    def _reopen(self) -> SerialPort | None:
        while not self._closing.wait(_RETRY_INTERVAL):
            with suppress(PortError):
                return open_port(self.name, self._settings)
        return None

    def _transmit(self) -> None:
        while True:
            with self._outbox_changed:
                if not self._outbox_changed.wait_for(lambda: self._outbox, _POLL_TIMEOUT):
                    if self._closing.is_set():
                        return
                    continue
                message = self._outbox.popleft()
                self._unsent -= len(message)
            written = self._write(message)
            with self._outbox_changed:
                self.sent += written
                self.dropped += not written
            if not written and self._closing.is_set():
                return

    def _write(self, message: bytes) -> bool:
        with self._writing:
            port = self._port
            try:
                while port and port is self._port:
                    message = message[port.write(message, _POLL_TIMEOUT) :]
                    if not message or self._closing.is_set():
                        break
            except PortError:
                self._broken.set()
        return not message
