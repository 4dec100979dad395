"""Serial ports whose reads and writes wait no longer than the caller's timeout.

`open_port` opens any pyserial URL, or creates a pseudo-terminal or a TCP server for a peer to open.
"""

import errno
import os
import queue
import select
import socket
import sys
import threading
import time
from abc import ABC, abstractmethod
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, Self
from urllib.parse import urlsplit

import serial
from serial import rfc2217
from serial.urlhandler import protocol_socket

from mcrsim._errors import InputError

if sys.platform != "win32":
    import termios
    import tty

_PTY, _LISTEN = "pty", "listen://"
CHUNK = 4096  # the most bytes in one read
OPEN_TIMEOUT = 10.0  # seconds; pyserial has no limit of its own on looking up a host
_POLL = 0.002
_SEND_POLL = 0.01
_DRAIN_TIMEOUT = 0.5
_WRITE_TIMEOUT = 5.0  # seconds; what pyserial allows a write to an RFC 2217 server
_PARITIES = {name.lower(): letter for letter, name in serial.PARITY_NAMES.items()}
_CAUSES = {
    errno.ENOENT: "there is no such port; `python -m serial.tools.list_ports` lists them",
    errno.EBUSY: "is in use by another program",
    errno.EADDRINUSE: "is in use by another program",
    errno.EADDRNOTAVAIL: "is not an address of this computer",
    errno.EAGAIN: "is in use by another program",  # the other program holds the lock
    errno.EACCES: "permission denied; on Linux, join the group that owns the device",
    errno.ENOTTY: "is not a serial port",
    errno.ECONNREFUSED: "nothing is listening there",
}


@dataclass(frozen=True)
class SerialSettings:
    """A port always has eight data bits and one stop bit."""

    baud: int = 115200
    parity: Literal["none", "even", "odd", "mark", "space"] = "none"
    flow: Literal["none", "rtscts", "xonxoff"] = "none"
    dtr: bool = True  # a USB board may send nothing unless DTR is asserted
    rts: bool = True  # an 8251 sends nothing unless its CTS, which RTS drives, is asserted


class PortError(OSError):
    """A port is missing, busy or lost. As with any OSError, a command then exits with status 3."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"{name}: {cause}")
        self.cause = cause


class SerialPort(ABC):
    name: str  # the URL, or for a port that was created here, the name that a peer opens

    def read(self, timeout: float = 0) -> bytes:
        """Return what has arrived, waiting up to `timeout` s for a first byte. Raises PortError."""
        try:
            return self._read(max(timeout, 0))
        except OSError as error:
            raise self._lost() from error

    def write(self, data: bytes, timeout: float = 0) -> int:
        """Send for up to `timeout` s, and return how many bytes were sent. Raises PortError."""
        try:
            return self._write(data, timeout)
        except (OSError, queue.Full) as error:  # a full loop:// raises queue.Full
            raise self._lost() from error

    def _lost(self) -> PortError:
        return PortError(self.name, "was unplugged, or closed at the other end")

    @abstractmethod
    def _read(self, timeout: float) -> bytes: ...

    @abstractmethod
    def _write(self, data: bytes, timeout: float) -> int: ...

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Descriptor(SerialPort):
    """A port that is read and written through its file descriptor.

    pyserial's own write busy-waits on a full buffer, and does not say how many bytes it had sent
    when it timed out.
    """

    _fd: int

    def _read(self, timeout: float) -> bytes:
        if select.select([self._fd], [], [], timeout)[0]:
            with suppress(BlockingIOError):
                if data := os.read(self._fd, CHUNK):
                    return data
                raise ConnectionResetError
        return b""

    def _write(self, data: bytes, timeout: float) -> int:
        deadline, taken = time.monotonic() + timeout, 0
        while True:
            with suppress(BlockingIOError):
                taken += os.write(self._fd, data[taken:])
            if taken == len(data) or (left := deadline - time.monotonic()) <= 0:
                return taken
            select.select([], [self._fd], [], left)


class _Pty(_Descriptor):
    def __init__(self) -> None:
        if sys.platform == "win32":
            raise InputError("pty: Windows has no pseudo-terminals; use a COM port or socket://")
        # Keeping the peer's end open here too lets peers open and close it without a hang-up.
        self._fd, self._peer = os.openpty()
        tty.setraw(self._peer)
        os.set_blocking(self._fd, False)
        self.name = os.ttyname(self._peer)

    def close(self) -> None:
        os.close(self._fd)
        os.close(self._peer)


class _DeviceOrSocket(_Descriptor):
    def __init__(self, url: str, device: serial.Serial) -> None:
        self.name, self._device, self._fd = url, device, device.fileno()
        if os.isatty(self._fd):
            # Leave DTR and RTS as they are on closing, or the next opening would toggle them.
            modes = termios.tcgetattr(self._fd)
            modes[tty.CFLAG] &= ~termios.HUPCL
            with suppress(termios.error):
                termios.tcsetattr(self._fd, termios.TCSANOW, modes)

    def close(self) -> None:
        # Discard output that flow control is holding back, or closing would block for 30 s.
        deadline = time.monotonic() + _DRAIN_TIMEOUT
        with suppress(OSError, termios.error):
            while os.isatty(self._fd) and self._device.out_waiting:
                if time.monotonic() > deadline:
                    self._device.reset_output_buffer()
                    break
                time.sleep(_POLL)
        self._device.close()


class _AnyUrl(SerialPort):
    """A port that is read and written through pyserial's own calls.

    A write ignores its timeout: it sends all of the data, or fails after some seconds.
    """

    def __init__(self, url: str, device: serial.Serial) -> None:
        self.name, self._device = url, device
        # Bound the receive queue of pyserial's RFC 2217 client, which a flood would grow for ever.
        self._backlog = getattr(device, "_read_buffer", None)
        if self._backlog:
            self._backlog.maxsize = 4 * CHUNK

    def _read(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        while True:
            data = self._device.read(min(max(self._device.in_waiting, 1), CHUNK))
            if data or time.monotonic() >= deadline:
                return data

    def _write(self, data: bytes, timeout: float) -> int:
        self._device.write(data)
        return len(data)

    def close(self) -> None:
        if self._backlog:  # unblock the thread that fills the queue, as pyserial joins it
            self._backlog.maxsize = sys.maxsize
            self._backlog.put(None)
            self._backlog.get()
        self._device.close()


class Listener(SerialPort):
    """A TCP server that peers may connect to and leave freely, as with a pseudo-terminal.

    A new client replaces the previous one, which may have vanished without closing its connection.
    """

    def __init__(self, host: str, port: int) -> None:
        """Raises OSError."""
        family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        self._server = socket.create_server(address, family=family)
        self._server.setblocking(False)
        self._client: socket.socket | None = None
        self._client_lock = threading.Lock()  # one thread may read while another writes
        host = f"[{host}]" if ":" in host else host
        self.name = f"socket://{host}:{self._server.getsockname()[1]}"

    def _read(self, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        while True:
            client, left = self._client, max(deadline - time.monotonic(), 0)
            ready = select.select([self._server, *filter(None, [client])], [], [], left)[0]
            # Read before accepting, so that the last bytes of a replaced client are not lost.
            if client and client in ready:
                with suppress(OSError):
                    if data := client.recv(CHUNK):
                        return data
                self._replace_client(None)
            elif ready:
                with suppress(OSError):  # the new client may have left already
                    self._replace_client(self._server.accept()[0])
            if not left:
                return b""

    def _write(self, data: bytes, timeout: float) -> int:
        deadline, taken = time.monotonic() + timeout, 0
        while True:
            # A full buffer is tried again. A client that has left is found by the next read.
            with self._client_lock, suppress(OSError):
                taken += self._client.send(data[taken:]) if self._client else 0
            if taken == len(data) or time.monotonic() >= deadline:
                return taken
            time.sleep(_SEND_POLL)

    def _replace_client(self, client: socket.socket | None) -> None:
        if client:
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with self._client_lock:
            if self._client:
                self._client.close()
            self._client = client

    def close(self) -> None:
        self._replace_client(None)
        self._server.close()


def makes_port(url: str) -> bool:
    """Whether the URL creates a new port, whose `name` the user needs to connect a peer."""
    return url.lower() == _PTY or url.lower().startswith(_LISTEN)


def open_port(url: str, settings: SerialSettings) -> SerialPort:
    """Open a port for this program's exclusive use.

    Raises InputError for a URL that can never work, and PortError for one that fails at present.
    """
    if url.lower() == _PTY:
        return _Pty()
    _check(url)
    opened: Future[SerialPort] = Future()

    def attempt() -> None:
        try:
            opened.set_result(_open(url, settings))
        except Exception as error:  # pyserial lets termios.error and others through
            known = isinstance(error, InputError)
            opened.set_exception(error if known else PortError(url, _cause(error)))

    threading.Thread(target=attempt, daemon=True).start()
    try:
        return opened.result(OPEN_TIMEOUT)
    except TimeoutError:
        opened.add_done_callback(lambda late: late.exception() or late.result().close())
        raise PortError(url, f"did not open within {OPEN_TIMEOUT:g} s") from None


def _check(url: str) -> None:
    if not url.strip():
        raise InputError("a port needs a name: a device, socket://HOST:PORT, or pty")
    scheme, separator, _ = url.lower().partition("://")
    if separator and scheme in ("socket", "rfc2217", "listen"):
        least = 0 if scheme == "listen" else 1  # port 0 asks for any free port
        with suppress(ValueError):
            if urlsplit(url).hostname and urlsplit(url).port in range(least, 0x10000):
                return
        expected = f"{scheme}://HOST:PORT, with a port from {least} to 65535"
        raise InputError(f"{url}: expected {expected}")


def _open(url: str, settings: SerialSettings) -> SerialPort:
    if url.lower().startswith(_LISTEN):
        return Listener(urlsplit(url).hostname or "", urlsplit(url).port or 0)
    # A pseudo-terminal has no parity bit, and Linux rejects a change of the parity alone.
    parity = "none" if os.path.realpath(url).startswith("/dev/pts/") else settings.parity
    try:
        device = serial.serial_for_url(
            url,
            do_not_open=True,
            baudrate=settings.baud,
            parity=_PARITIES[parity],
            rtscts=settings.flow == "rtscts",
            xonxoff=settings.flow == "xonxoff",
            exclusive=True,
            timeout=_POLL,
        )
    except ValueError as error:
        raise InputError(f"{url}: {error}") from None
    device.dtr, device.rts = settings.dtr, settings.rts  # before opening, so that neither toggles
    if not isinstance(device, rfc2217.Serial):
        device.write_timeout = _WRITE_TIMEOUT
    if isinstance(device, protocol_socket.Serial):
        # pyserial empties the input on opening, which would never end under a flood. A new
        # connection has no stale input anyway.
        device.reset_input_buffer = lambda: None  # type: ignore[method-assign]
    device.open()
    # Turn off Nagle's algorithm, which would delay small frames.
    if connection := getattr(device, "_socket", None):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    if os.name == "posix" and type(device) in (serial.Serial, protocol_socket.Serial):
        return _DeviceOrSocket(url, device)
    return _AnyUrl(url, device)


def _cause(error: BaseException) -> str:
    """The system's own error, without pyserial's wrapping, which repeats the port's name."""
    if isinstance(error, serial.SerialException) and error.__context__:
        return _cause(error.__context__)
    match error.args:
        case (int(number), str(text), *_):
            return _CAUSES.get(number, f"cannot be opened: {text}")
    return f"cannot be opened: {error}"
