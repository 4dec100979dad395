"""Quantities and outcomes in plain words."""

import re

from mcrsim.scenario._script import Outcome

MEANING: dict[Outcome, str] = {
    "corruption": "wrong data or line, with a good FCS",
    "silent-outage": "a line is unserved, with no alarm",
    "outage": "a line is unserved, with an alarm",
    "degraded": "isolated; a spare serves",
    "recovered": "detected; full redundancy is back",
    "latent": "still there, undetected",
    "masked": "gone, with no lasting harm",
}
HARMFUL: tuple[Outcome, ...] = ("corruption", "silent-outage", "outage")

_ILLEGIBLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    """Spell out the characters that HTML and XML cannot hold."""
    return _ILLEGIBLE.sub(lambda found: ascii(found[0])[1:-1], text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def about(value: float, digits: int = 3) -> str:
    """Rounded, with separators between thousands."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 1000 <= rounded < 1e12 else f"{rounded:g}"


def duration(seconds: float) -> str:
    for unit, size in ("s", 1), ("ms", 1e-3):
        if seconds >= 0.9995 * size or seconds == 0:
            return f"{about(seconds / size)} {unit}"
    return f"{about(seconds * 1e6)} µs"
