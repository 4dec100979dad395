"""What all blocks share: numbers that may be expressions, and errors in plain words."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo

from mcrsim.modelling._expressions import parse
from mcrsim.scenario._section import PlacedError
from mcrsim.scenario._validation import PublicSection

MAX_PARTS = 2000
SMALLEST, LARGEST = 1e-100, 1e100  # for a rate or a time, so that no product of them overflows


class Scope(NamedTuple):
    """What the names in a file stand for. It is the context of validation."""

    parameters: Mapping[str, float]
    block: Callable[[str], "Block"]


def parameters_in(info: ValidationInfo) -> Mapping[str, float]:
    return info.context.parameters if isinstance(info.context, Scope) else {}


def _number(value: object, info: ValidationInfo) -> object:
    return parse(value).number(parameters_in(info)) if isinstance(value, str) else value


def _whole(value: object, info: ValidationInfo) -> object:
    number = _number(value, info)
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _rate(value: object, info: ValidationInfo) -> object:
    number = _number(value, info)
    if isinstance(number, int | float) and number > 0 and not SMALLEST <= number <= LARGEST:
        raise ValueError(f"must be from {SMALLEST:g} to {LARGEST:g}")
    return number


def check_has_unit(value: object) -> None:
    if type(value) in (int, float) or (
        isinstance(value, str) and not (parse(value).has_unit or parse(value).names)
    ):
        raise ValueError(f'a time needs a unit, as in "{value} h"')


def _hours(value: object, info: ValidationInfo) -> object:
    check_has_unit(value)
    return _rate(value, info)


Rate = Annotated[float, Field(ge=0), BeforeValidator(_rate)]
Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
Count = Annotated[int, Field(ge=0, le=1_000_000), BeforeValidator(_whole)]
Hours = Annotated[float, Field(gt=0), BeforeValidator(_hours)]


if TYPE_CHECKING:
    # A key takes more than its field holds, such as "8 h" for a number, and pydantic would have a
    # type checker refuse that.
    class _Keyed:
        def __init__(self, **keys: Any) -> None: ...
        @classmethod
        def model_validate(cls, keys: object, *, context: Scope) -> Self: ...
        def model_copy(self, *, update: Mapping[str, object]) -> Self: ...

else:
    _Keyed = PublicSection


class Table(_Keyed):
    """A table of a model file, or the same thing made in Python."""

    def _check_one_of(self, *keys: str, optional: bool = False) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise PlacedError((given[1],), f"cannot be given with {given[0]}")
        if not given and not optional:
            raise ValueError(f"needs one of {', '.join(keys)}")


class Block(Table):
    """Anything that is up or down. Used twice it is one shared part; `3 * block` is three."""

    name: str | None = None
    shared: bool = False  # it stays one part even inside a block that is copied

    def __rmul__(self, count: int) -> "Copies":
        return Copies(self, count)


@dataclass(frozen=True)
class Copies:
    block: Block
    count: int


def _input(value: object, info: ValidationInfo) -> Block | Copies:
    if isinstance(value, str) and isinstance(info.context, Scope):
        count, times, name = value.rpartition("*")
        value = info.context.block(name.strip())
        if times:
            value = Copies(value, _whole(count, info))  # type: ignore[arg-type]
    if isinstance(value, Copies):
        if type(value.count) is not int or not 1 <= value.count <= MAX_PARTS:
            raise ValueError(f"the number of copies must be a whole number from 1 to {MAX_PARTS:,}")
        if value.block.shared:
            raise ValueError("a shared block cannot be copied")
    elif not isinstance(value, Block):
        wanted = "the name of a block" if isinstance(info.context, Scope) else "a block"
        raise ValueError(f"must be {wanted}, not {value!r:.60}")
    return value


Input = Annotated[Block | Copies, PlainValidator(_input)]
