"""Finds where another common assembler accepts a source but gives other bytes.

Those assemblers are Intel's ASM80, Digital Research's ASM and MAC, Microsoft's M80 and Nisbet's
asm85. An expression is parsed again by each rule of theirs that could matter, and there is a
warning only if its value then differs. Symbols keep our values, so the warning is at the line
where a difference begins, and not at every use.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from mcrsim.asm._expressions import (
    OUR_RULES,
    TRUE,
    Expression,
    Operator,
    Rules,
    Tokens,
    lone_string,
    parse,
    quotient,
)
from mcrsim.asm._notation import intel_hex
from mcrsim.asm._source import LineError

Evaluate = Callable[[Expression], int]


class OtherReading(NamedTuple):
    """An operand as other assemblers take it."""

    expression: Expression
    reason: str


def _signed(word: int) -> int:
    return word - (word & 0x8000) * 2


def _m80_remainder(a: int, b: int) -> int:
    """M80 gives a remainder the sign of the quotient."""
    a, b = _signed(a), _signed(b)
    size = abs(a) - abs(b) * quotient(abs(a), abs(b))
    return size if (a < 0) == (b < 0) else -size


def _on_words(ours: Operator, apply: Callable[..., int] | None = None) -> Operator:
    inner = apply or ours.apply
    return ours._replace(apply=lambda *values: inner(*(v & 0xFFFF for v in values)) & 0xFFFF)


def _with_precedence(rules: Rules, precedence: int, *names: str) -> Rules:
    changed = {name: rules.prefix[name]._replace(precedence=precedence) for name in names}
    return rules._replace(prefix={**rules.prefix, **changed})


_UNSIGNED = Rules(
    {name: _on_words(each) for name, each in OUR_RULES.prefix.items()},
    {name: _on_words(each) for name, each in OUR_RULES.infix.items()}
    | {
        "SHL": _on_words(OUR_RULES.infix["SHL"], lambda a, b: a << min(b, 16)),
        "SHR": _on_words(OUR_RULES.infix["SHR"], operator.rshift),
    },
)
_SIGN_FIRST = _with_precedence(_UNSIGNED, OUR_RULES.prefix["HIGH"].precedence, "-")
_SIGNED_DIVISION = _SIGN_FIRST._replace(
    infix={
        **_SIGN_FIRST.infix,
        "/": _on_words(OUR_RULES.infix["/"], lambda a, b: quotient(_signed(a), _signed(b))),
        "MOD": _on_words(OUR_RULES.infix["MOD"], _m80_remainder),
    }
)

# The operators whose result can depend on the sign, or on the bits above the low 16
_DIVISIONS = {"/", "MOD"}
_WIDTH_MATTERS = _DIVISIONS | {"SHR", "EQ", "NE", "LT", "LE", "GT", "GE"}


def other_readings(
    operand: Tokens, here: int, offset: int, bind: Callable[[str], str]
) -> tuple[OtherReading, ...]:
    """`offset` is the number of bytes that a DB or DW has before this operand."""
    readings = [
        OtherReading(parse(operand, here, bind, rules), reason)
        for rules, reason in _rules_for(operand)
    ]
    if offset and "$" in operand:
        reason = "ASM, MAC and M80, where $ is the address of the item and not of the line"
        readings.append(OtherReading(parse(operand, here + offset, bind), reason))
    return tuple(readings)


def _rules_for(operand: Tokens) -> Iterator[tuple[Rules, str]]:
    if not _WIDTH_MATTERS.isdisjoint(operand):
        yield _UNSIGNED, "ASM80, which computes with unsigned 16-bit values"
        if "-" in operand:
            yield _SIGN_FIRST, "asm85, which negates first and then computes without a sign"
    if not _DIVISIONS.isdisjoint(operand):
        yield _SIGNED_DIVISION, "M80, which divides signed 16-bit values"
    if "HIGH" in operand or "LOW" in operand:
        rules = _with_precedence(_UNSIGNED, 0, "HIGH", "LOW")
        yield rules, "MAC, where HIGH and LOW take all that follows them; add parentheses"
    if any(len(lone_string([token]) or "") == 2 for token in operand):
        rules = _UNSIGNED._replace(characters="little")
        yield rules, "ASM and MAC, which put the first of two characters in the low byte"


def value_warning(
    what: str, ours: int, size: int, readings: Sequence[OtherReading], evaluate: Evaluate
) -> str | None:
    """Compares as many low bytes as the operand fills."""
    mask = (1 << 8 * size) - 1
    for theirs, reason in _values(readings, evaluate):
        if (ours ^ theirs) & mask:
            here, there = (intel_hex(value & mask, 2 * size) for value in (ours, theirs))
            return f"{what} is {here} here, but {there} in {reason}"
    return None


def condition_warning(
    ours: int, readings: Sequence[OtherReading], evaluate: Evaluate
) -> str | None:
    if ours and not ours & 1:
        others = "ASM80, ASM, MAC and asm85, which test only bit 0"
        advice = "compare it with NE 0 or EQ 0"
        return (
            f"IF takes {intel_hex(ours & TRUE or ours)} as true here, but not in {others}; {advice}"
        )
    for theirs, reason in _values(readings, evaluate):
        if bool(ours) != bool(theirs & 1):
            here, there = ("true", "false") if ours else ("false", "true")
            return f"the condition is {here} here, but {there} in {reason}"
    return None


def string_warning(operand: Tokens) -> str | None:
    if any("\\" in token for token in operand):
        return (
            "a backslash is an ordinary character here, but starts an escape in asm85; "
            "write the byte as a number, such as 0DH for \\r or 5CH for the backslash"
        )
    return None


def _values(readings: Sequence[OtherReading], evaluate: Evaluate) -> Iterator[tuple[int, str]]:
    for expression, reason in readings:
        try:
            yield evaluate(expression), reason
        except LineError:
            continue  # a division by zero, so those assemblers give no bytes at all
