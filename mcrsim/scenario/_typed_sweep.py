"""A `[[vary]]` table as it is typed on a command line."""

import re
from collections.abc import Iterable
from contextlib import suppress

from mcrsim._errors import InputError
from mcrsim.files import parse_number
from mcrsim.scenario._loader import parse_override

_END = r"([-+]?\.?\d[^,:/]*?)"
_RANGE = re.compile(rf"{_END}\s*\.\.\s*{_END}(?::(\d{{1,9}}))?(:log)?", re.IGNORECASE)
_LONGEST_RANGE = 200
_WITH_SEMICOLONS = re.compile(r"[-+.\d][^;]*(;\s*[-+.\d][^;]*)+")
_SPLIT_TIME = re.compile(r"(?:^|,)\s*([1-9]\d*+,\d++\s*(?:[uµm]?s|min|h|d))\s*(?:,|$)", re.I)


def parse_sweep(assignments: Iterable[str]) -> dict[str, object]:
    """From KEY=A,B,C, KEY=1;2, KEY=[array] or KEY=FROM..TO[:POINTS][:log]. Raises InputError."""
    table: dict[str, object] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not (key and text):
            raise InputError(f"{assignment:.100}: expected KEY=VALUES, as in machine.ports=1..6")
        if key in table:
            raise InputError(f"{key:.100}: is given twice")
        table[key] = _range(text) or _values(text)
    return table


def _range(text: str) -> dict[str, object] | None:
    match = _RANGE.fullmatch(text) if len(text) < _LONGEST_RANGE else None
    if not match:
        return None
    table = {"from": _value(match[1]), "to": _value(match[2]), "log": bool(match[4])}
    return table | {"points": int(match[3])} if match[3] else table


def _values(text: str) -> object:
    if _WITH_SEMICOLONS.fullmatch(text):
        return [_value(item) for item in text.split(";")]
    if time := _SPLIT_TIME.search(text):
        raise InputError(
            f"{time[1]!r:.60} is ambiguous, as commas separate values; "
            "give each its unit, and write a decimal point or separate them with semicolons"
        )
    _, whole = parse_override(f"={text}")
    has_commas = "," in text and not isinstance(whole, list)
    return [_value(item) for item in text.split(",")] if has_commas else _value(text)


def _value(text: str) -> object:
    _, value = parse_override(f"={text}")
    if isinstance(value, str) and re.fullmatch(r"[-+]?\d*[.,]\d*", value):  # TOML has no ".5"
        with suppress(ValueError):
            return parse_number(value)
    return value
