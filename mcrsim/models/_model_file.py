"""Reads a model from TOML."""

import os
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from mcrsim._errors import InputError
from mcrsim.files import (
    KeyPath,
    Named,
    PlacedError,
    Section,
    load_toml,
    lower_keys,
    place_and_cause,
)
from mcrsim.models import _structures
from mcrsim.models._assembly import MAX_NESTING
from mcrsim.models._basic_blocks import Component, MarkovChain, Standby
from mcrsim.models._dimensions import Quantity
from mcrsim.models._expressions import NAME, unknown
from mcrsim.models._fields import Block, Hours, ModelTable, Scope
from mcrsim.models._model import Model
from mcrsim.models._nets import PetriNet
from mcrsim.models._parameters import Parameters
from mcrsim.scenario import checked_overrides, find_file_or_example, model_examples

MAX_FILES = 100  # the most files that one model may read
MAX_FILE_NESTING = 8

_ModelTable = TypeVar("_ModelTable", bound=ModelTable)


class _Included(Block):
    path: str  # relative to the file that names it, or the name of a shipped example
    parameters: dict[str, Any] = Field(default_factory=dict)


_KINDS: dict[str, type[Block]] = {
    "component": Component,
    "event": Component,
    "series": _structures.Series,
    "parallel": _structures.Parallel,
    "k-of-n": _structures.KOfN,
    "capacity": _structures.Capacity,
    "nmr": _structures.NMR,
    "flux-summing": _structures.FluxSumming,
    "standby": Standby,
    "and": _structures.And,
    "or": _structures.Or,
    "at-least": _structures.AtLeast,
    "chain": MarkovChain,
    "net": PetriNet,
    "file": _Included,
}


class _Header(Section):
    format: Literal[1] = 1
    title: str = ""
    top: str | None = None
    at: Any = None
    seed: Annotated[int, Field(ge=0)] = 1
    parameters: dict[str, Any] = Field(default_factory=dict)
    block: Annotated[Named[dict[str, Any]], Field(min_length=1)]

    @model_validator(mode="before")
    @classmethod
    def _refuse_a_scenario(cls, data: dict[str, Any]) -> dict[str, Any]:
        if "block" not in map(str.lower, data):
            raise PlacedError(("block",), "is missing, so this is not a model")
        return data


class _Mission(ModelTable):
    at: Hours | None


class _Mistake(Exception):  # noqa: N818
    """An error that already has its place in the file.

    It is not a ValueError, which pydantic would catch and attribute to the block that merely names
    the faulty one.
    """

    def __init__(self, place: KeyPath, cause: str) -> None:
        self.place, self.cause = place, cause


def load(source: str | os.PathLike[str], overrides: Mapping[str, object] | None = None) -> Model:
    """Load a model file, or a shipped example by name.

    `overrides` maps parameters or dotted keys to values, as in `{"coverage": 0.9}` or
    `{"block.pump.rate": 1e-4}`. Raises InputError.
    """
    return _read(find_file_or_example(source), checked_overrides(overrides), (), [])


def _read(
    path: Path, overrides: Mapping[str, object], outer: tuple[Path, ...], read: list[Path]
) -> Model:
    read.append(path)
    written = cache(lambda: load_toml(_Header, path, {}).parameters)
    dotted = _dotted_overrides(path, overrides, lambda: list(written()))
    is_overridden = any(key.lower().startswith("parameters.") for key in dotted)
    defaults = written() if is_overridden else {}

    # The model is built during validation, so that its errors get line numbers like any others.
    class Document(_Header):
        _model: Model = PrivateAttr()

        @model_validator(mode="after")
        def _build(self) -> Self:
            try:
                self._model = _Reader(self, (*outer, path), read).model(defaults)
            except _Mistake as mistake:
                raise PlacedError(mistake.place, mistake.cause) from None
            return self

    return load_toml(Document, path, dotted, _holds_names)._model


def _dotted_overrides(
    path: Path, overrides: Mapping[str, object], known: Callable[[], list[str]]
) -> dict[str, object]:
    """The overrides with full keys. A bare name means a parameter, unless it is a top-level key."""
    dotted = {}
    for key, value in overrides.items():
        is_own = key in _Header.model_fields or (
            key.lower() in _Header.model_fields and key not in known()
        )
        table, *names = key.split(".") if "." in key or is_own else ("parameters", key)
        if table.lower() == "parameters" and names and names[0] not in known():
            raise InputError(f"{path}: {unknown('parameter', names[0], known())}")
        dotted[".".join([table, *names])] = value
    return dotted


def _holds_names(place: KeyPath) -> bool:
    """Whether the keys of the table at this place are names that the user chose.

    Only the file itself, a block and a transition have fixed keys.
    """
    is_transition = len(place) == 4 and place[2] == "transitions"
    return len(place) not in (0, 2) and not is_transition


class _Reader:
    def __init__(self, header: _Header, paths: tuple[Path, ...], read: list[Path]) -> None:
        self._header, self._paths, self._read = header, paths, read
        self._parameters = Parameters()
        self._blocks: dict[str, Block] = {}
        self._open: list[str] = []
        self._used: set[str] = set()

    def model(self, defaults: Mapping[str, object]) -> Model:
        """`defaults` are the parameters as the file has them, if any is overridden."""
        header = self._header
        for name, value in header.parameters.items():
            if not NAME.fullmatch(name):
                raise _Mistake(("parameters", name), "a name is letters, digits and underscores")
            quantity = self._quantity(("parameters", name), value)
            self._parameters.define(name, quantity, defaults.get(name))
        for name in header.block:
            self._block(name)
        tops = [name for name in header.block if name not in self._used]
        if header.top is None and len(tops) > 1:
            raise _Mistake(("top",), f"is missing, and could be {tops[0]!r} or {tops[1]!r}")
        top = tops[0] if header.top is None else header.top
        if top not in header.block:
            raise _Mistake(("top",), unknown("block", top, list(header.block)))
        mission, block = self._validate(_Mission, (), {"at": header.at}), self._blocks[top]
        block._unit_warnings += mission._unit_warnings
        return Model(block, header.title, mission.at, header.seed, str(self._paths[-1]))

    def _quantity(self, place: KeyPath, value: object) -> Quantity:
        if isinstance(value, Quantity):  # from the file that includes this one
            return value
        if not isinstance(value, int | float | str) or isinstance(value, bool):
            raise _Mistake(place, f"must be a number or an expression, not {value!r:.60}")
        try:
            return self._parameters.quantity(str(value))
        except ValueError as error:
            raise _Mistake(place, str(error)) from None

    def _named(self, name: str) -> Block:
        if name not in self._header.block:
            raise ValueError(unknown("block", name, list(self._header.block)))
        if name in self._open:
            loop = " > ".join([*self._open[self._open.index(name) :], name])
            raise ValueError(f"a block cannot contain itself: {loop}")
        if len(self._open) > MAX_NESTING:
            raise ValueError(f"blocks are nested deeper than the limit of {MAX_NESTING}")
        self._used.add(name)
        return self._block(name)

    def _block(self, name: str) -> Block:
        if name not in self._blocks:
            place = ("block", name)
            try:
                keys = {"name": name, **lower_keys(self._header.block[name])}
            except PlacedError as error:
                raise _Mistake((*place, *error.place), str(error)) from None
            kind = keys.pop("kind", None)
            if kind is None:
                raise _Mistake((*place, "kind"), f"is missing; expected one of {', '.join(_KINDS)}")
            if not isinstance(kind, str) or kind.lower() not in _KINDS:
                raise _Mistake((*place, "kind"), unknown("kind", str(kind), list(_KINDS)))
            self._open.append(name)
            block = self._validate(_KINDS[kind.lower()], place, keys)
            self._open.pop()
            included = isinstance(block, _Included) and self._include(place, block)
            self._blocks[name] = included or block
        return self._blocks[name]

    def _validate(self, table: type[_ModelTable], place: KeyPath, keys: object) -> _ModelTable:
        try:
            return table.model_validate(keys, context=Scope(self._parameters, self._named))
        except ValidationError as error:
            inner, cause = place_and_cause(error)
        raise _Mistake((*place, *inner), cause)

    def _include(self, place: KeyPath, block: _Included) -> Block:
        path = self._paths[-1].parent / block.path
        if not os.path.isfile(path):
            path = model_examples().get(block.path.lower(), path)
        if len(self._paths) > MAX_FILE_NESTING or len(self._read) >= MAX_FILES:
            limits = f"{MAX_FILES} files, nested {MAX_FILE_NESTING} deep"
            raise _Mistake((*place, "path"), f"is past the limit of {limits}")
        if os.path.isfile(path) and any(map(path.samefile, self._paths)):
            raise _Mistake((*place, "path"), "a file cannot contain itself")
        given = {
            f"parameters.{name}": self._quantity((*place, "parameters", name), value)
            for name, value in block.parameters.items()
        }
        try:
            top = _read(path, given, self._paths, self._read).top
        except InputError as error:
            raise _Mistake((*place, "path"), str(error)) from None
        return top.model_copy(update={"name": block.name, "shared": block.shared})
