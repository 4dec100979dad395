"""Finds and reads a scenario, and tells it from a model."""

import os
from collections.abc import Mapping
from pathlib import Path

from mcrsim._errors import InputError
from mcrsim.arbiter import SHIPPED_ARBITERS
from mcrsim.files import (
    abridged,
    closest_name,
    load_toml,
    parse_toml,
    read_any_text,
    shipped_folder,
)
from mcrsim.scenario._scenario import Scenario

FILE_KEYS = {"firmware.supervisor", "firmware.port", "campaign.list", "campaign.assumptions"}
FILE_KEYS |= {"machine.arbiter", "rates.parts_list"}


def scenario_examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder("scenarios").glob("*.toml"))}


def model_examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder("scenarios").glob("models/*.toml"))}


def is_model(path: Path) -> bool:
    """Whether the file has blocks. A pipe can be read only once, and is taken for a scenario."""
    try:
        return path.is_file() and "block" in map(str.lower, parse_toml(read_any_text(path)))
    except ValueError:
        return False


def find_file_or_example(source: str | os.PathLike[str]) -> Path:
    """A file, or else the shipped example of that name. Raises InputError."""
    if not isinstance(source, str | os.PathLike) or not isinstance(os.fspath(source), str):
        raise InputError(f"source: must be a file or the name of an example, not {source!r:.60}")
    if os.path.exists(source) and not os.path.isdir(source):
        return Path(source)
    name = os.fspath(source)
    known = model_examples() | scenario_examples()
    if name.lower() not in known:
        near = closest_name(name, known)
        hint = f"did you mean {near!r}?" if near else "see `mcrsim examples`"
        raise InputError(f"{abridged(name)}: is neither a file nor an example; {hint}")
    return known[name.lower()]


def checked_overrides(overrides: Mapping[str, object] | None) -> Mapping[str, object]:
    """Raises InputError."""
    given: object = overrides or {}
    if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
        raise InputError(f"overrides: must map dotted keys to values, not {given!r:.60}")
    return given


def load(source: str | os.PathLike[str], overrides: Mapping[str, object] | None = None) -> Scenario:
    """Load a scenario file, or a shipped example by name.

    `overrides` maps dotted keys to values, as in `{"machine.ports": 2, "fault.1.at": "3 s"}`.
    Raises InputError.
    """
    path = find_file_or_example(source)
    overrides = {
        key: _found_from_here(value, path.parent) if key.lower() in FILE_KEYS else value
        for key, value in checked_overrides(overrides).items()
    }
    try:
        return load_toml(Scenario, path, overrides)
    except InputError:
        if not is_model(path):
            raise
    name = os.fspath(source)
    raise InputError(f"{name}: is a model, not a scenario; use `mcrsim predict {name}`")


def _found_from_here(name: object, home: Path) -> object:
    """A file that is not beside the scenario may be in the working folder, where it was typed."""
    if not isinstance(name, str) or name in SHIPPED_ARBITERS or os.path.exists(home / name):
        return name
    return os.path.abspath(name) if os.path.isfile(name) else name


def parse_override(assignment: str) -> tuple[str, object]:
    """Split KEY=VALUE. A value that is not TOML is text, so it needs no quotes in a shell."""
    key, equals, value = assignment.partition("=")
    if not equals:
        raise InputError(f"--set {assignment:.200}: expected KEY=VALUE, as in machine.ports=2")
    try:
        return key.strip(), parse_toml(f"value = {value}")["value"]
    except ValueError:
        return key.strip(), value.strip()
