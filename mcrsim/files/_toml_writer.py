"""Writes a section as TOML, laid out as a person would write it.

tomli_w alone would put each item of a list on a line of its own.
"""

from collections.abc import Iterator
from typing import Any

import tomli_w

from mcrsim.files._section import Section, as_in_a_file


def as_toml(section: Section) -> str:
    """The text of a whole file. Keys are written without quotes, so they must all be bare words."""
    return "".join(f"{line}\n" for line in _lines({"format": 1, **as_in_a_file(section)}, ""))


def _lines(table: dict[str, Any], prefix: str) -> Iterator[str]:
    below: list[str] = []
    for key, value in table.items():
        tables = bool(value) and isinstance(value, list) and isinstance(value[0], dict)
        if isinstance(value, dict):
            below += ["", f"[{prefix}{key}]", *_lines(value, f"{prefix}{key}.")]
        elif tables and key == "rows":
            yield from (f"{key} = [", *(f"    {_inline(row)}," for row in value), "]")
        elif tables:
            for item in value:
                below += ["", f"[[{prefix}{key}]]", *_lines(item, f"{prefix}{key}.")]
        else:
            yield f"{key} = {_inline(value)}"
    yield from below


def toml_pairs(table: dict[str, Any]) -> list[str]:
    """`key = value` for each key, in order, with each value on one line."""
    return [tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(table[key]) for key in table]


def _inline(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(toml_pairs(value)) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").removesuffix("\n")
