"""Reads a table from a CSV file, as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mcrsim._errors import InputError
from mcrsim._files import read_text
from mcrsim.scenario._section import suggest

_DELIMITERS = ",;\t"
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)


class Row(NamedTuple):
    line: int
    cells: dict[str, str]  # by heading; the empty ones are left out


def read_rows(path: Path, known: Collection[str], needed: Collection[str]) -> list[Row]:
    """The rows below the header, which may come after a title. Raises InputError."""
    text = read_text(path)

    def recognised(delimiter: str) -> int:
        with suppress(InputError):
            _, header = _header(path, _lines(path, text, delimiter), needed)
            return sum(name in known for name in header)
        return -1

    lines = _lines(path, text, max(_DELIMITERS, key=recognised))
    line, header = _header(path, lines, needed)
    for name in [*filter(None, header), *needed]:
        if name not in known:
            raise InputError(f"{path}:{line}: unknown column {name[:60]!r}; {suggest(name, known)}")
        if header.count(name) != 1:
            cause = "appears twice" if name in header else "is missing"
            raise InputError(f"{path}:{line}: column {name}: {cause}")
    return [Row(line, _by_heading(f"{path}:{line}", header, cells)) for line, cells in lines]


def has_decimal_commas(cells: Collection[str]) -> bool:
    """Whether some number has a comma that cannot be a mark of thousands."""
    return any(
        "," in cell and _NUMBER.fullmatch(cell) and not _MAYBE_THOUSANDS.fullmatch(cell)
        for cell in cells
    )


def parse_number(cell: str, decimal_commas: bool) -> int | float:
    """Raises ValueError."""
    if not _NUMBER.fullmatch(cell):
        raise ValueError(f"{cell[:60]!r} is not a number")
    if _MAYBE_THOUSANDS.fullmatch(cell) and ("," in cell) != decimal_commas:
        whole, fraction = re.split("[.,]", cell)
        raise ValueError(f"{cell!r} is ambiguous; write {whole}{fraction} or {cell}0")
    number = float(cell.replace(",", "."))
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _lines(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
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
    path: Path, lines: Iterator[tuple[int, list[str]]], needed: Collection[str]
) -> tuple[int, list[str]]:
    for line, cells in lines:
        if sum(map(bool, cells)) > 1:
            return line, [as_keyword(cell) for cell in cells]
    raise InputError(
        f"{path}: has no header; it needs the columns {' and '.join(needed)}, "
        "separated by commas, semicolons or tabs"
    )


def as_keyword(cell: str) -> str:
    return "_".join(cell.lower().split())


def _by_heading(where: str, header: list[str], cells: list[str]) -> dict[str, str]:
    for number, cell in enumerate(cells):
        if cell and not (number < len(header) and header[number]):
            cause = f"has no heading, but holds {cell[:60]!r}"
            raise InputError(f"{where}: column {number + 1}: {cause}")
    return {name: cell for name, cell in zip(header, cells, strict=False) if cell}
