"""What every table of a scenario has in common."""

from collections.abc import Callable, Mapping
from itertools import islice
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WrapValidator,
    model_validator,
)

from mcrsim.files._plain import is_numpy_number, without_numpy
from mcrsim.files._spelling import Respell, respellers, time_keys
from mcrsim.files._suggestions import suggest
from mcrsim.files._units import FOR_A_FILE, format_time

KeyPath = tuple[str | int, ...]

LONGEST_TITLE = 10_000
MOST_CHOICES = 100  # in a list of our own keywords, of which no key has more than a few
Title = Annotated[str, Field(max_length=LONGEST_TITLE)]


class PlacedError(ValueError):
    """A check that spans several keys has failed, and `place` is the key to blame."""

    def __init__(self, place: KeyPath, cause: str) -> None:
        super().__init__(cause)
        self.place = place


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known, table = respellers(cls), lower_keys(data)
        for written, (key, value) in zip(data, table.items(), strict=True):
            if key not in known:
                raise PlacedError((str(written),), f"unknown key; {suggest(key, known)}")
            if not (is_numpy_number(value) and key in time_keys(cls)):  # see read_time
                table[key] = value = without_numpy(value)
            if respell := known[key]:
                table[key] = _respelled(key, value, respell)
        return table


def lower_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    """Raises PlacedError."""
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if (name := str(key).lower()) in lowered:
            raise PlacedError((key,), "is given twice")
        lowered[name] = value
    return lowered


def _respelled(key: str, value: object, respell: Respell) -> object:
    try:
        if isinstance(value, list | tuple):
            return [respell(item) if isinstance(item, str) else item for item in value]
        return respell(value) if isinstance(value, str) else value
    except ValueError as error:
        raise PlacedError((key,), str(error)) from None


def as_in_a_file(section: Section) -> dict[str, Any]:
    """The keys that were given, in a form that TOML and JSON can hold and `load` accepts."""
    given = section.model_dump(mode="json", by_alias=True, exclude_unset=True, context=FOR_A_FILE)
    return dict(_without_nulls(given))


def _without_nulls(value: Any) -> Any:
    # Not `exclude_none`, which would also drop a null that is written as "none".
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items() if item is not None}
    return [_without_nulls(item) for item in value] if isinstance(value, list) else value


def time_between(shortest: float, longest: float) -> AfterValidator:
    """Bounds for a time, which speak in units."""

    def check(seconds: float) -> float:
        if not shortest <= seconds <= longest:
            raise ValueError(f"must be from {format_time(shortest)} to {format_time(longest)}")
        return seconds

    return AfterValidator(check)


def as_tuple(value: object) -> object:
    return tuple(value) if isinstance(value, list | tuple) else (value,)


def _in_batches(table: object, validate: Callable[[object], dict[str, Any]]) -> dict[str, Any]:
    if not isinstance(table, dict):
        return validate(table)
    entries = iter(table.items())
    valid: dict[str, Any] = {}
    while batch := dict(islice(entries, 30)):
        valid |= validate(
            {without_numpy(key): without_numpy(value) for key, value in batch.items()}
        )
    return valid


# Both stop soon after the first bad entry, as a million errors would fill the memory.
_Item = TypeVar("_Item")
Several = Annotated[tuple[_Item, ...], Field(fail_fast=True), BeforeValidator(as_tuple)]  # or one
Named = Annotated[dict[str, _Item], WrapValidator(_in_batches)]  # by the user's own names
