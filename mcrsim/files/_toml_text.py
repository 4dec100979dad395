"""Parses TOML within limits that tomllib lacks, and says what a mistake probably was."""

import re
import tomllib
from typing import Any

from mcrsim.files._reading import CODE_PAGE, UNDECODED

# tomllib needs about 1 kB a table, and memory in the square of a key's length.
MOST_KEY_PARTS = 16
MOST_TABLES = 300_000

_ODD_SPACE = "[\u00a0\u2009\u202f]"  # as in text from a web page
# A string that is never closed runs to the end, so that no text is searched twice.
_NAME = r"""[A-Za-z0-9_-]++|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?"""
_PIECE = re.compile(
    r'"""(?:[^"\\]++|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r"|#.*"
    rf"|(?P<odd_space>{_ODD_SPACE})|(?P<opens>\{{)|(?P<closes>\}})"
    r"|(?P<header>^[ \t]*+\[\[?[ \t]*+(?!'''|\"\"\"))?"
    rf"(?P<key>(?:{_NAME})(?:[ \t]*+\.[ \t]*+(?:{_NAME}))*+)(?P<equals>[ \t]*+=)?",
    re.MULTILINE,
)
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


def parse_toml(text: str) -> dict[str, Any]:
    """Raises ValueError."""
    if re.search(_ODD_SPACE, text):
        text = _PIECE.sub(lambda piece: " " if piece["odd_space"] else piece[0], text)
    _check_size(text)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise ValueError(f"is not valid TOML: {error}{_hint(text, str(error))}") from None
    except RecursionError:
        raise ValueError("is nested too deeply") from None


def _check_size(text: str) -> None:
    tables: set[int] = set()
    within = [0]  # where the table and each open inline table begin
    for piece in _PIECE.finditer(text):
        if piece["opens"]:
            within.append(piece.end())
        elif piece["closes"] and len(within) > 1:
            within.pop()
        key = piece["key"]
        if not key or not (piece["header"] or "." in key):
            continue
        names = re.findall(_NAME, key)
        if len(names) > MOST_KEY_PARTS:
            raise ValueError(f"has a key of more than the limit of {MOST_KEY_PARTS} parts")
        if piece["header"]:
            within[0] = piece.end()
            tables.update(hash(tuple(names[: end + 1])) for end in range(len(names)))
        elif piece["equals"]:
            tables.update(hash((within[-1], *names[:end])) for end in range(1, len(names)))
        if len(tables) > MOST_TABLES:
            raise ValueError(f"has more than the limit of {MOST_TABLES:,} tables")


def _hint(text: str, error: str) -> str:
    found = re.search(r"\(at line (\d+), column \d+\)$", error)
    line = text.split("\n")[int(found[1]) - 1 if found else -1][:200]
    if UNDECODED in line.partition("#")[0]:
        return f"; that line {CODE_PAGE}"
    return next((f"; {hint}" for pattern, hint in _HINTS if re.search(pattern, line)), "")
