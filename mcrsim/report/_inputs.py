"""Finds the copy of a run's scenario in its folder of results, and what that copy lacks."""

import os
import tomllib
from pathlib import Path

from mcrsim._errors import InputError
from mcrsim.files import read_text
from mcrsim.study import DIGITS, INPUTS, SCENARIO, renamed


def find_inputs(folder: Path, name: str = "", fingerprint: str = "") -> Path | None:
    """The scenario of the copy with this name, or else of the latest one for this campaign."""
    pattern = name or fingerprint[:DIGITS] + "?" * DIGITS
    if not (name or fingerprint).isalnum():
        return None
    folder = Path(os.path.abspath(folder))
    homes = [folder, folder.parent] if folder.name.startswith("earlier-") else [folder]
    found = [path for home in homes for path in home.glob(f"{INPUTS}/{pattern}/{SCENARIO}")]
    return max(found, key=lambda path: path.stat().st_mtime_ns, default=None)


def files_elsewhere(scenario_file: Path) -> list[str]:
    """Those that a copied scenario needs, and that were not copied with it. Raises InputError."""
    names: list[str] = []

    def note(key: str, name: str) -> str:
        if os.path.isabs(name) or not os.path.isfile(scenario_file.parent / name):
            names.append(name)
        return name

    try:
        renamed(tomllib.loads(read_text(scenario_file)), note)
    except (ValueError, RecursionError):
        raise InputError(f"{scenario_file}: is damaged; remove it and try again") from None
    return names
