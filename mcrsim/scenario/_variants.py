"""The `[[vary]]` and `[analysis]` tables, which derive variants of the scenario that holds them."""

import json
import math
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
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
    place_and_cause,
    set_dotted_key,
    time_between,
    without_numpy,
)
from mcrsim.scenario._ranges import MOST_POINTS, Range

MOST_SWEEPS = MOST_DESIGNS = MOST_TIMES = 20
MOST_KEYS = 1000
_OWN_TABLES = ("vary", "analysis")

_DEEPEST = 8
_Scenario = TypeVar("_Scenario", bound=Section)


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
