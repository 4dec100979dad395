"""Finds and reads a scenario."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path

from mcrsim._errors import InputError
from mcrsim._files import shipped
from mcrsim.scenario._scenario import Scenario
from mcrsim.scenario._toml import load_toml


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("scenarios").glob("*.toml"))}


def find(source: str | os.PathLike[str]) -> Path:
    """A file, or else the shipped example of that name. Raises InputError."""
    if os.path.exists(source) and not os.path.isdir(source):
        return Path(source)
    name = os.fspath(source)
    if name not in examples():
        raise InputError(f"{name}: is neither a file nor an example; see `mcrsim examples`")
    return examples()[name]


def load(source: str | os.PathLike[str], overrides: Mapping[str, object] | None = None) -> Scenario:
    """Load a scenario file, or a shipped example by name.

    `overrides` maps dotted keys to values, as in `{"machine.ports": 2, "fault.1.at": "3 s"}`.
    Raises InputError.
    """
    return load_toml(Scenario, find(source), overrides or {})


def parse_override(assignment: str) -> tuple[str, object]:
    """Split KEY=VALUE. A value that is not TOML is text, so it needs no quotes in a shell."""
    key, equals, value = assignment.partition("=")
    if not equals:
        raise InputError(f"--set {assignment}: expected KEY=VALUE, as in machine.ports=2")
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key.strip(), value.strip()
