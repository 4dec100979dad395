"""What the readers of VCD and CSV traces share: their interface, and streaming a file's lines."""

import io
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from mcrsim._errors import InputError
from mcrsim.files import encoding_of

LONGEST_LINE = 1 << 20  # characters
MOST_CHANNELS = 100_000
OWN_TIMES = "the trace has times of its own, so --sample-rate gives only their resolution"
_PIECE = 1 << 16
_STATED_END = re.compile(r"mcrsim .*, end = (\d{1,12}\.\d{1,12}) s$", re.ASCII)
_RATE = re.compile(r"(\d{1,12}(?:\.\d{1,12})?)\s*([kmg]?)(?:hz|s/s)?", re.ASCII)

Line = tuple[int, str]
Levels = tuple[int | None, ...]  # None is an unknown level


class Sample(NamedTuple):
    time: float  # seconds
    levels: Levels
    line: int


class Channel(NamedTuple):
    name: str  # preceded by its scopes, with dots between them
    key: str  # how the file refers to the channel; two names may share one key


class Trace(Protocol):
    channels: list[Channel]
    # Whether the file may hold every signal of a design, and not only those that someone chose
    is_dump: bool
    stated_end: float | None  # seconds; only mcrsim's own files have one
    # When the capture ended, in seconds, if no row marks that. It is set once all rows are read.
    captured_until: float | None
    sample_period: float  # seconds, or 0 if it is not known
    clock_edges: int  # how often the clock had risen by the latest sample
    warnings: list[str]

    def samples(self, keys: Sequence[str], clock: str | None = None) -> Iterator[Sample]:
        """Yield the first sample, each in which one of these channels changes, and the last."""


def parse_sample_rate(text: str) -> float:
    """Parse a rate such as "24 MHz" into samples a second. Raises ValueError."""
    match = _RATE.fullmatch(text.strip().lower())
    if not match or not float(match[1]):
        raise ValueError(f'{text.strip()!r:.40} is not a sample rate; write it as in "24 MHz"')
    return float(match[1]) * {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[match[2]]


def stated_end(comment: str) -> float | None:
    """The end time that mcrsim puts in the header of its files, so that truncation is noticed."""
    match = _STATED_END.match(comment)
    return float(match[1]) if match else None


def read_lines(path: Path, progress: Callable[[float], None]) -> Iterator[Line]:
    """The lines that are not blank, stripped and numbered. Raises InputError."""
    try:
        with path.open("rb") as file:
            start, size = file.peek(4), os.fstat(file.fileno()).st_size
            if start.startswith((b"PK\x03\x04", b"<SALEAE>", b"\x1f\x8b")):
                raise InputError(f"{path}: is not text; export the capture as VCD or CSV")
            encoding = encoding_of(start).replace("UTF-8", "UTF-8-SIG")
            text = io.TextIOWrapper(file, encoding, errors="replace")
            number, rest = 0, ""
            while piece := text.read(_PIECE):
                *lines, rest = (rest + piece).split("\n")
                for number, line in enumerate(map(str.strip, lines), number + 1):  # noqa: B020
                    if line:
                        yield number, line
                if len(rest) > LONGEST_LINE:
                    raise InputError(
                        f"{path}:{number + 1}: is longer than {LONGEST_LINE:,} characters"
                    )
                if size:
                    progress(file.tell() / size)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if rest.strip():
        raise InputError(f"{path}:{number + 1}: is cut short: the last line has no line end")
