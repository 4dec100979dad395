"""Reads users' files in any encoding, up to a size limit, and finds those shipped with mcrsim."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from mcrsim._errors import InputError

MAX_FILE_BYTES = 4 * 1024 * 1024

# Replaces each byte whose meaning depends on an unknown code page. It is a lone surrogate, so no
# properly decoded text contains it.
UNDECODED = "\udcff"
CODE_PAGE = "is not UTF-8 text, and its code page is unknown; save it as UTF-8"

_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "UTF-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "UTF-16"),
)
# Code pages 1250 to 1258 agree on the no-break space and the micro sign, so the first group keeps
# those after a digit, as in "10 µs". Any other byte above 7FH cannot be decoded.
_NOT_ASCII = re.compile(r"(?<=[0-9])([ \xa0]?\xb5(?=[sS]\b)|\xa0)|[\x80-\xff]")

_files_read: ContextVar[list[Path] | None] = ContextVar("files_read", default=None)


@contextmanager
def track_files_read() -> Iterator[list[Path]]:
    """Yields a list, which gains each file that this module reads during the block.

    A loaded scenario holds the contents of its arbiter file and parts list, but not their names.
    This is how a command learns which files its outputs must not replace.
    """
    paths: list[Path] = []
    token = _files_read.set(paths)
    try:
        yield paths
    finally:
        _files_read.reset(token)


def read_bytes(path: Path) -> bytes:
    """Read a whole file. Raises InputError if it is unreadable or too large."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a file name") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    if (paths := _files_read.get()) is not None:
        paths.append(path)
    return data


def encoding_of(start: bytes) -> str:
    """Guesses the encoding from a file's first four bytes.

    UTF-16 without a byte order mark is recognised by its zero bytes.
    """
    for marks, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(marks):
            return encoding
    zeros = "".join("x" if byte else "0" for byte in start[:4])
    return {"x0x0": "UTF-16-LE", "0x0x": "UTF-16-BE"}.get(zeros, "UTF-8")


def read_any_text(path: Path) -> str:
    """Read text in Unicode or in any code page, with any line endings. Raises InputError.

    A character that depends on the code page becomes UNDECODED. The caller can then ignore it in a
    comment, and refuse it elsewhere.
    """
    data = read_bytes(path)
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "UTF-8":
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(f"{path}:{line}: is not {encoding} text; save it as UTF-8") from None
        if b"\0" in data.partition(b"\x1a")[0]:  # CP/M files have junk after a Ctrl-Z
            raise InputError(f"{path}: is not text; save it as plain text or CSV") from None
        # No part of the file is decoded as UTF-8: in a double-byte code page, bytes that happen to
        # be valid UTF-8 mean something else.
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
        text = _NOT_ASCII.sub(lambda found: found[1] or UNDECODED, text)
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    """Like `read_any_text`, but any character that cannot be decoded raises InputError."""
    text = read_any_text(path)
    if UNDECODED in text:
        line = text.count("\n", 0, text.index(UNDECODED)) + 1
        raise InputError(f"{path}:{line}: {CODE_PAGE}")
    return text


def shipped_folder(folder: str) -> Path:
    """Find a top-level folder of the repository, which a wheel carries inside the package."""
    package = Path(__file__).parents[1]
    in_wheel = package / f"_{folder}"
    return in_wheel if in_wheel.is_dir() else package.parent / folder
