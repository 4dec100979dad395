"""What every kind of port offers: reads and writes that wait only as long as told."""

import queue
from abc import ABC, abstractmethod
from typing import Self

CHUNK = 4096  # the most bytes in one read


class PortError(OSError):
    """A port is missing, busy or lost. A command ends with status 3 on it, as on any OSError."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"{name}: {cause}")
        self.cause = cause


class SerialPort(ABC):
    name: str  # the URL, or what a peer opens to reach a port that was made here

    def read(self, timeout: float = 0) -> bytes:
        """What has arrived, after waiting up to `timeout` s for a first byte. Raises PortError."""
        try:
            return self._read(max(timeout, 0))
        except OSError as error:
            raise self._lost() from error

    def write(self, data: bytes, timeout: float = 0) -> int:
        """Send for up to `timeout` s, and tell how many bytes were taken. Raises PortError."""
        try:
            return self._write(data, timeout)
        except (OSError, queue.Full) as error:  # loop:// raises the second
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
