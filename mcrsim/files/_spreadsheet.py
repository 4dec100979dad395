"""Reads a table from a CSV file, as spreadsheets save them."""

import csv
import io
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mcrsim._errors import InputError
from mcrsim.files._messages import suggest
from mcrsim.files._reading import CODE_PAGE, UNDECODED, read_any_text

_DELIMITERS = ",;\t"
_NOTES = ("note", "notes", "comment", "comments", "remarks")
_MOST_HEADER_CANDIDATES = 20  # only rows with more than one filled cell count

_Line = tuple[int, list[str]]


class SpreadsheetRow(NamedTuple):
    line: int
    cells: dict[str, str]  # by column heading, without the empty cells


def read_rows(
    path: Path, known: Collection[str], needed: Collection[str], ignored: Collection[str] = ()
) -> Iterator[SpreadsheetRow]:
    """Yields the rows below the header, which may itself be below a title. Raises InputError.

    The delimiter is the one that gives the most `known` headings. The `ignored` columns, and those
    headed "notes" or the like, may hold anything and are left out.
    """
    text = read_any_text(path)

    def header_with(delimiter: str) -> _Line:
        return _header(path, _lines(path, text, delimiter), known, needed)

    def recognised(delimiter: str) -> int:
        with suppress(InputError):
            return sum(name in known for name in header_with(delimiter)[1])
        return -1

    delimiter = max(_DELIMITERS, key=recognised)
    start, header = header_with(delimiter)
    for name in [*filter(None, header), *needed]:
        if UNDECODED in name:
            raise InputError(f"{path}:{start}: {CODE_PAGE}")
        if name not in (*known, *ignored, *_NOTES):
            hint = suggest(name, known)
            raise InputError(f"{path}:{start}: unknown column {name[:60]!r}; {hint}")
        if header.count(name) != 1:
            cause = "appears twice" if name in header else "is missing"
            raise InputError(f"{path}:{start}: column {name}: {cause}")
    for line, cells in _lines(path, text, delimiter):
        if line > start:
            yield SpreadsheetRow(line, _by_heading(f"{path}:{line}", header, cells, known))


def _lines(path: Path, text: str, delimiter: str) -> Iterator[_Line]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}:{line}: is not valid CSV: {error}") from None


def _header(
    path: Path, lines: Iterator[_Line], known: Collection[str], needed: Collection[str]
) -> _Line:
    """Finds the first row that has all the `needed` headings.

    If there is none, it returns the likeliest row, so that the caller can say what that row lacks.
    """
    candidates = []
    wide_rows = (row for row in lines if sum(map(bool, row[1])) > 1)
    for line, cells in islice(wide_rows, _MOST_HEADER_CANDIDATES):
        names = [as_heading(cell) for cell in cells]
        if all(name in names for name in needed):
            return line, names
        candidates.append((line, names))
    if candidates:
        return next((row for row in candidates if set(row[1]) & set(known)), candidates[0])
    raise InputError(
        f"{path}: has no header; it needs the columns {' and '.join(needed)}, "
        "separated by commas, semicolons or tabs"
    )


def as_heading(cell: str) -> str:
    return "_".join(cell.lower().split())


def _by_heading(
    where: str, header: list[str], cells: list[str], known: Collection[str]
) -> dict[str, str]:
    found = {}
    for number, cell in enumerate(cells):
        name = header[number] if number < len(header) else ""
        if cell and not name:
            cause = f"has no heading, but holds {cell[:60].replace(UNDECODED, '?')!r}"
            raise InputError(f"{where}: column {number + 1}: {cause}")
        if cell and name in known:
            if UNDECODED in cell:
                raise InputError(f"{where}: column {name}: {CODE_PAGE}")
            found[name] = cell
    return found
