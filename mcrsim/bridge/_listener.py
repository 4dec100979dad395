"""A TCP port that peers may open and close as they like, as they may a pseudo-terminal."""

import select
import socket
import threading
import time
from contextlib import suppress

from mcrsim.bridge._serial_port import CHUNK, SerialPort

_POLL = 0.01  # seconds


class Listener(SerialPort):
    """A new client replaces the one before, which may have vanished without closing."""

    def __init__(self, host: str, port: int) -> None:
        """Raises OSError."""
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        self._server = socket.create_server(address, family=family)
        self._server.setblocking(False)
        self._client: socket.socket | None = None
        self._changing = threading.Lock()  # one thread may read while another writes
        host = f"[{host}]" if ":" in host else host
        self.name = f"socket://{host}:{self._server.getsockname()[1]}"

    def _read(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        while True:
            client, left = self._client, max(deadline - time.monotonic(), 0)
            ready = select.select([self._server, *filter(None, [client])], [], [], left)[0]
            if client and client in ready:  # first, so that its last words are heard
                with suppress(OSError):
                    if data := client.recv(CHUNK):
                        return data
                self._take(None)
            elif ready:
                with suppress(OSError):  # it has left already
                    self._take(self._server.accept()[0])
            if not left:
                return b""

    def _write(self, data: bytes, timeout: float) -> int:
        deadline, taken = time.monotonic() + timeout, 0
        while True:
            with self._changing, suppress(OSError):  # full, or gone, which the next read finds
                taken += self._client.send(data[taken:]) if self._client else 0
            if taken == len(data) or time.monotonic() >= deadline:
                return taken
            time.sleep(_POLL)

    def _take(self, client: socket.socket | None) -> None:
        if client:
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with self._changing:
            if self._client:
                self._client.close()
            self._client = client

    def close(self) -> None:
        self._take(None)
        self._server.close()
