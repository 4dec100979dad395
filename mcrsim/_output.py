"""Files that appear whole or not at all."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


def check_writable(path: Path) -> None:
    """Raise now the OSError that `whole_file` would raise after the work."""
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
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """It replaces `path` once the block has ended well. Raises OSError."""
    if _is_stream(path):
        with path.open("wb") as file:
            yield file
        return
    target = Path(os.path.realpath(path))  # so that a link stays a link
    partial = target.with_name(f".{target.name[:60]}.{os.urandom(4).hex()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(target)
    except OSError as error:
        if error.filename == str(partial):
            error.filename = str(path)
        raise
    finally:
        partial.unlink(missing_ok=True)


def _is_stream(path: Path) -> bool:
    """A pipe or a device, which must be written to, never replaced."""
    return path.exists() and not path.is_file()
