"""Writes input files for a user to edit or run: a parts list, or a proof's counterexamples."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import tomli_w

from mcrsim._errors import InputError
from mcrsim.design import (
    PARTS_COLUMNS,
    PARTS_TABLES,
    Factors,
    Part,
    PartsList,
    thesis_file,
    thesis_list,
)
from mcrsim.files import as_in_a_file, as_toml, whole_file, write_csv, write_under_free_name

if TYPE_CHECKING:
    from mcrsim.verify.proof import PropertyResult


def copy_parts_list(parts: PartsList, path: Path) -> None:
    """Write the list to a new CSV or TOML file. Raises InputError and OSError.

    The CSV form spells out every board and factor, including those that the list leaves to default.
    """
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".toml"):
        raise InputError(f"{path}: must end in .csv or .toml")
    if os.path.lexists(path):
        raise InputError(f"{path}: exists already, and is left as it is")
    if suffix == ".csv":
        listed = [(table, row) for table in PARTS_TABLES for row in parts.on(table)]
        # A CSV file has no table of factors, so a chip that only an option has gets an empty row.
        unlisted = (
            parts.factors.keys() - {row.part for _, row in listed} - thesis_list().factors.keys()
        )
        listed += [("processor", Part(part=name, quantity=0)) for name in sorted(unlisted)]
        rows = (
            [board, p.part, p.quantity, p.only, *map(parts.factors_of(p).get, Factors.model_fields)]
            for board, p in listed
        )
        write_csv(path, PARTS_COLUMNS, rows)
        return
    with whole_file(path, new=True) as file:
        if parts is thesis_list():  # copy the file itself, to keep its comments
            file.write(thesis_file().read_bytes())
        else:
            tomli_w.dump(as_in_a_file(parts), file)


def save_counterexamples(results: Sequence["PropertyResult"], folder: Path) -> dict[str, Path]:
    """Write each counterexample as a scenario, and return the paths by property. Raises OSError.

    If a file of that name has other content, the new file gets a number in its name.
    """
    paths = {}
    for result in results:
        if result.counterexample:
            folder.mkdir(parents=True, exist_ok=True)
            content = as_toml(result.counterexample).encode()
            paths[result.name] = write_under_free_name(folder / f"{result.name}.toml", content)
    return paths
