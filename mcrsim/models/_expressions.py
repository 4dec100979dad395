"""Arithmetic in a model file. It is parsed into steps for a stack; Python never sees the text."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from mcrsim.files import HOUR, NUMBER, closest_name, parse_number, parse_time, suggest

MAX_LENGTH = 10_000
MAX_DEPTH = 50

NAME = re.compile(r"(?!(?:and|or|not)\b)[^\W\d]\w*")
_UNIT = "(?i:us|µs|ms|s|min|h|d)"
# Within an expression a comma separates a function's operands, so only a lone number may have one.
_LONE_NUMBER = re.compile(rf"\s*({NUMBER.pattern})(\s*{_UNIT})?\s*")
_TYPESET = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{MULTIPLICATION SIGN}", "--*")
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"(?:\s*(?P<unit>{_UNIT})\b)?"
    rf"|#?(?P<name>{NAME.pattern})|(?P<sign>and|or|not|[<>=!]=|\*\*|\S))"
)
_USUAL_FRACTION = re.compile(r"[0-9]+/[234]")
_ROUNDING = 1e-14  # relative; a minute is not an exact number of hours


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *operands: test(*operands) * 1.0


_NOT, _COMPARISON, _SIGN = 3, 4, 7  # how tightly they bind
_BINARY: dict[str, tuple[int, Callable[..., Any]]] = {
    "or": (1, _truth(np.logical_or)),
    "and": (2, _truth(np.logical_and)),
    "==": (_COMPARISON, _truth(np.equal)),
    "!=": (_COMPARISON, _truth(np.not_equal)),
    "<": (_COMPARISON, _truth(np.less)),
    "<=": (_COMPARISON, _truth(np.less_equal)),
    ">": (_COMPARISON, _truth(np.greater)),
    ">=": (_COMPARISON, _truth(np.greater_equal)),
    "+": (5, np.add),
    "-": (5, np.subtract),
    "*": (6, np.multiply),
    "/": (6, np.divide),
    "^": (8, np.power),
}
COMPARISONS = tuple(sign for sign, (binding, _) in _BINARY.items() if binding == _COMPARISON)
# A count of 0 allows any number of operands.
_FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    "min": (0, np.minimum),
    "max": (0, np.maximum),
    "if": (3, lambda test, then, otherwise: np.where(test != 0, then, otherwise)),
    "abs": (1, np.abs),
    "ceil": (1, np.ceil),
    "exp": (1, np.exp),
    "floor": (1, np.floor),
    "log": (1, np.log),
    "sqrt": (1, np.sqrt),
}
_APPLY: dict[str, Callable[..., Any]] = {
    "not": _truth(np.logical_not),
    "negate": np.negative,
    **{name: apply for name, (_, apply) in (_BINARY | _FUNCTIONS).items()},
}


def snapped(value: Any, target: Any) -> Any:
    """`target` wherever `value` differs from it only by rounding, and `value` elsewhere."""
    return np.where(np.abs(value - target) < _ROUNDING * np.abs(target), target, value)


class Operation(NamedTuple):
    name: str
    operands: int
    # Set for a comparison, floor or ceil of times, so that 3 * 6 min equals 0.3 h despite rounding.
    rounded: bool = False

    def apply(self, *values: Any) -> Any:
        if self.rounded:
            target = values[1] if self.operands == 2 else np.round(values[0])
            values = snapped(values[0], target), *values[1:]
        return _APPLY[self.name](*values)


# "1/2 d" is a usual fraction, "3/8 d" an unusual one, and "n / 2 d" is computed.
Fraction = Literal["usual", "unusual", "computed"]


class Unit(NamedTuple):
    """A step that converts the number before it to hours."""

    hours: float
    # Set for a divisor, whose unit could belong to the whole quotient, as in "1/2 d".
    fraction: Fraction | None = None


Step = float | str | Operation | Unit


@dataclass(frozen=True)
class Expression:
    text: str
    steps: tuple[Step, ...]

    @property
    def has_unit(self) -> bool:
        return any(isinstance(step, Unit) for step in self.steps)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def given(self, values: Mapping[str, float]) -> "Expression":
        """This expression with these names replaced by their values."""
        steps = (values.get(step, step) if isinstance(step, str) else step for step in self.steps)
        return Expression(self.text, tuple(steps))

    def evaluate(self, value_of: Callable[[str], Any]) -> Any:
        """Evaluate on numbers or arrays. True is 1, and an undefined result is NaN or infinite."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                if isinstance(step, Operation):
                    stack[-step.operands :] = [step.apply(*stack[-step.operands :])]
                elif isinstance(step, Unit):
                    stack[-1] = stack[-1] * step.hours
                else:
                    stack.append(value_of(step) if isinstance(step, str) else step)
        return stack[0]

    def check_names(self, values: Mapping[str, float]) -> None:
        """Raises ValueError if the expression uses a name that is not in `values`."""
        for name in self.names:
            if name not in values:
                raise ValueError(unknown("parameter", name, list(values)))

    def number(self, values: Mapping[str, float]) -> float:
        """The expression's value. Raises ValueError if a name is unknown or it is not finite."""
        self.check_names(values)
        result = float(self.evaluate(values.__getitem__))
        if not np.isfinite(result):
            raise ValueError("does not come to a finite number")
        return result


def unknown(what: str, name: str, known: list[str]) -> str:
    candidates = known if len(known) <= 20 else list(filter(None, [closest_name(name, known)]))
    hint = f"; {suggest(name, candidates)}" if candidates else ""
    return f"there is no {what} {name!r:.60}{hint}"


@lru_cache(maxsize=1024)
def parse(text: str) -> Expression:
    """Parse an expression, in which a time such as `30 min` stands for hours. Raises ValueError."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"is longer than the limit of {MAX_LENGTH:,} characters")
    text = text.translate(_TYPESET)
    lone = _LONE_NUMBER.fullmatch(text)
    if lone and not _TOKEN.fullmatch(lone[1].lstrip("+-")):
        text = f"{parse_number(lone[1])!r}{lone[2] or ''}"
    parser = _Parser(text)
    parser.expression(0, 0)
    if parser.tokens:
        is_comma = parser.tokens[-1]["sign"] == ","
        raise parser.expected("an operator" + " or a decimal point" * is_comma)
    return Expression(text, tuple(parser.steps))


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self.tokens = list(_TOKEN.finditer(text.rstrip()))[::-1]
        self._all = self.tokens[::-1]
        self.steps: list[Step] = []

    def expression(self, tighter_than: int, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise ValueError(f"is nested deeper than the limit of {MAX_DEPTH}")
        self._operand(depth + 1)
        compared = False
        while (sign := self._next_operator()) in _BINARY and _BINARY[sign][0] > tighter_than:
            binding = _BINARY[sign][0]
            if compared and binding == _COMPARISON:
                raise self.expected("'and' between two comparisons")
            compared = binding == _COMPARISON
            at = len(self._all) - len(self.tokens)
            self.tokens.pop()
            self.expression(min(binding, _SIGN), depth + 1)  # so powers group to the right
            if sign == "^":
                self._power(at)
                continue
            if sign == "/" and (unit := self._final_unit()):
                self.steps.append(unit._replace(fraction=self._fraction(at)))
            self.steps.append(Operation(sign, 2))

    def expected(self, what: str) -> ValueError:
        rest = self._text[self.tokens[-1].start() :].strip() if self.tokens else ""
        where = f"at {rest[:20]!r}" if rest else "at the end"
        return ValueError(f"expected {what} {where} of {self._text[:60]!r}")

    def _operand(self, depth: int) -> None:
        if self._take("not") or self._take_capital_not():
            self.expression(_NOT, depth)
            self.steps.append(Operation("not", 1))
        elif self._take("-"):
            self.expression(_SIGN, depth)
            unit = self._final_unit()
            self.steps += [Operation("negate", 1), *filter(None, [unit])]
        elif self._take("("):
            self.expression(0, depth)
            self._close()
        elif not self.tokens or self._next_sign():
            raise self.expected("a number or a name")
        elif (token := self.tokens.pop())["unit"]:
            hours = parse_time(f"1 {token['unit']}") / HOUR
            self.steps += [float(token["number"]), Unit(hours)]
        elif token["number"]:
            self.steps.append(float(token["number"]))
        elif self._take("("):
            self._call(token["name"].lower(), depth)
        else:
            self.steps.append(token["name"])

    def _call(self, name: str, depth: int) -> None:
        if name not in _FUNCTIONS:
            raise ValueError(unknown("function", name, list(_FUNCTIONS)))
        count = 0
        while count == 0 or self._take(","):
            self.expression(0, depth)
            count += 1
        self._close()
        operands = _FUNCTIONS[name][0]
        if operands not in (0, count):
            raise ValueError(f"{name} takes {operands} in its brackets, not {count}")
        # min and max are applied to two operands at a time, because every combination of the
        # operands' readings is tried.
        self.steps += [Operation(name, count)] if operands else [Operation(name, 2)] * (count - 1)

    def _final_unit(self) -> Unit | None:
        """Remove and return the last step, if it is the unit of the last token read."""
        last = self.steps[-1]
        if not (isinstance(last, Unit) and self._all[-len(self.tokens) - 1]["unit"]):
            return None
        self.steps.pop()
        return last

    def _power(self, at: int) -> None:
        """Add a power. The unit of "10^3 d" belongs to the whole power, and not to the exponent."""
        base = self._all[at - 1]
        if base["unit"] and float(base["number"]) != 1:
            time = base[0].strip()
            raise ValueError(
                f"the power after {time!r} could be of the time or of its unit alone; "
                f'write "({time})^..." or "{base["number"]} * (1 {base["unit"]})^..."'
            )
        unit = self._final_unit()
        self.steps += [Operation("^", 2), *filter(None, [unit])]

    def _fraction(self, at: int) -> Fraction | None:
        """How much the division by a time at this token looks like a fraction of the unit."""
        above, slash, below = self._all[at - 1 : at + 2]
        is_exponent = at > 1 and self._all[at - 2]["sign"] in ("^", "**")
        if is_exponent or not (above["number"] and below["unit"]):
            return "computed"
        written = self._text[above.start("number") : below.end("number")]
        if _USUAL_FRACTION.fullmatch(written):
            if at > 1 and self._all[at - 2][0].endswith(" /"):
                raise ValueError(f'needs brackets to divide by "({written} {below["unit"]})"')
            return "usual"
        is_tight = slash[0] == "/"
        is_rate = above["number"] == "1" and float(below["number"]) > (60 if is_tight else 4)
        return None if is_rate else "unusual"

    def _close(self) -> None:
        if not self._take(")"):
            raise self.expected("')'")

    def _next_sign(self) -> str:
        return (self.tokens[-1]["sign"] or "") if self.tokens else ""

    def _next_operator(self) -> str:
        """The next token in lower case. AND may be a user's name, but not as an operator."""
        return self.tokens[-1][0].strip().lower().replace("**", "^") if self.tokens else ""

    def _take_capital_not(self) -> bool:
        """Take a NOT that comes before an operand. Anywhere else it may be a user's name."""
        found = self._next_operator() == "not" and len(self.tokens) > 1
        if found := found and self.tokens[-2]["sign"] in (None, "("):
            self.tokens.pop()
        return found

    def _take(self, sign: str) -> bool:
        found = self._next_sign() == sign
        if found:
            self.tokens.pop()
        return found
