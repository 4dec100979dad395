"""Helps to word error messages: bounds their length, and suggests names for misspelt ones."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

_LONG_WORD = re.compile(r"\S{500,}")  # longer than any likely path
_LONGEST_LINE, _LONGEST_MESSAGE = 2000, 20_000


def abridged(message: str) -> str:
    """Cuts overlong words and lines out of a message, which may quote anything from a user's file.

    Each cut is made in the middle, because a message starts with the place and ends with the cause.
    """
    message = _LONG_WORD.sub(
        lambda word: shortened(word[0], 200), shortened(message, _LONGEST_MESSAGE)
    )
    return "\n".join(shortened(line, _LONGEST_LINE) for line in message.split("\n"))


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}...{text[-(most // 2) :]}"


def closest_name(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` most resembles, ignoring case, or None if none is close.

    Only the first 100 characters are compared, because difflib takes quadratic time.
    """
    by_lower_case = {name[:100].lower(): name for name in known}
    found = get_close_matches(word[:100].lower(), by_lower_case, n=1)
    return by_lower_case[found[0]] if found else None


def suggest(word: str, known: Iterable[str], lister: str = "mcrsim sites") -> str:
    """A hint for an unknown name: the closest known name, or else a list of them all.

    If there are too many to list, the hint names `lister`, the command that prints them.
    """
    known = list(known)
    if found := closest_name(word, known):
        return f"did you mean {found!r}?"
    return f"expected one of {', '.join(known)}" if len(known) <= 20 else f"see `{lister}`"
