"""What a user who wrote an unknown name may have meant."""

from collections.abc import Iterable
from difflib import get_close_matches


def closest_name(word: str, known: Iterable[str]) -> str | None:
    """Whatever the case of its letters. The slices bound difflib's quadratic time."""
    by_lower_case = {name[:100].lower(): name for name in known}
    found = get_close_matches(word[:100].lower(), by_lower_case, n=1)
    return by_lower_case[found[0]] if found else None


def suggest(word: str, known: Iterable[str], lister: str = "mcrsim sites") -> str:
    known = list(known)
    if found := closest_name(word, known):
        return f"did you mean {found!r}?"
    return f"expected one of {', '.join(known)}" if len(known) <= 20 else f"see `{lister}`"
