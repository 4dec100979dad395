"""Numbers as people write them: with a decimal point or comma, and perhaps in thousands."""

import re

_SPACES = " \u00a0\u2009\u202f"
_PLAIN = r"(?:[0-9]++(?:[.,][0-9]*+)?|[.,][0-9]++)(?:[eE][-+]?[0-9]++)?"
_GROUPED = "|".join(
    rf"[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})++(?:{decimal}[0-9]++)?"
    for group, decimal in ((",", r"\."), (r"\.", ","), (f"[{_SPACES}]", "[.,]"))
)
NUMBER = re.compile(rf"[-+]?(?:{_PLAIN}|{_GROUPED})")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def parse_number(text: str, decimal_mark: str = ".") -> float:
    """Only the `decimal_mark` is taken for one in the likes of 1,500. Raises ValueError."""
    if not NUMBER.fullmatch(text):
        raise ValueError(f"{text[:60]!r} is not a number")
    if _MAYBE_THOUSANDS.fullmatch(text) and decimal_mark not in text:
        whole, fraction = re.split("[.,]", text)
        decimal = text.rstrip("0").rstrip(".,") if text.endswith("0") else f"{text}0"
        raise ValueError(f"{text!r} is ambiguous; write {whole}{fraction} or {decimal}")
    mark = _decimal_mark(text)
    return float(re.sub(f"[{_SPACES}.,]", lambda found: "." * (found[0] == mark), text))


def has_decimal_comma(text: str) -> bool:
    """Whether it is a number with a comma that cannot be a mark of thousands."""
    is_clear = NUMBER.fullmatch(text) and not _MAYBE_THOUSANDS.fullmatch(text)
    return bool(is_clear) and _decimal_mark(text) == ","


def _decimal_mark(number: str) -> str:
    """The last mark, unless it is used more than once."""
    marks = re.findall("[.,]", number)
    return marks[-1] if marks and marks.count(marks[-1]) == 1 else ""


def whole_if_exact(number: float) -> int | float:
    return int(number) if number.is_integer() and abs(number) < 1e15 else number
