"""Locks between processes and between threads.

Each is SQLite's own lock on an empty file. That works on every system, and it ends with the
process that holds it, so the file that a killed process leaves behind locks nothing.
"""

import errno
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

_PROBE_S = 0.2  # outlasts the instant for which `is_locked` holds the lock


@contextmanager
def locked(path: Path, when_busy: Callable[[], None]) -> Iterator[None]:
    """Hold the lock. Raises OSError.

    While another holds it, `when_busy` is called a few times a second, and may raise to give up.
    """
    with _as_os_errors(path):
        while not (connection := _take(path, when_busy)):
            pass
    with closing(connection):
        try:
            yield
        finally:
            with suppress(OSError):  # Windows cannot remove an open file, and it does no harm
                path.unlink()


def is_locked(path: Path) -> bool:
    """Raises OSError."""
    try:
        connection = _connect(path, "ro", 0)
    except sqlite3.OperationalError:
        return False
    with closing(connection), _as_os_errors(path):
        return not _unless_busy(connection, "PRAGMA schema_version")


def _take(path: Path, when_busy: Callable[[], None]) -> sqlite3.Connection | None:
    """One attempt. A holder removes the file as it ends, so the one we lock may be obsolete."""
    opened = _file_id(path)
    connection = _connect(path, "rwc", _PROBE_S)
    try:
        if not _unless_busy(connection, "PRAGMA journal_mode = OFF", "BEGIN EXCLUSIVE"):
            when_busy()
        elif opened is not None and opened == _file_id(path):
            return connection
    except BaseException:
        connection.close()
        raise
    connection.close()
    return None


def _file_id(path: Path) -> tuple[int, int, int] | None:
    """The time is part of it because a new file may be given the inode of a removed one."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_dev, status.st_ino, status.st_mtime_ns


def _connect(path: Path, mode: str, timeout_s: float) -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, timeout_s, isolation_level=None, uri=True)


def _unless_busy(connection: sqlite3.Connection, *statements: str) -> bool:
    try:
        for statement in statements:
            connection.execute(statement)
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname != "SQLITE_BUSY":
            raise
        return False
    return True


@contextmanager
def _as_os_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        if not os.access(path.parent, os.W_OK):
            problem = errno.EACCES if path.parent.is_dir() else errno.ENOENT
            raise OSError(problem, os.strerror(problem), str(path.parent)) from None
        raise OSError(errno.EIO, f"cannot be used as a lock: {error}", str(path)) from None
