"""Keeps a message short, whatever a user's file has put into it."""

import re

_LONG_WORD = re.compile(r"\S{500,}")  # longer than any likely path
_LONGEST_LINE, _LONGEST_MESSAGE = 2000, 20_000


def abridged(message: str) -> str:
    """The middle goes, as the place comes first and the cause last."""
    message = _LONG_WORD.sub(
        lambda word: shortened(word[0], 200), shortened(message, _LONGEST_MESSAGE)
    )
    return "\n".join(shortened(line, _LONGEST_LINE) for line in message.split("\n"))


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}...{text[-(most // 2) :]}"
