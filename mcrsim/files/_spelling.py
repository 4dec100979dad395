"""Brings a table's keys, keywords and numbers to the one spelling that its model knows."""

import os
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, PlainValidator
from pydantic.fields import FieldInfo

from mcrsim.files._numbers import NUMBER, parse_number, whole_if_exact
from mcrsim.files._units import parse_address, read_time

Respell = Callable[[str], object]

LONGEST_KEYWORD = 200


def as_keyword(text: str) -> str:
    return text.strip().lower()


# A name of ours, such as a site's, or a pattern of them
Keyword = Annotated[str, Field(max_length=LONGEST_KEYWORD), AfterValidator(as_keyword)]


def name_or_file(source: str | Path, names: Collection[str], folder: Path) -> str | Path:
    """One of the shipped `names` in another case is that name, unless a file is so called."""
    is_name = isinstance(source, str) and as_keyword(source) in names
    return as_keyword(str(source)) if is_name and not os.path.isfile(folder / source) else source


@cache
def respellers(model: type[BaseModel]) -> dict[str, Respell | None]:
    """By key, what to make of a value that is text. None if it stays as it is."""
    return {field.alias or name: _respeller(field) for name, field in model.model_fields.items()}


@cache
def time_keys(model: type[BaseModel]) -> set[str]:
    return {
        field.alias or name
        for name, field in model.model_fields.items()
        for part in (*_parts(field.annotation), *field.metadata)
        if isinstance(part, BeforeValidator) and part.func is read_time
    }


def _respeller(field: FieldInfo) -> Respell | None:
    parts = [*_parts(field.annotation), *field.metadata]
    if any(isinstance(part, type) and issubclass(part, BaseModel) for part in parts):
        return None  # text in place of a table names a file
    if words := {part for part in parts if isinstance(part, str)}:
        return lambda text: as_keyword(text) if as_keyword(text) in words else text
    if any(isinstance(part, BeforeValidator | PlainValidator) for part in parts):
        return None  # it reads its own text, as a time does
    if bool in parts:
        return lambda text: {"true": True, "false": False}.get(as_keyword(text), text)
    if float in parts:
        return _as_number
    return _as_whole_number if int in parts or 1 in parts else None


def _parts(annotation: Any) -> Iterator[Any]:
    """The types, literals and validators that it is made of."""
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
