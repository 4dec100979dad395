"""Reads a table of levels, as sigrok, Saleae's Logic 1 and 2 and spreadsheets write it."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from itertools import chain, islice
from pathlib import Path

from mcrsim._errors import InputError
from mcrsim.verify.captures._trace_file import (
    OWN_TIMES,
    Channel,
    Levels,
    Line,
    Sample,
    parse_sample_rate,
    stated_end,
)

_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "µs": 1e6, "ns": 1e9, "ps": 1e12}
_SIGROK_UNITS = {"milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9, "picoseconds": 1e12}
_TIME = re.compile(r"time(?:\s*[\[(]\s*(\w+)\s*[\])])?")
_RATE_COMMENT = re.compile(r"(?:;|META) sample( ?)rate:(.*)", re.IGNORECASE)
_COUNT_COMMENT = re.compile(r"; Sample count: (\d{1,15})(?:\.(\d{1,12}))? *([kKMG]?) *(?:Samples)?")
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|#+)(?:[,;\t]|$)")
_DAMAGED_ROW = re.compile(r"#[^\s,;]*(?:[,;\t] *[01])+")
_CHANNELS_COMMENT = re.compile(r"; Channels \(\d+/\d+\):(.*)")
_ISO_8601 = re.compile(r"(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(\.\d+)?(Z|[-+]\d\d:?\d\d)?", re.ASCII)
_KNOWN = {f"{level}{end}": level for level in range(4) for end in ("", ".0", ",0")}
_LEVELS = _KNOWN | dict.fromkeys(["x", "X", "z", "Z", ""])
_HEADER = re.compile(r'"?time\s*[\[(]\s*\w+\s*[\])]"?\s*[,;\t]', re.IGNORECASE)
_MOST_TITLES = 20


class CsvTrace:
    is_dump = False
    clock_edges = 0  # never counted, since an analyser may sample a clock too slowly to show it

    def __init__(self, path: Path, lines: Iterator[Line], rate: float | None) -> None:
        self._path, self._rate = path, rate
        self.stated_end: float | None = None
        self.captured_until: float | None = None
        self.warnings: list[str] = []
        self._count: float | None = None
        self._line = 0
        self._from_sigrok = False
        self._epoch: datetime | None = None
        self._named_in_comment: list[str] = []
        first, lines = self._below_titles(self._read_comments(lines), lines)
        self._delimiter = max(",;\t", key=first.count)
        cells = self._split(first)
        self._width, self._delimiters = len(cells), first.count(self._delimiter)
        if all(cell in _LEVELS for cell in cells[1:]) and not cells[0][:1].isalpha():
            self._lines: Iterator[Line] = chain([(self._line, first)], lines)
            cells = ["logic"] * len(cells)
        else:
            self._lines = lines
        if any(_TIME.fullmatch(cell.lower()) for cell in cells[1:]):
            raise self._error("only the first column may hold times; export digital channels alone")
        self._clock = self._choose_clock(cells[0].lower())
        self.sample_period = 1 / self._rate if self._rate else 0
        if rate and (time := _TIME.fullmatch(cells[0].lower())) and time[1] in _PER_SECOND:
            self.warnings.append(OWN_TIMES)
        # sigrok labels each column with its unit, and names the channels in a comment.
        names = iter(self._named_in_comment)
        self.channels = [
            Channel(next(names, str(column + 1)) if cell == "logic" else cell, str(column))
            for column, cell in enumerate(cells)
            if cell and (column or not self._clock)
        ]

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._path}:{self._line}: {cause}")

    def _read_comments(self, lines: Iterator[Line]) -> str:
        for self._line, line in lines:
            if rate := _RATE_COMMENT.fullmatch(line):
                self._from_sigrok = not rate[1]  # DSView writes "sample rate" as two words
                try:
                    self._rate = self._rate or parse_sample_rate(rate[2])
                except ValueError as error:
                    if self._from_sigrok:  # in other files it may be the user's own remark
                        raise self._error(str(error)) from None
            elif count := _COUNT_COMMENT.fullmatch(line):
                self._count = _sample_count(*count.groups(""))
            elif names := _CHANNELS_COMMENT.fullmatch(line):
                self._named_in_comment = [name.strip() for name in names[1].split(",")]
            elif end := stated_end(line.removeprefix("; ")):
                self.stated_end = end
            elif line.startswith((";", "#")) and not _DAMAGED_ROW.fullmatch(line):
                continue
            elif re.search(r"[,;\t]\s*[^,;\s]", line):
                return line
        raise InputError(f"{self._path}: is neither a VCD nor a table of levels")

    def _below_titles(self, first: str, lines: Iterator[Line]) -> tuple[str, Iterator[Line]]:
        """Skip any title lines, and return the header and the lines after it.

        A title that contains a comma looks like a header, so look ahead for a line that starts with
        a column of times.
        """
        ahead = [] if _HEADER.match(first) or self._rate else list(islice(lines, _MOST_TITLES))
        for index, (number, line) in enumerate(ahead):
            if _HEADER.match(line):
                self._line = number
                return line, chain(ahead[index + 1 :], lines)
        return first, chain(ahead, lines)

    def _split(self, line: str) -> list[str]:
        try:
            quoted = '"' in line and csv.reader([line], delimiter=self._delimiter)
            cells = next(quoted) if quoted else line.split(self._delimiter)
        except csv.Error as error:
            raise self._error(str(error)) from None
        while len(cells) > 1 and not cells[-1].strip():
            cells.pop()
        return [cell.strip() for cell in cells]

    def _choose_clock(self, label: str) -> Callable[[str], float] | None:
        """The function that turns the first column into seconds.

        Returns None if there is no such column, and each row is simply the next sample.
        """
        time, rate = _TIME.fullmatch(label), self._rate
        if time and time[1] in _PER_SECOND:
            return lambda cell: self._seconds(cell, _PER_SECOND[time[1]])
        if label in _SIGROK_UNITS and not rate:
            return lambda cell: self._seconds(cell, _SIGROK_UNITS[label])
        if time and not self._from_sigrok:
            raise self._error("the time needs its unit, as in Time [s]: s, ms, us, ns or ps")
        if not rate:
            raise self._error("has no column of times, as in Time [s]; give --sample-rate")
        if label in ("sample", "samples"):
            return lambda cell: self._seconds(cell, rate)
        if time or label in _SIGROK_UNITS:
            per_second = _SIGROK_UNITS.get(label) or 1000.0 ** math.ceil(math.log10(rate) / 3)
            return self._sigrok_clock(per_second, rate)
        return None

    def _sigrok_clock(self, per_second: float, rate: float) -> Callable[[str], float]:
        """Correct the times of libsigrok 0.5, which rounds the sample period down.

        At 24 MHz it counts 41 ns a sample, which is 1.6 % short. Such a file is recognised by its
        first time, which is one rounded period.
        """
        period, rounded = per_second // rate, None

        def clock(cell: str) -> float:
            nonlocal rounded
            value = self._seconds(cell, 1)
            if rounded is None:
                rounded = value == period != 0
            return (value / period - 1) / rate if rounded else value / per_second

        return clock

    def _seconds(self, cell: str, per_second: float) -> float:
        try:
            if "T" in cell and (date := _ISO_8601.fullmatch(cell)):
                second = datetime.fromisoformat(date[1] + (date[3] or "Z"))
                self._epoch = self._epoch or second
                return (second - self._epoch).total_seconds() + float(date[2] or 0)
            if abs(seconds := float(cell.replace(",", ".")) / per_second) < 1e18:
                return seconds
        except ValueError:
            pass
        raise self._error(f"{cell!r:.40} is not a time")

    def samples(self, keys: Sequence[str], clock: str | None = None) -> Iterator[Sample]:
        columns, seconds, rate = [int(key) for key in keys], self._clock, self._rate or 1
        rows, time, last_text = 0, -math.inf, None
        changes = 0
        levels: Levels | None = None
        for self._line, line in self._lines:  # noqa: B020
            if not line.strip(self._delimiter) or (line[0] in ";#" and self._is_comment(line)):
                continue
            rows += 1
            text = line
            if seconds:
                cell, _, text = line.partition(self._delimiter)
                if '"' in cell:
                    cell, text = self._split(line)[0], line
                before, time = time, seconds(cell.strip())
                if time <= before:
                    raise self._error("the time does not advance")
            if text != last_text:  # most rows of a sampled capture repeat the one before
                changes += 1
                last_text, previous, levels = text, levels, self._levels(line, columns)
                if levels != previous:
                    yield Sample(time if seconds else (rows - 1) / rate, levels, self._line)
        if self._count and self._rate and seconds and changes == rows:
            self.captured_until = self._count / self._rate
        if levels:
            yield Sample(time if seconds else (rows - 1) / rate, levels, self._line)

    def _is_comment(self, line: str) -> bool:
        """A data row can start like a comment: with #VALUE!, or an empty cell and a semicolon."""
        return line.count(self._delimiter) < self._width - 1 and not _SPREADSHEET_ERROR.match(line)

    def _levels(self, line: str, columns: list[int]) -> Levels:
        cells = self._split(line)
        if line.count(self._delimiter) == self._delimiters:  # the last columns may be empty
            cells += [""] * (self._width - len(cells))
        if len(cells) != self._width:
            raise self._error(f"has {len(cells)} columns, where the first row has {self._width}")
        try:
            return tuple(_LEVELS[cells[column]] for column in columns)
        except KeyError as error:
            raise self._error(f"{error.args[0]!r:.40} is not a logic level") from None


def _sample_count(whole: str, fraction: str, prefix: str) -> float:
    """The number of samples that a header states, such as "2.5 M".

    DSView's prefixes are powers of 1,024, and the digits after its point are a remainder. The
    lesser of that reading and the decimal one is used, so that no time is judged that was not
    captured.
    """
    power = " KMG".index(prefix.upper() or " ")
    binary = int(whole) * 1024.0**power + int(fraction or 0)
    return min(binary, float(f"{whole}.{fraction}") * 1000.0**power)
