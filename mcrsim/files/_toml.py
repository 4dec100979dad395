"""Reads a TOML file into a pydantic model, and reports what is wrong in one clear message."""

import operator
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from mcrsim._errors import InputError
from mcrsim.files._messages import abridged
from mcrsim.files._reading import CODE_PAGE, UNDECODED, read_any_text
from mcrsim.files._section import KeyPath, dotted_key, place_and_cause

HoldsNames = Callable[[KeyPath], bool]
"""Whether the table at a path has keys that the user chooses. The case of such keys matters."""

_Model = TypeVar("_Model", bound=BaseModel)

_HEADER = re.compile(r"\s*(\[\[?)\s*([\w.-]+)\s*\]")
_KEY = re.compile(r"\s*([\w.-]+)\s*=")

# tomllib has no limits of its own. It needs about 1 kB for each table, and its memory grows with
# the square of the number of parts in a dotted key.
MOST_KEY_PARTS = 16
MOST_TABLES = 300_000

_ODD_SPACE = "[\u00a0\u2009\u202f]"  # no-break and thin spaces, as in text from a web page
# Closing quotes are optional here. An unclosed string then matches instead of failing, so that no
# text is scanned twice.
_NAME = r"""[A-Za-z0-9_-]++|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?"""
_TOKEN = re.compile(
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r"|#.*"
    rf"|(?P<odd_space>{_ODD_SPACE})|(?P<opens>\{{)|(?P<closes>\}})"
    r"|(?P<header>^[ \t]*+\[\[?[ \t]*+(?!'''|\"\"\"))?"
    rf"(?P<key>(?:{_NAME})(?:[ \t]*+\.[ \t]*+(?:{_NAME}))*+)(?P<equals>[ \t]*+=)?",
    re.MULTILINE,
)
# Common mistakes: a pattern for the line that tomllib refused, and the advice to give.
_HINTS = (
    (r"^\s*```", "leave out the lines of backquotes"),
    (r"[=\[,]\s*[\u2018\u201c\u201e]", "use straight quotes"),
    (r'=\s*"[^"]*\\', "in a file name, write / for \\"),
    (r"=\s*(?!true|false)(?i:true|false)\b", "write true and false in lower case"),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "write the number with a decimal point"),
    (
        r"^[^=]*=\s*+(?!true|false|0[xob])[-+\d.,]*+\s*(?![eE][-+\d])[^\W\d_]",
        'text, times and the likes of 40H need quotes, as in "2 s"',
    ),
)


def load_toml(
    model: type[_Model],
    path: Path,
    overrides: Mapping[str, object],
    holds_names: HoldsNames = lambda _: False,
) -> _Model:
    """Reads a file, applies the `overrides` to it by dotted key, and validates the result.

    Raises InputError with the file, line and key of the first mistake.
    """
    text = read_any_text(path)
    try:
        data = parse_toml(text)
    except ValueError as error:
        raise InputError(f"{path}: {abridged(str(error))}") from None
    if UNDECODED in text and (place := _first_undecoded(data)):
        raise _error_at(path, text, place, CODE_PAGE)
    overridden = [_lower(set_dotted_key(data, *each, holds_names)) for each in overrides.items()]
    try:
        return model.model_validate(data, context={"folder": path.absolute().parent})
    except ValidationError as error:
        place, cause = place_and_cause(error)
    if any(_lower(place[: len(other)]) == other[: len(place)] for other in overridden):
        raise InputError(f"{path}, as overridden: {dotted_key(place)}: {cause}")
    raise _error_at(path, text, place, cause)


def _error_at(path: Path, text: str, place: KeyPath, cause: str) -> InputError:
    line = _line_of(place, text)
    key = dotted_key(place).replace(UNDECODED, "?")
    return InputError(f"{path}{f':{line}' if line else ''}: {key}: {cause}")


def _first_undecoded(data: dict[str, Any]) -> KeyPath | None:
    """Finds the first key or value with a character that could not be decoded.

    It searches the parsed data, not the text, because such characters are harmless in comments.
    """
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
    """Sets a key such as "fault.1.at", ignoring case, and returns its path. Raises InputError."""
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
    """Searches the text for the line of a key or, failing that, of the table that contains it.

    The search is needed because tomllib keeps no positions.
    """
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
        # An exact match breaks a tie, as two names that the user chose may differ only in case.
        fit = shared, sum(map(operator.eq, here, place))
        if fit > best_fit and _lower(here[:shared]) == _lower(place[:shared]):
            best, best_fit = number, fit
    return best


def parse_toml(text: str) -> dict[str, Any]:
    """Parses TOML within limits on its size. Raises ValueError, with a hint for common mistakes."""
    if re.search(_ODD_SPACE, text):
        text = _TOKEN.sub(lambda token: " " if token["odd_space"] else token[0], text)
    _check_size(text)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise ValueError(f"is not valid TOML: {error}{_hint(text, str(error))}") from None
    except RecursionError:
        raise ValueError("is nested too deeply") from None


def _check_size(text: str) -> None:
    """Raises ValueError if parsing the text would take tomllib too much memory."""
    tables: set[int] = set()
    within = [0]  # the offsets of the current table and of each open inline table
    for token in _TOKEN.finditer(text):
        if token["opens"]:
            within.append(token.end())
        elif token["closes"] and len(within) > 1:
            within.pop()
        key = token["key"]
        if not key or not (token["header"] or "." in key):
            continue
        names = re.findall(_NAME, key)
        if len(names) > MOST_KEY_PARTS:
            raise ValueError(f"has a key of more than the limit of {MOST_KEY_PARTS} parts")
        if token["header"]:
            within[0] = token.end()
            tables.update(hash(tuple(names[: end + 1])) for end in range(len(names)))
        elif token["equals"]:
            tables.update(hash((within[-1], *names[:end])) for end in range(1, len(names)))
        if len(tables) > MOST_TABLES:
            raise ValueError(f"has more than the limit of {MOST_TABLES:,} tables")


def _hint(text: str, error: str) -> str:
    found = re.search(r"\(at line (\d+), column \d+\)$", error)
    line = text.split("\n")[int(found[1]) - 1 if found else -1][:200]
    if UNDECODED in line.partition("#")[0]:
        return f"; that line {CODE_PAGE}"
    return next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")
