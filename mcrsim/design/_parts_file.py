"""Finds a parts list, and reads it from TOML or CSV."""

import os
from itertools import islice
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mcrsim._errors import InputError
from mcrsim.design._parts_list import (
    MOST_ROWS,
    PARTS_TABLES,
    Factors,
    Part,
    PartsList,
    thesis_list,
)
from mcrsim.files import (
    SpreadsheetRow,
    as_heading,
    has_decimal_comma,
    load_toml,
    parse_number,
    place_and_cause,
    read_rows,
    suggest,
    whole_if_exact,
)

PARTS_COLUMNS = ["board", "part", "quantity", "only", *Factors.model_fields]
_NUMBERS = {"quantity", *Factors.model_fields}


def find_parts_list(source: str | Path, folder: Path = Path()) -> PartsList:
    """The shipped list, "thesis", or else the one in that file. Raises InputError."""
    if source == "thesis":
        return thesis_list()
    path = folder / source
    if not os.path.isfile(path):
        raise InputError(f"{str(source)!r:.200} is neither a file nor 'thesis'")
    return load_toml(PartsList, path, {}) if path.suffix.lower() == ".toml" else _read_csv(path)


def _read_csv(path: Path) -> PartsList:
    # One row more than all the boards can hold is enough to be refused.
    rows = list(
        islice(read_rows(path, PARTS_COLUMNS, ("board", "part")), len(PARTS_TABLES) * MOST_ROWS + 1)
    )
    if not rows:
        raise InputError(f"{path}: has a header but no parts")
    numbers = (row.cells.get(key, "") for row in rows for key in _NUMBERS)
    mark = "," if any(map(has_decimal_comma, numbers)) else "."
    boards: dict[str, list[Part]] = {}
    for row in rows:
        board = as_heading(row.cells.get("board", ""))
        boards.setdefault(board, []).append(_part(f"{path}:{row.line}", board, row, mark))
        if len(boards[board]) > MOST_ROWS:
            cause = f"{board} has more than the limit of {MOST_ROWS} rows"
            raise InputError(f"{path}:{row.line}: {cause}")
    return PartsList.model_validate({"boards": boards})


def _part(where: str, board: str, row: SpreadsheetRow, decimal_mark: str) -> Part:
    if board not in PARTS_TABLES:
        cause = (
            f"{board[:60]!r} is no board; {suggest(board, PARTS_TABLES)}" if board else "is missing"
        )
        raise InputError(f"{where}: column board: {cause}")
    keys: dict[str, Any] = {}
    for key, cell in row.cells.items():
        if key in _NUMBERS:
            try:
                keys[key] = whole_if_exact(parse_number(cell, decimal_mark))
            except ValueError as error:
                raise InputError(f"{where}: column {key}: {error}") from None
        elif key in Part.model_fields:
            keys[key] = cell
    try:
        (parts,) = PartsList.model_validate({"boards": {board: keys}}).boards.values()
    except ValidationError as error:
        place, cause = place_and_cause(error)
        raise InputError(f"{where}: column {place[-1]}: {cause}") from None
    return parts[0]
