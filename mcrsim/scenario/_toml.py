"""Reads a TOML file into a model, and turns whatever is wrong with it into one clear message."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from mcrsim._errors import InputError
from mcrsim._files import read_text
from mcrsim.scenario._section import Place
from mcrsim.scenario._validation import explain

_Model = TypeVar("_Model", bound=BaseModel)

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.-]+)\s*\]")
_KEY = re.compile(r"\s*([\w.-]+)\s*=")


def load_toml(model: type[_Model], path: Path, overrides: Mapping[str, object]) -> _Model:
    """Raises InputError."""
    text = read_text(path)
    try:
        data = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply") from None
    overridden = [_override(data, key, value) for key, value in overrides.items()]
    try:
        return model.model_validate(data, context={"folder": path.absolute().parent})
    except ValidationError as error:
        place, cause = explain(error)
    if any(place[: len(other)] == other[: len(place)] for other in overridden):
        raise InputError(f"{path}, as overridden: {_dotted(place)}: {cause}")
    line = _line_of(place, text)
    raise InputError(f"{path}{f':{line}' if line else ''}: {_dotted(place)}: {cause}")


def _override(data: dict[str, Any], key: str, value: object) -> Place:
    *parents, last = key.split(".")
    place: list[str | int] = []
    node: Any = data
    for name in parents:
        if isinstance(node, dict) and name.isdigit() and place:
            raise InputError(f"cannot set {key}: there is no [[{_dotted(tuple(place))}]]")
        if isinstance(node, dict):
            place.append(name)
            node = node.setdefault(name, {})
        elif isinstance(node, list) and name in map(str, range(1, len(node) + 1)):
            place.append(int(name) - 1)
            node = node[int(name) - 1]
        else:
            break
    if len(place) < len(parents) or not isinstance(node, dict):
        where = _dotted(tuple(place))
        has = f"has entries 1 to {len(node)}" if isinstance(node, list) else "is not a table"
        raise InputError(f"cannot set {key}: {where} {has}")
    node[last] = value
    return (*place, last)


def _dotted(place: Place) -> str:
    return ".".join(str(step + 1) if isinstance(step, int) else step for step in place)


def _line_of(place: Place, text: str) -> int | None:
    """The line of this key or, failing that, of its table. tomllib keeps no positions."""
    table: Place = ()
    repeats: dict[str, int] = {}
    best, depth = None, 0
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            here = table = tuple(header[2].split("."))
            if header[1] == "[[":
                repeats[header[2]] = repeats.get(header[2], -1) + 1
                here = table = (*table, repeats[header[2]])
        elif key := _KEY.match(line):
            here = (*table, *key[1].split("."))
        else:
            continue
        shared = min(len(here), len(place))
        if shared > depth and here[:shared] == place[:shared]:
            best, depth = number, shared
    return best
