"""Writes a parts list out for a user to edit."""

import os
from pathlib import Path

import tomli_w

from mcrsim._errors import InputError
from mcrsim.files import as_in_a_file, whole_file, write_csv
from mcrsim.scenario import BOARDS, COLUMNS, Factors, PartsList, thesis_file, thesis_list


def copy_parts_list(parts: PartsList, path: Path) -> None:
    """As CSV, every board and factor is spelt out. Raises InputError and OSError."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".toml"):
        raise InputError(f"{path}: must end in .csv or .toml")
    if os.path.lexists(path):
        raise InputError(f"{path}: exists already, and is left as it is")
    if suffix == ".csv":
        rows = (
            [board, p.part, p.quantity, p.only, *map(parts.factors_of(p).get, Factors.model_fields)]
            for board in BOARDS
            for p in parts.on(board)
        )
        write_csv(path, COLUMNS, rows)
        return
    with whole_file(path, new=True) as file:
        if parts is thesis_list():  # with its comments
            file.write(thesis_file().read_bytes())
        else:
            tomli_w.dump(as_in_a_file(parts), file)
