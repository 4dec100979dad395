"""`Section`, the base class of every table in a user's file, and the wording of its errors.

A section is forgiving about spelling: keys and keywords may be in any case, and numbers and
booleans may be in quotes. It normalises these first, and then validates strictly.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationError,
    model_validator,
)
from pydantic.fields import FieldInfo

from mcrsim._errors import InputError
from mcrsim.files._messages import abridged, shortened, suggest
from mcrsim.files._quantities import (
    NUMBER,
    parse_address,
    parse_number,
    whole_if_exact,
)
from mcrsim.files._value_types import (
    FOR_A_FILE,
    as_keyword,
    is_numpy_number,
    read_time,
    without_numpy,
)

KeyPath = tuple[str | int, ...]  # the keys and list indices that lead to a value in a file
_Normaliser = Callable[[str], object]

_EXPECTED_TYPE = {
    "model_type": "a table",
    "is_instance_of": "a file name",
    "int_parsing": "a whole number",
}


class PlacedError(ValueError):
    """An error from a check that involves several keys. `place` is the key to report it at."""

    def __init__(self, place: KeyPath, cause: str) -> None:
        super().__init__(cause)
        self.place = place


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _normalise(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known, table = _normalisers(cls), lower_keys(data)
        for written, (key, value) in zip(data, table.items(), strict=True):
            if key not in known:
                raise PlacedError((str(written),), f"unknown key; {suggest(key, known)}")
            # A time stays a numpy number for now, since `read_time` treats those specially.
            if not (is_numpy_number(value) and key in _time_keys(cls)):
                table[key] = value = without_numpy(value)
            if normalise := known[key]:
                table[key] = _normalised(key, value, normalise)
        return table


def lower_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    """The table with its keys in lower case. Raises PlacedError if two differ only in case."""
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if (name := str(key).lower()) in lowered:
            raise PlacedError((key,), "is given twice")
        lowered[name] = value
    return lowered


def _normalised(key: str, value: object, normalise: _Normaliser) -> object:
    try:
        if isinstance(value, list | tuple):
            return [normalise(item) if isinstance(item, str) else item for item in value]
        return normalise(value) if isinstance(value, str) else value
    except ValueError as error:
        raise PlacedError((key,), str(error)) from None


def as_in_a_file(section: Section) -> dict[str, Any]:
    """The keys that were given explicitly, in a form that TOML and JSON hold and `load` accepts."""
    given = section.model_dump(mode="json", by_alias=True, exclude_unset=True, context=FOR_A_FILE)
    return dict(_without_nulls(given))


def _without_nulls(value: Any) -> Any:
    # pydantic's `exclude_none` would also drop a None that is serialised as the word "none".
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items() if item is not None}
    return [_without_nulls(item) for item in value] if isinstance(value, list) else value


@cache
def _normalisers(model: type[BaseModel]) -> dict[str, _Normaliser | None]:
    """Maps each key to the function that normalises its text values, or to None if it has none."""
    return {field.alias or name: _normaliser(field) for name, field in model.model_fields.items()}


@cache
def _time_keys(model: type[BaseModel]) -> set[str]:
    return {
        field.alias or name
        for name, field in model.model_fields.items()
        for part in (*_parts(field.annotation), *field.metadata)
        if isinstance(part, BeforeValidator) and part.func is read_time
    }


def _normaliser(field: FieldInfo) -> _Normaliser | None:
    parts = [*_parts(field.annotation), *field.metadata]
    if any(isinstance(part, type) and issubclass(part, BaseModel) for part in parts):
        return None  # text in place of a table is a file name, whose case matters
    if words := {part for part in parts if isinstance(part, str)}:
        return lambda text: as_keyword(text) if as_keyword(text) in words else text
    if any(isinstance(part, BeforeValidator | PlainValidator) for part in parts):
        return None  # the field has a parser of its own, as times do
    if bool in parts:
        return lambda text: {"true": True, "false": False}.get(as_keyword(text), text)
    if float in parts:
        return _as_number
    return _as_whole_number if int in parts or 1 in parts else None


def _parts(annotation: Any) -> Iterator[Any]:
    """The types, literal values and validators that an annotation is made of."""
    yield annotation
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    elif get_origin(annotation) is not dict:
        for argument in get_args(annotation):
            yield from _parts(argument)


def _as_number(text: str) -> object:
    return parse_number(text.strip()) if NUMBER.fullmatch(text.strip()) else text


def _as_whole_number(text: str) -> object:
    with suppress(ValueError):
        return int(text) if text.isascii() and text.isdigit() else parse_address(text)
    number = _as_number(text)
    whole = whole_if_exact(number) if isinstance(number, float) else None
    return whole if isinstance(whole, int) else text


def place_and_cause(error: ValidationError) -> tuple[KeyPath, str]:
    """The key of the first validation error, and what is wrong with it in plain words."""
    first = error.errors()[0]
    place = first["loc"]
    raised = first.get("ctx", {}).get("error")
    if raised is not None:
        return (*place, *(raised.place if isinstance(raised, PlacedError) else ())), abridged(
            str(raised)
        )
    if first["type"] == "missing":
        return place, "is missing"
    if first["type"] == "too_long":
        return place, f"has more than the limit of {first['ctx']['max_length']} entries"
    if first["type"] == "string_too_long":
        return place, f"is longer than the limit of {first['ctx']['max_length']:,} characters"
    if first["type"] == "too_short":
        fewest = first["ctx"]["min_length"]
        return place, "is empty" if fewest == 1 else f"needs {fewest} entries"
    expected = _EXPECTED_TYPE.get(first["type"]) or first["msg"].removeprefix("Input should be ")
    try:
        return place, f"must be {expected}, not {first['input']!r:.60}"
    except ValueError:  # Python refuses to print an integer with thousands of digits
        return place, f"must be {expected}"


def dotted_key(place: KeyPath) -> str:
    """Writes a path as users do, counting list entries from 1: ("fault", 0) is "fault.1"."""
    return ".".join(
        str(step + 1) if isinstance(step, int) else shortened(step, 100) for step in place
    )


class _RaisesInputError(type(Section)):  # type: ignore[misc]
    """A metaclass that turns the ValidationError of a constructor call into an InputError."""

    def __call__(cls, /, *unnamed: Any, **keys: Any) -> Any:
        if unnamed:
            raise InputError(
                f"{cls.__name__}: takes only keywords, which are the keys of its table"
            )
        try:
            return super().__call__(**keys)
        except ValidationError as error:
            place, cause = place_and_cause(error)
        raise InputError(": ".join(filter(None, [cls.__name__, dotted_key(place), cause])))


if TYPE_CHECKING:
    PublicSection = Section
else:

    class PublicSection(Section, metaclass=_RaisesInputError):
        """A section that users construct in Python, where a mistake raises InputError."""
