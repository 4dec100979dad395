"""Reads a TOML file into a model, and turns whatever is wrong with it into one clear message."""

import operator
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from mcrsim._errors import InputError
from mcrsim.files._abridged import abridged
from mcrsim.files._reading import CODE_PAGE, UNDECODED, read_any_text
from mcrsim.files._section import KeyPath
from mcrsim.files._toml_text import MOST_KEY_PARTS, parse_toml
from mcrsim.files._validation import dotted_key, place_and_cause

HoldsNames = Callable[[KeyPath], bool]
"""Whether the keys of the table at a place are the user's own names, whose case matters."""

_Model = TypeVar("_Model", bound=BaseModel)

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.-]+)\s*\]")
_KEY = re.compile(r"\s*([\w.-]+)\s*=")


def load_toml(
    model: type[_Model],
    path: Path,
    overrides: Mapping[str, object],
    holds_names: HoldsNames = lambda _: False,
) -> _Model:
    """Raises InputError."""
    text = read_any_text(path)
    try:
        data = parse_toml(text)
    except ValueError as error:
        raise InputError(f"{path}: {abridged(str(error))}") from None
    if UNDECODED in text and (place := _undecoded(data)):
        raise _placed(path, text, place, CODE_PAGE)
    overridden = [_lower(set_dotted_key(data, *each, holds_names)) for each in overrides.items()]
    try:
        return model.model_validate(data, context={"folder": path.absolute().parent})
    except ValidationError as error:
        place, cause = place_and_cause(error)
    if any(_lower(place[: len(other)]) == other[: len(place)] for other in overridden):
        raise InputError(f"{path}, as overridden: {dotted_key(place)}: {cause}")
    raise _placed(path, text, place, cause)


def _placed(path: Path, text: str, place: KeyPath, cause: str) -> InputError:
    line = _line_of(place, text)
    key = dotted_key(place).replace(UNDECODED, "?")
    return InputError(f"{path}{f':{line}' if line else ''}: {key}: {cause}")


def _undecoded(data: dict[str, Any]) -> KeyPath | None:
    """The first key or value that depends on the code page. Comments are gone by now."""
    pending: list[tuple[KeyPath, Iterator[tuple[Any, Any]]]] = [((), iter(data.items()))]
    while pending:
        place, entries = pending[-1]
        for key, value in entries:
            if any(isinstance(each, str) and UNDECODED in each for each in (key, value)):
                return (*place, key)
            if isinstance(value, dict | list):
                inner = iter(value.items()) if isinstance(value, dict) else enumerate(value)
                pending.append(((*place, key), inner))
                break
        else:
            pending.pop()
    return None


def set_dotted_key(
    data: dict[str, Any], key: str, value: object, holds_names: HoldsNames = lambda _: False
) -> KeyPath:
    """Set a dotted key, in whichever case the data has it. Raises InputError."""
    *parents, last = key.split(".")
    if len(parents) >= MOST_KEY_PARTS:
        raise InputError(f"cannot set {key:.60}: it has more than {MOST_KEY_PARTS} parts")
    place: KeyPath = ()
    node: Any = data

    def as_written(name: str) -> str:
        if name in node or holds_names(_lower(place)):
            return name
        return next((other for other in node if str(other).lower() == name.lower()), name)

    for name in parents:
        if isinstance(node, dict) and name.isdigit() and place:
            raise InputError(f"cannot set {key:.200}: there is no [[{dotted_key(place)}]]")
        if isinstance(node, dict):
            step: str | int = as_written(name)
            node = node.setdefault(step, {})
        elif isinstance(node, list) and name in map(str, range(1, len(node) + 1)):
            step = int(name) - 1
            node = node[step]
        else:
            break
        place = (*place, step)
    if len(place) < len(parents) or not isinstance(node, dict):
        has = f"has entries 1 to {len(node)}" if isinstance(node, list) else "is not a table"
        raise InputError(f"cannot set {key:.200}: {dotted_key(place)} {has}")
    node[as_written(last)] = value
    return (*place, last)


def _lower(place: KeyPath) -> KeyPath:
    return tuple(step.lower() if isinstance(step, str) else step for step in place)


def _line_of(place: KeyPath, text: str) -> int | None:
    """The line of this key or, failing that, of its table. tomllib keeps no positions."""
    table: KeyPath = ()
    repeats: dict[str, int] = {}
    best, best_fit = None, (0, 0)
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            here = table = tuple(header[2].split("."))
            if header[1] == "[[":
                name = header[2].lower()
                repeats[name] = repeats.get(name, -1) + 1
                here = table = (*table, repeats[name])
        elif key := _KEY.match(line):
            here = (*table, *key[1].split("."))
        else:
            continue
        shared = min(len(here), len(place))
        # Two of the user's names may differ only in case.
        fit = shared, sum(map(operator.eq, here, place))
        if fit > best_fit and _lower(here[:shared]) == _lower(place[:shared]):
            best, best_fit = number, fit
    return best
