"""Reads a campaign's experiments from a CSV file of faults."""

import re
from collections.abc import Callable
from pathlib import Path

from pydantic import ValidationError

from mcrsim._errors import InputError
from mcrsim.campaign._csv import FAULT_COLUMNS, RESULT_COLUMNS, TIME_COLUMNS
from mcrsim.scenario._script import Fault
from mcrsim.scenario._section import PlacedError
from mcrsim.scenario._spreadsheet import read_rows
from mcrsim.scenario._validation import explain

_ZERO = re.compile(r"0([.,]0*)?")  # as in a scenario, it needs no unit
_READ = ["id", *FAULT_COLUMNS]
_NEEDED = [field.alias or name for name, field in Fault.model_fields.items() if field.is_required()]


def read_fault_list(path: Path, check: Callable[[Fault], None]) -> list[tuple[Fault, ...]]:
    """Each row is an experiment, but rows that share an `id` are one. Raises InputError.

    `check` raises PlacedError for a fault that the machine cannot have.
    """
    context = {"folder": path.absolute().parent}
    experiments: dict[str | int, list[Fault]] = {}
    for line, cells in read_rows(path, _READ, _NEEDED, RESULT_COLUMNS):
        keys = {
            name: "0 s" if name in TIME_COLUMNS and _ZERO.fullmatch(cell) else cell.lower()
            for name, cell in cells.items()
        }
        experiment = experiments.setdefault(keys.pop("id", line), [])
        try:
            # Not strict, since every cell is text.
            experiment.append(Fault.model_validate(keys, strict=False, context=context))
            check(experiment[-1])
        except (ValidationError, PlacedError) as error:
            place, cause = (
                (error.place, error) if isinstance(error, PlacedError) else explain(error)
            )
            column = f" column {place[0]}:" if place else ""
            raise InputError(f"{path}:{line}:{column} {cause}") from None
    if not experiments:
        raise InputError(f"{path}: has a header but no faults")
    return [tuple(faults) for faults in experiments.values()]
