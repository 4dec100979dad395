"""Ranges of numbers or times."""

import re
from decimal import Decimal, DecimalException
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from mcrsim.files import PlacedError, Section, parse_time

MOST_POINTS = 1000

_UNIT = re.compile(r"[a-zµ\N{GREEK SMALL LETTER MU}]+$")

Bound = int | float | str


def _bound(value: Any) -> Bound:
    if type(value) not in (int, float, str):
        raise ValueError(f"must be a number or a time, not {value!r:.60}")
    if not abs(parse_time(value) if isinstance(value, str) else value) < 1e20:
        raise ValueError("must be finite, and less than 1e20 in size")
    bound: Bound = value
    return bound


_Bound = Annotated[Bound, PlainValidator(_bound)]


class Range(Section):
    """Evenly or logarithmically spaced numbers or times, as in { from = 1, to = 6 }."""

    start: _Bound = Field(alias="from")
    to: _Bound
    points: int | None = Field(default=None, ge=2, le=MOST_POINTS)
    step: _Bound | None = None
    log: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, bound in ("to", self.to), ("step", self.step):
            if bound is not None and isinstance(bound, str) != isinstance(self.start, str):
                kind = "time" if isinstance(self.start, str) else "number"
                raise PlacedError((key,), f"must be a {kind}, as the start of the range is")
        first, last = self._number(self.start), self._number(self.to)
        if first == last:
            raise ValueError("starts where it ends")
        if self.log and min(first, last) <= 0:
            raise ValueError("is logarithmic, so both its ends must be above 0")
        if self.step is not None and (self.points or self.log):
            raise PlacedError(("step",), "goes with neither `points` nor `log`")
        if self.points:
            return self
        if self.step is None and (self.log or {type(self.start), type(self.to)} != {int}):
            raise ValueError("needs its number of points")
        if self._step() <= 0:
            raise PlacedError(("step",), "must be above 0")
        if abs(last - first) >= MOST_POINTS * self._step():
            raise ValueError(f"has more than the limit of {MOST_POINTS:,} points")
        return self

    def values(self) -> list[Bound]:
        """The points, in decimal arithmetic so that three steps of 0.1 make exactly 0.3."""
        first, last = self._number(self.start), self._number(self.to)
        if not self.points:
            step = self._step().copy_sign(last - first)
            return [self._written(first + n * step) for n in range(int((last - first) / step) + 1)]
        shares = [Decimal(n) / (self.points - 1) for n in range(self.points - 1)]
        exact = [
            first * (last / first) ** s if self.log else first + (last - first) * s for s in shares
        ]
        inner = [_rounded(now, now - before) for before, now in pairwise(exact)]
        return [self._written(number) for number in (first, *inner, last)]

    def _step(self) -> Decimal:
        return Decimal(1) if self.step is None else self._number(self.step)

    def _number(self, bound: Bound) -> Decimal:
        """A bound as a number. A time is expressed in the unit of the range's start."""
        if isinstance(bound, str):
            return Decimal(
                f"{parse_time(bound) / parse_time(f'1 {time_unit_of(str(self.start))}'):.14g}"
            )
        return Decimal(repr(bound))

    def _written(self, number: Decimal) -> Bound:
        value = int(number) if number == int(number) else float(number)
        return f"{value} {time_unit_of(self.start)}" if isinstance(self.start, str) else value


def _rounded(number: Decimal, gap: Decimal) -> Decimal:
    """Rounds a point, for readability, to within a thousandth of the gap between points."""
    try:
        return round(number, 3 - gap.adjusted())
    except DecimalException:  # that would take more digits than Decimal's precision
        return number


def time_unit_of(time: str) -> str:
    """The unit of a time that `parse_time` accepts, in lower case."""
    return str(_UNIT.findall(time.strip().lower())[0])
