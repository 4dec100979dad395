"""What the commands that write a folder of results share."""

import os
from collections.abc import Mapping
from pathlib import Path

import typer

from mcrsim._errors import InputError
from mcrsim.cli._common import printable
from mcrsim.files import check_writable
from mcrsim.study import INPUTS_FOLDER, is_reserved_name


def note(text: str) -> None:
    """Say something while the command is still at work."""
    typer.echo(printable(text), err=True)


def check_outputs(outputs: Mapping[str, Path], folder: Path, *inputs: Path) -> None:
    """Each flag's file must be writable, and not one that the command reads or stores.

    Raises InputError and OSError.
    """
    home = _real(folder)
    taken = set(map(_real, inputs))
    for flag, path in outputs.items():
        target = _real(path)
        is_stored = target.parent == home and is_reserved_name(target.name)
        is_kept_input = target.exists() and home / INPUTS_FOLDER in target.parents[1:]
        if target in taken or is_stored or is_kept_input:
            raise InputError(f"{flag}: {path} has another use in this command")
        taken.add(target)
        check_writable(path)


def _real(path: Path) -> Path:
    """Unlike Path.resolve, it does not raise on a link to itself."""
    return Path(os.path.realpath(path))
