"""The `[[vary]]` and `[analysis]` tables, which derive variants of the scenario that holds them."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal, DecimalException
from itertools import pairwise, product
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from mcrsim._errors import InputError
from mcrsim.files import (
    HOUR,
    KeyPath,
    PlacedError,
    Seconds,
    Section,
    Several,
    as_in_a_file,
    dotted_key,
    lower_keys,
    parse_time,
    place_and_cause,
    set_dotted_key,
    time_between,
    without_numpy,
)

MOST_POINTS = 1000
MOST_SWEEPS = MOST_DESIGNS = MOST_TIMES = 20
MOST_KEYS = 1000

_OWN_TABLES = ("vary", "analysis")
_DEEPEST = 8
_UNIT = re.compile(r"[a-zµ\N{GREEK SMALL LETTER MU}]+$")

Bound = int | float | str
_Scenario = TypeVar("_Scenario", bound=Section)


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


class _Overrides(BaseModel):
    """A table in which every key that is not a declared field overrides a key of the scenario."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False, extra="allow")

    _folder: Path = PrivateAttr(Path())

    @model_validator(mode="before")
    @classmethod
    def _normalise(cls, data: Any) -> Any:
        return _lowered(without_numpy(data, tables=True), ())

    @field_validator("title", check_fields=False)
    @classmethod
    def _refuse_control_characters(cls, title: str) -> str:
        if not title.isprintable() or len(title) > 100:
            raise ValueError("must be one line of at most 100 characters")
        return title

    @model_validator(mode="after")
    def _note_folder(self, info: ValidationInfo) -> Self:
        if info.context:
            self._folder = info.context["folder"]
        self.settings()
        return self

    def __eq__(self, other: object) -> bool:
        """Unlike pydantic's own comparison, this ignores the folder that each was loaded from."""
        return type(other) is type(self) and dict(self) == dict(other)

    @property
    def folder(self) -> Path:
        """The folder that its file names are relative to."""
        return self._folder

    def settings(self) -> dict[str, Any]:
        """The overrides, by dotted key. Raises ValueError."""
        settings: dict[str, Any] = {}
        for place, value in _flatten(self.model_extra or {}, ()):
            key = ".".join(map(str, place))
            if key in settings:
                raise PlacedError(place, "is given twice")
            if key.split(".")[0] in _OWN_TABLES:
                raise PlacedError(place, "cannot be changed from here")
            if len(settings) == MOST_KEYS:
                raise ValueError(f"has more than the limit of {MOST_KEYS:,} keys")
            settings[key] = value
        return settings

    def apply(self, scenario: _Scenario, settings: Mapping[str, Any]) -> _Scenario:
        """A copy of the scenario with these settings, less its own variants. Raises ValueError."""
        data = as_in_a_file(without_variants(scenario))
        try:
            for key, value in settings.items():
                set_dotted_key(data, key, json.loads(json.dumps(value)))  # a deep copy
            return type(scenario).model_validate(data, context={"folder": self._folder})
        except ValidationError as error:
            place, cause = place_and_cause(error)
            raise InputError(f"{dotted_key(place)}: {cause}") from None


def without_variants(scenario: _Scenario) -> _Scenario:
    return scenario.model_copy(update=dict.fromkeys(_OWN_TABLES))


def _lowered(value: Any, place: KeyPath) -> Any:
    """Puts the keys of a table and its subtables in lower case. Raises PlacedError.

    The names of parts under `factors` are left as they are, because their case matters.
    """
    if not isinstance(value, dict) or len(place) == _DEEPEST:
        return value
    if "factors" in dotted_key(place) or any("factors." in str(key) for key in value):
        return value
    try:
        table = lower_keys(value)
    except PlacedError as error:
        raise PlacedError((*place, *error.place), str(error)) from None
    return {key: _lowered(item, (*place, key)) for key, item in table.items()}


def _flatten(table: Mapping[str, Any], place: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    if len(place) == _DEEPEST:
        raise PlacedError(place, "is nested too deeply")
    for key, value in table.items():
        if isinstance(value, dict) and value and not _is_range(value):
            yield from _flatten(value, (*place, key))
            continue
        try:
            yield (*place, key), json.loads(json.dumps(value, allow_nan=False))
        except (TypeError, ValueError, RecursionError):
            raise PlacedError((*place, key), "holds a value that no key takes") from None


def _is_range(value: object) -> bool:
    return isinstance(value, dict) and ("from" in value or "to" in value)


class VarySection(_Overrides):
    """A parameter sweep. A key with a list or a range is varied, and any other is held fixed."""

    title: str = ""
    simulate: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.axes():
            raise ValueError("needs a key with a list or a range, as in machine.ports = [2, 4]")
        if self.size > MOST_POINTS:
            raise ValueError(f"has {self.size:,} points, but the limit is {MOST_POINTS:,}")
        return self

    @property
    def size(self) -> int:
        return math.prod(map(len, self.axes().values()))

    def axes(self) -> dict[str, list[Any]]:
        """The values of each varied key. Raises ValueError."""
        axes = {}
        for key, value in self.settings().items():
            if value == []:
                raise PlacedError(tuple(key.split(".")), "is empty")
            if isinstance(value, list):
                axes[key] = value
            elif _is_range(value):
                try:
                    axes[key] = Range.model_validate(value).values()
                except ValidationError as error:
                    place, cause = place_and_cause(error)
                    raise PlacedError((*key.split("."), *place), cause) from None
            if math.prod(map(len, axes.values())) > MOST_POINTS**4:  # not worth counting further
                raise ValueError(f"has far more than the limit of {MOST_POINTS:,} points")
        return axes

    def held(self) -> dict[str, Any]:
        axes = self.axes()
        return {key: value for key, value in self.settings().items() if key not in axes}

    def is_logarithmic(self, key: str) -> bool:
        value = self.settings()[key]
        return _is_range(value) and bool(value.get("log"))

    def points(self, scenario: _Scenario) -> Iterator[tuple[dict[str, Any], _Scenario]]:
        """Yields each combination of values with its scenario. Raises InputError.

        The last key changes fastest.
        """
        axes, held = self.axes(), self.held()
        for combination in product(*axes.values()):
            values = dict(zip(axes, combination, strict=True))
            try:
                yield values, self.apply(scenario, held | values)
            except InputError as error:
                raise InputError(f"where {describe_point(values)}: {error}") from None


def describe_point(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key:.100} = {value_as_text(value):.60}" for key, value in values.items())


def value_as_text(value: object) -> str:
    """A value on one line, with any control characters escaped so that it is safe to print."""
    return value if isinstance(value, str) and value.isprintable() else json.dumps(value)


class DesignSection(_Overrides):
    title: str = Field(min_length=1)
    cost: float | None = Field(default=None, gt=0, le=1e15)


class AnalysisSection(Section):
    at: Several[Annotated[Seconds, time_between(1, 1e6 * HOUR)]] = Field(
        default=(24 * HOUR, 730 * HOUR, 8760 * HOUR), min_length=1, max_length=MOST_TIMES
    )
    mission_reliability: float = Field(default=0.9, ge=0.001, le=0.999999)
    safety_coverage: float = Field(default=1.0, ge=0, le=1)
    design: Several[DesignSection] = Field(default=(), max_length=MOST_DESIGNS)
