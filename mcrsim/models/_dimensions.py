"""Works out whether an expression is a time, a rate or a pure number.

A dimension is a power of time. A number without a unit may be a factor, a rate per hour or a number
of hours, and "1/2 d" may be a rate or a fraction of a day. So an expression has several readings,
each with a cost for what it assumes. A key of the model takes the cheapest reading that has the
dimension which that key needs. As a last resort, a number without a unit is given whichever
dimension is missing.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from mcrsim.models._expressions import COMPARISONS, Expression, Operation, Step, Unit

RATE, PURE, TIME = -1, 0, 1
_ANY = math.inf  # the dimension of a product with a factor that may have any

# The costs of what a reading may assume about a number without a unit, and about a fraction.
_AS_RATE = 1
_AS_HOURS = 11
_COUNT_AS_RATE = 12
_AS_PART_OF_AN_HOUR = 30
_AS_UNUSUAL = 100
FAR_FETCHED = 10_000  # a reading that costs this much never competes with a natural one
_AS_ANY = 100 * FAR_FETCHED

_SMALL = 0.01  # a number up to this is likelier a rate than a factor, and is unlikely to be hours
_MOST_READINGS = 32


class Reading(NamedTuple):
    """One way to interpret the units of an expression."""

    dimension: float
    value: float  # NaN if it depends on a net's marking
    cost: int = 0
    assumed: float = 0  # how much of the dimension comes from numbers without a unit
    strained: bool = False  # it takes a count for a rate, or a number for hours
    small_factor: bool = False  # it takes a number that looks like a rate for a factor
    unwritten: bool = False  # it gives a number whichever dimension is missing
    # Each "a/b unit" that it rests on, and whether it reads that as a fraction of the unit.
    fractions: frozenset[tuple[object, bool]] = frozenset()
    warning: str = ""  # not empty if the reading rests on a guess
    # Replacements for the expression's steps, by index, that make it give this value.
    changes: tuple[tuple[int, Step], ...] = ()

    @property
    def is_natural(self) -> bool:
        return self.cost < FAR_FETCHED and not self.small_factor


class Quantity(NamedTuple):
    """All the readings of an expression."""

    readings: tuple[Reading, ...]  # the likeliest first
    plain: bool  # no unit is written anywhere in it
    varies: bool = False  # it depends on a net's marking

    def having(self, dimension: float | None) -> list[Reading]:
        """The cheapest reading of this dimension for each way of reading the fractions.

        A `dimension` of None accepts any.
        """
        best: dict[object, Reading] = {}
        for each in self.readings:
            if dimension is None:
                best.setdefault(each.fractions, each)
            elif each.dimension in (dimension, _ANY):
                best.setdefault(each.fractions, each._replace(dimension=dimension))
        return list(best.values())

    def named(self, name: str) -> "Quantity":
        """This quantity as the value of a parameter.

        A parameter is likelier to have a dimension than a bare number that is written beside it, so
        such readings become cheaper.
        """

        def own(reading: Reading) -> Reading:
            if self.plain and reading.warning and reading.dimension == TIME:
                warning = f"the parameter {name} has no unit and is taken as {reading.value:g} h"
                return reading._replace(warning=warning, cost=reading.cost - 1)
            if self.plain and reading.dimension == RATE:
                return reading._replace(cost=min(reading.cost, _AS_RATE + reading.strained))
            return reading

        readings = [own(each._replace(changes=())) for each in self.readings]
        if self.plain:
            readings.append(_as_any(readings[0]))
        return self._replace(readings=_likeliest(readings))


def describe(dimension: float) -> str:
    names: dict[float, str] = {RATE: "a rate", PURE: "a pure number", TIME: "a time"}
    return names.get(dimension, f"a time to the power of {dimension:g}")


def analyse(expression: Expression, parameters: Mapping[str, Quantity]) -> Quantity:
    """Find the readings of an expression. Raises ValueError if its dimensions cannot agree.

    A name that is not a parameter is taken to be a count of tokens.
    """
    stack: list[Quantity] = []
    quoted = f"{expression.text[:60]!r}"
    for index, step in enumerate(expression.steps):
        found: Iterable[Reading]
        varies = isinstance(step, str)
        if isinstance(step, Operation):
            operands = stack[-step.operands :]
            del stack[-step.operands :]
            plain = all(each.plain for each in operands)
            found = _likeliest(_operate(expression.steps, index, step, operands, quoted))
            if not found:
                raise ValueError(f"{quoted} {_mismatch(step, operands)}")
            plain = plain or step.name == "log"
            varies = any(each.varies for each in operands)
        elif isinstance(step, Unit):
            number = stack.pop()
            found, plain, varies = _with_unit(number, index, step, quoted), False, number.varies
        elif step in parameters:
            known = parameters[str(step)]
            found = (each._replace(changes=((index, each.value),)) for each in known.readings)
            stack.append(known._replace(readings=tuple(found)))
            continue
        elif isinstance(step, str):
            found, plain = [Reading(PURE, math.nan)], True
        else:
            # The 1 of "1 / mu" only forms a reciprocal, so it is never given a missing dimension.
            pure = Reading(PURE, step)
            found, plain = [pure] if step == 1 else [pure, _as_any(pure)], True
        readings = _likeliest(_with_guesses(found, quoted) if plain else found)
        stack.append(Quantity(readings, plain, varies))
    return stack[0]


def _likeliest(readings: Iterable[Reading]) -> tuple[Reading, ...]:
    """The cheapest reading of each dimension, for each way of reading the fractions."""
    best: dict[object, Reading] = {}
    for each in sorted(readings, key=lambda each: (each.cost, each.small_factor)):
        # A reading may strain only one number. With two, "2 * 3 * mu" would pass for a time as
        # readily as for a rate.
        if not (each.strained and abs(each.assumed) > 1):
            best.setdefault((each.dimension, each.fractions), each)
    return tuple(best.values())[:_MOST_READINGS]


def _as_any(number: Reading) -> Reading:
    return number._replace(dimension=_ANY, cost=_AS_ANY, small_factor=False, unwritten=True)


def _with_guesses(readings: Iterable[Reading], quoted: str) -> Iterator[Reading]:
    for each in readings:
        if each.dimension != PURE:
            yield each
            continue
        is_small = 0 < abs(each.value) <= _SMALL
        known = math.isfinite(each.value)
        yield each._replace(small_factor=is_small) if known else each
        each = each._replace(small_factor=False)
        if each.value == 0:
            yield from (each._replace(dimension=kind, assumed=kind) for kind in (RATE, TIME))
            continue
        is_count = not known or each.value.is_integer()
        cost = each.cost + (_COUNT_AS_RATE if is_count else _AS_RATE)
        yield each._replace(dimension=RATE, assumed=RATE, cost=cost, strained=is_count)
        cost = each.cost + (_AS_PART_OF_AN_HOUR if abs(each.value) < 1 else _AS_HOURS)
        cost += FAR_FETCHED * is_small
        number = f"{each.value:g}" if known else "a number"
        warning = each.warning or f"in {quoted}, {number} has no unit and is taken as hours"
        yield each._replace(dimension=TIME, assumed=TIME, cost=cost, strained=True, warning=warning)


def _with_unit(number: Quantity, index: int, unit: Unit, quoted: str) -> Iterator[Reading]:
    if not number.having(PURE):
        raise ValueError(f"{quoted} puts a unit on {describe(number.readings[0].dimension)}")
    pure = number.having(PURE)[0]
    time = pure._replace(dimension=TIME, value=pure.value * unit.hours, small_factor=False)
    if not unit.fraction:
        yield time
        return
    this = object()
    yield time._replace(fractions=pure.fractions | {(this, False)})
    # In "1/2 d" read as half a day, the divisor "2 d" must count as 2 per day, which is a rate.
    flipped = unit._replace(hours=1 / unit.hours)
    reading = Reading(RATE, pure.value * flipped.hours, fractions=pure.fractions | {(this, True)})
    reading = reading._replace(changes=(*pure.changes, (index, flipped)))
    if unit.fraction != "usual":
        warning = f"in {quoted}, a quotient that looks like a rate is taken as a time, as in 1/2 d"
        reading = reading._replace(cost=_AS_UNUSUAL, warning=warning)
    yield reading


def _operate(
    steps: Sequence[Step], index: int, step: Operation, operands: list[Quantity], quoted: str
) -> Iterator[Reading]:
    changes: tuple[tuple[int, Step], ...] = ()
    if step.name in (*COMPARISONS, "floor", "ceil") and not all(each.plain for each in operands):
        step = step._replace(rounded=True)
        changes = ((index, step),)
    for chosen in _choices(step, operands):
        fractions = frozenset(fraction for each in chosen for fraction in each.fractions)
        if len(dict(fractions)) < len(fractions):
            continue  # it reads one parameter in both ways
        if step.name == "/" and _is_no_fraction(steps[index - 1], *chosen):
            continue
        with np.errstate(all="ignore"):
            value = float(step.apply(*(each.value for each in chosen)))
        merged = Reading(
            PURE,
            math.nan if any(each.varies for each in operands) else value,
            cost=sum(each.cost for each in chosen),
            small_factor=any(each.small_factor for each in chosen),
            unwritten=any(each.unwritten for each in chosen),
            fractions=fractions,
            warning=next((each.warning for each in chosen if each.warning), ""),
            changes=(*(change for each in chosen for change in each.changes), *changes),
        )
        first, last = chosen[0], chosen[-1]
        if step.name == "/" and (first.dimension, first.value, last.dimension) == (TIME, 1, TIME):
            if first.assumed and isinstance(steps[index - 1], Unit):
                continue  # "1 / 8 h" is how a rate is written, never "1 h / 8 h"
            if not (first.assumed or last.assumed):
                yield merged._replace(dimension=RATE)  # "1 h / mttf" counts an hour's failures
        yield from _results(step.name, chosen, merged, quoted)


def _is_no_fraction(divisor: Step, above: Reading, below: Reading) -> bool:
    """Whether the divisor is read as in a fraction of its unit, but the numerator rules that out.

    So "c * p / 8 h" is never a number of hours, and the 1 of "1/2 d" is never a rate.
    """
    if not isinstance(divisor, Unit) or below.dimension != RATE:
        return False
    if divisor.fraction == "computed":
        return above.dimension != PURE
    return above.strained or (divisor.fraction == "unusual" and above.unwritten)


def _choices(step: Operation, operands: list[Quantity]) -> Iterable[Sequence[Reading]]:
    """A reading of each operand, in every way that the operation allows."""
    if step.name in ("*", "/"):
        return product(*(each.readings for each in operands))
    if step.name == "^":
        return product(operands[0].readings, operands[1].having(PURE))
    if step.name == "exp":
        return product(operands[0].having(PURE))
    if step.name in ("and", "or", "not"):
        return product(*(each.having(None) for each in operands))
    tests = [operands[0].having(None)] if step.name == "if" else []
    alike = operands[len(tests) :]
    choices: list[Sequence[Reading]] = []
    for dimension in dict.fromkeys(each.dimension for term in alike for each in term.readings):
        fitting = (term.having(dimension) for term in alike)
        choices += product(*tests, *fitting)
    return choices


def _results(
    name: str, chosen: Sequence[Reading], merged: Reading, quoted: str
) -> Iterator[Reading]:
    first, last = chosen[0], chosen[-1]
    in_hours = merged._replace(
        cost=merged.cost + _AS_UNUSUAL,
        warning=f"in {quoted}, a time or a rate is taken as a pure number, counted in hours",
    )
    if name in ("*", "/", "^", "sqrt") and _ANY in (first.dimension, last.dimension):
        yield merged._replace(dimension=_ANY)
    elif name in ("*", "/"):
        sign = 1 if name == "*" else -1
        yield merged._replace(
            dimension=round(first.dimension + sign * last.dimension, 9),
            assumed=first.assumed + sign * last.assumed,
            strained=first.strained or last.strained,
        )
    elif name in ("^", "sqrt") and first.dimension != PURE:
        power = last.value if name == "^" else 0.5
        dimension = round(first.dimension * power, 9)
        if math.isfinite(dimension):
            assumed = first.assumed * power
            yield merged._replace(dimension=dimension, assumed=assumed, strained=first.strained)
        if name == "^" and not power.is_integer():
            yield in_hours  # as in Weibull's "a * t^1.5"
    elif name == "log":
        yield merged if first.dimension == PURE else in_hours
    elif name in (*COMPARISONS, "and", "or", "not", "^", "sqrt", "exp"):
        yield merged
    else:
        terms = chosen[1:] if name == "if" else chosen
        # The term whose dimension is the most explicit decides how much the result assumes.
        surest = min(terms, key=lambda each: (abs(each.assumed), not each.strained))
        yield merged._replace(
            dimension=last.dimension, assumed=surest.assumed, strained=surest.strained
        )


def _mismatch(step: Operation, operands: list[Quantity]) -> str:
    if any(_choices(step, operands)):
        return "takes the fraction in a parameter both as a time and as a rate"
    kinds = [describe(each.readings[0].dimension) for each in operands[step.name == "if" :]]
    if step.name in ("^", "exp"):
        return f"has {kinds[-1]} as an exponent"
    verbs = {"+": "adds", "-": "subtracts", "if": "chooses between"}
    verb = verbs.get(step.name, "compares" if step.name in COMPARISONS else "mixes")
    return f"{verb} {' and '.join(dict.fromkeys(kinds))}"
