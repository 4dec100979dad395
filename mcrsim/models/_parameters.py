"""A file's parameters, and the reading of an expression for a key of a given dimension."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from mcrsim.models._dimensions import (
    FAR_FETCHED,
    PURE,
    RATE,
    TIME,
    Quantity,
    Reading,
    analyse,
    describe,
)
from mcrsim.models._expressions import Expression, parse

_HINTS: dict[tuple[float, float | None], str] = {
    (TIME, RATE): '; the rate of something that takes 8 h is "1 / 8 h"',
    (RATE, TIME): '; write a time as in "8 h" or "0.5 d"',
}
_UNAMBIGUOUS = 'write a time as in "0.5 d", or a rate as in "1 / (2 d)"'
# The cost of taking a small number for a factor, when choosing how to read a fraction.
_SMALL_AS_FACTOR = 10


class Parameters:
    """The parameters of one model file. Its methods raise ValueError."""

    def __init__(self) -> None:
        self._quantities: dict[str, Quantity] = {}
        self.values: dict[str, float] = {}  # in the likeliest reading
        self._taken_as: dict[str, int] = {}
        # Whether each "a/b unit" has been read as a time, which all keys must agree on.
        self._is_time: dict[object, bool] = {}

    def quantity(self, text: str) -> Quantity:
        expression = parse(text)
        expression.check_names(self.values)
        found = analyse(expression, self._quantities)
        if not math.isfinite(found.readings[0].value):
            raise ValueError("does not come to a finite number")
        return found

    def define(self, name: str, quantity: Quantity, replaced: object = None) -> None:
        """Add a parameter. `replaced` is the file's own value, if this one overrides it.

        A bare number that overrides a time is taken as hours.
        """
        quantity = quantity.named(name)
        if quantity.plain and isinstance(replaced, str):
            # The file's own value may be invalid, and overridden for that reason.
            with suppress(ValueError):
                if self.quantity(replaced).readings[0].dimension == TIME:
                    (hours,) = quantity.having(TIME)
                    quantity = Quantity((hours._replace(cost=0, assumed=0, strained=False),), False)
        self._quantities[name], self.values[name] = quantity, quantity.readings[0].value

    def read(self, text: str, dimension: int | None, warning: Callable[[str], None]) -> Expression:
        """Parse `text` for a key of this dimension, and fill in the parameters.

        A `dimension` of None accepts any. `warning` is called if the reading rests on a guess.
        """
        expression = parse(text)
        named = [self._quantities[name] for name in expression.names if name in self.values]
        if dimension != TIME and not expression.has_unit and all(each.plain for each in named):
            self._check_consistent(expression, dimension)
            return expression.given(self.values)
        quantity = analyse(expression, self._quantities)
        quoted = f"{text[:60]!r}"
        reading = _chosen(self._fitting(quantity, dimension, quoted), quoted, warning)
        self._check_consistent(expression, dimension)
        self._is_time.update(reading.fractions)
        steps = list(expression.steps)
        for index, step in reading.changes:
            steps[index] = step
        return replace(expression, steps=tuple(steps))

    def _fitting(self, quantity: Quantity, dimension: int | None, quoted: str) -> list[Reading]:
        """The readings that have this dimension, and read each fraction as other keys have."""
        fitting = quantity.having(dimension)
        if not fitting:
            found = quantity.readings[0].dimension
            hint = _HINTS.get((found, dimension), "")
            raise ValueError(
                f"must be {describe(dimension or PURE)}, but {quoted} is {describe(found)}{hint}"
            )
        if min(fitting, key=_rank).is_natural:
            fitting = [each for each in fitting if each.cost < FAR_FETCHED]
        agreeing = [
            each
            for each in fitting
            if all(self._is_time.get(key, is_time) == is_time for key, is_time in each.fractions)
        ]
        if not agreeing:
            raise ValueError(
                f"a fraction in {quoted} is used both as a time and as a rate; {_UNAMBIGUOUS}"
            )
        return agreeing

    def _check_consistent(self, expression: Expression, dimension: int | None) -> None:
        """No parameter may be a time in one place and a rate in another."""
        if len(expression.steps) == 1 and dimension in (TIME, RATE):
            for name in filter(self.values.__contains__, expression.names):
                if (other := self._taken_as.setdefault(name, dimension)) != dimension:
                    raise ValueError(
                        f"takes the parameter {name} as {describe(dimension)}, "
                        f"but it is also used as {describe(other)}"
                    )


def _rank(reading: Reading) -> tuple[int, int]:
    """A sort key that puts the likeliest reading first. In a tie, "1/2 d" is twelve hours."""
    times = sum(is_time for _, is_time in reading.fractions)
    return reading.cost + _SMALL_AS_FACTOR * reading.small_factor, -times


def _chosen(fitting: list[Reading], quoted: str, warning: Callable[[str], None]) -> Reading:
    """The likeliest of readings that differ in their fractions, with a warning if it is a guess."""
    best = min(fitting, key=_rank)
    rivals = [
        each for each in fitting if each is not best and not math.isclose(each.value, best.value)
    ]
    stated = best.dimension - best.assumed
    if rivals:
        differing = {is_time for _, is_time in best.fractions - rivals[0].fractions}
        taken = " and another as ".join(
            describe(TIME if is_time else RATE) for is_time in sorted(differing)
        )
        warning(
            f"{quoted} has a fraction that could be a time or a rate, and is taken as "
            f"{taken}; {_UNAMBIGUOUS}"
        )
    elif best.unwritten:
        warning(
            f"{quoted} is {describe(best.dimension)} only if a number or parameter in it has a "
            "unit that is not written; that unit is assumed, with all times in hours"
        )
    elif best.warning:
        warning(best.warning)
    elif stated > 0 and (best.assumed < RATE or (best.assumed < 0 and best.strained)):
        warning(
            f"{quoted} is {describe(best.dimension)} only if numbers in it that have no unit "
            "are rates an hour, which they are taken to be"
        )
    return best
