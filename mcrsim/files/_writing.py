"""Atomic writes: a file appears whole or not at all."""

import codecs
import csv
import errno
import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

_FORMULA_STARTS = ("=", "+", "-", "@")


def check_writable(path: Path) -> None:
    """Raises the OSError that `whole_file` would, so that a command can fail before its work."""
    folder = Path(os.path.realpath(path)).parent
    if path.is_dir():
        problem = errno.EISDIR
    elif not _is_stream(path) and not folder.is_dir():
        problem = errno.ENOENT
    elif (path.exists() and not os.access(path, os.W_OK)) or not (
        _is_stream(path) or os.access(folder, os.W_OK)
    ):
        problem = errno.EACCES
    else:
        return
    raise OSError(problem, os.strerror(problem), str(path))


@contextmanager
def whole_file(path: Path, *, new: bool = False) -> Iterator[BinaryIO]:
    """Opens a temporary file, which replaces `path` if the block succeeds. Raises OSError.

    With `new`, an existing file is never replaced, and FileExistsError is raised instead. Without
    it, a pipe or a device is written to directly.
    """
    if _is_stream(path) and not new:
        with path.open("wb") as file:
            yield file
        return
    target = Path(os.path.realpath(path))  # replace a symlink's target, not the symlink
    partial = _temporary_name(target)
    try:
        with partial.open("wb") as file:
            yield file
        if new:
            path.touch(exist_ok=False)  # of several processes, only one can claim the name
        elif target.is_file():
            with suppress(OSError):  # some file systems have no permissions to keep
                shutil.copymode(target, partial)
        partial.replace(target)
    except OSError as error:
        if error.filename == str(partial):
            error.filename = str(path)
        raise
    finally:
        if os.path.exists(partial):  # unlike unlink, this cannot raise and hide an earlier error
            partial.unlink()


def write_whole_text(path: Path, text: str) -> None:
    """Writes UTF-8 atomically, with this system's line endings. Raises OSError."""
    with whole_file(path) as file:
        file.write(text.replace("\n", os.linesep).encode())


def copy_whole(source: Path, target: Path) -> None:
    """Copies a file or a folder atomically, to a name that is not in use.

    Raises FileExistsError if it is in use, and OSError.
    """
    if os.path.lexists(target):
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(target))
    if not source.is_dir():
        with whole_file(target, new=True) as file:
            file.write(source.read_bytes())
        return
    partial = _temporary_name(target)
    try:
        partial.mkdir()
        for entry in source.iterdir():
            copy_whole(entry, partial / entry.name)
        partial.rename(target)
    except OSError as error:
        if error.filename and Path(error.filename).is_relative_to(partial):
            error.filename = str(target)
        raise
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def _temporary_name(target: Path) -> Path:
    """It is beside the target, because a rename is atomic only within one file system."""
    return target.with_name(f".{target.name[:60]}.{os.urandom(4).hex()}.partial")


def write_under_free_name(path: Path, content: bytes) -> Path:
    """Writes to `path`, or to NAME-2, NAME-3 and so on if a different file has that name.

    Returns the path used. A file that already has this content is reused. Raises OSError.
    """
    names = (path.with_stem(f"{path.stem}-{n}") if n > 1 else path for n in count(1))
    return next(name for name in names if has_content(name, content) or _created(name, content))


def has_content(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _created(path: Path, content: bytes) -> bool:
    if os.path.lexists(path):
        return False
    try:
        with whole_file(path, new=True) as file:
            file.write(content)
    except FileExistsError:
        return False
    return True


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Writes a table atomically. None becomes an empty cell. Raises OSError."""
    try:
        with whole_file(path) as file:
            writer = csv.writer(codecs.getwriter("utf-8")(file, "backslashreplace"))
            writer.writerow(map(_escape_formula, header))
            writer.writerows(map(_escape_formula, row) for row in rows)
            if not _is_stream(path):
                file.flush()
                os.fsync(file.fileno())
    except OSError as error:
        if error.filename is None:  # as when the disk is full
            error.filename = str(path)
        raise


def _escape_formula(cell: object) -> object:
    """Puts an apostrophe before text that a spreadsheet would otherwise run as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def _is_stream(path: Path) -> bool:
    """Whether the path is a pipe or a device, which must be written to and never replaced."""
    return path.exists() and not path.is_file()
