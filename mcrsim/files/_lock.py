"""Locks between processes and between threads.

Each lock is SQLite's own lock on an empty file. That works on every operating system, and it is
released when its process ends, so a file left behind by a killed process locks nothing.
"""

import errno
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

_ATTEMPT_TIMEOUT_S = 0.2  # longer than the instant for which `is_locked` holds the lock


@contextmanager
def locked(path: Path, when_busy: Callable[[], None]) -> Iterator[None]:
    """Holds the lock for the duration of the block. Raises OSError.

    While someone else holds it, `when_busy` is called a few times a second, and may raise to give
    up.
    """
    with _as_os_errors(path):
        while not (connection := _try_to_acquire(path, when_busy)):
            pass
    with closing(connection):
        try:
            yield
        finally:
            with suppress(OSError):  # Windows cannot remove an open file; a leftover is harmless
                path.unlink()


def is_locked(path: Path) -> bool:
    """Whether anyone holds the lock now. Raises OSError."""
    try:
        connection = _connect(path, "ro", 0)
    except sqlite3.OperationalError:
        return False
    with closing(connection), _as_os_errors(path):
        return not _unless_busy(connection, "PRAGMA schema_version")


def _try_to_acquire(path: Path, when_busy: Callable[[], None]) -> sqlite3.Connection | None:
    """Returns a connection that holds the lock, or None if the caller must try again.

    A holder deletes the file on release, so the file just locked may no longer be the one at
    `path`. The lock counts only if the file's identity has not changed meanwhile.
    """
    opened = _file_id(path)
    connection = _connect(path, "rwc", _ATTEMPT_TIMEOUT_S)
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
    """Identifies a file. The time is included because a new file may reuse an old inode."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_dev, status.st_ino, status.st_mtime_ns


def _connect(path: Path, mode: str, timeout_s: float) -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?mode={mode}"
    return sqlite3.connect(uri, timeout_s, isolation_level=None, uri=True)


def _unless_busy(connection: sqlite3.Connection, *statements: str) -> bool:
    """Executes the statements, and returns False if someone else's lock prevents it."""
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
