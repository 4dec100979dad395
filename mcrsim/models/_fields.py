"""What all blocks share: numbers that may be expressions, and errors in plain words."""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from mcrsim.files import PlacedError, PublicSection
from mcrsim.models._dimensions import PURE, RATE, TIME
from mcrsim.models._expressions import Expression, parse, snapped
from mcrsim.models._parameters import Parameters

MAX_PARTS = 2000
# The range of a rate or a time, so that no product of them overflows.
SMALLEST, LARGEST = 1e-100, 1e100

# The warnings about units for the table that is being validated. They cannot go in pydantic's
# context, because a table that is made in Python has none.
_UNIT_WARNINGS: ContextVar[list[str]] = ContextVar("doubts")


class Scope(NamedTuple):
    """What the names in a model file stand for. It is passed to pydantic as the context."""

    parameters: Parameters
    block: Callable[[str], "Block"]


def parameters_in(info: ValidationInfo) -> Parameters:
    return info.context.parameters if isinstance(info.context, Scope) else Parameters()


def expression_for(text: str, dimension: int | None, info: ValidationInfo) -> Expression:
    """Parse `text` for a key of this dimension, and fill in the parameters. Raises ValueError."""
    return parameters_in(info).read(text, dimension, _UNIT_WARNINGS.get().append)


def whole_if_near(number: float) -> float:
    """Round a number that is whole but for rounding error, so that "0.3 h / 6 min" counts as 3."""
    return float(snapped(number, float(round(number))))


def _number(value: object, info: ValidationInfo, dimension: int | None) -> object:
    if not isinstance(value, str):
        return value
    known = parameters_in(info).values
    parse(value).check_names(known)
    return expression_for(value, dimension, info).number(known)


def _pure(value: object, info: ValidationInfo) -> object:
    return _number(value, info, PURE)


def _size(value: object, info: ValidationInfo) -> object:
    """A capacity may have any dimension: hours, as a battery's has, or a rate of delivery."""
    return _number(value, info, None)


def _whole(value: object, info: ValidationInfo) -> object:
    number = _pure(value, info)
    if isinstance(value, str) and isinstance(number, float):
        number = whole_if_near(number)
    return int(number) if isinstance(number, float) and number.is_integer() else number


def _in_range(number: object) -> object:
    if isinstance(number, int | float) and number > 0 and not SMALLEST <= number <= LARGEST:
        raise ValueError(f"must be from {SMALLEST:g} to {LARGEST:g}")
    return number


def _rate(value: object, info: ValidationInfo) -> object:
    return _in_range(_number(value, info, RATE))


def check_has_unit(value: object) -> None:
    if type(value) in (int, float) or (
        isinstance(value, str) and not (parse(value).has_unit or parse(value).names)
    ):
        raise ValueError(f'a time needs a unit, as in "{value} h"')


def _hours(value: object, info: ValidationInfo) -> object:
    check_has_unit(value)
    return _in_range(_number(value, info, TIME))


Rate = Annotated[float, Field(ge=0), BeforeValidator(_rate)]
Probability = Annotated[float, Field(ge=0, le=1), BeforeValidator(_pure)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_size)]
Count = Annotated[int, Field(ge=0, le=1_000_000), BeforeValidator(_whole)]
Hours = Annotated[float, Field(gt=0), BeforeValidator(_hours)]


if TYPE_CHECKING:
    # A key accepts more types than its field holds, such as "8 h" for a float. Type checkers would
    # refuse that with pydantic's own signature, so they are shown this class instead.
    class _Keyed:
        def __init__(self, **keys: Any) -> None: ...
        @classmethod
        def model_validate(cls, keys: object, *, context: Scope) -> Self: ...
        def model_copy(self, *, update: Mapping[str, object]) -> Self: ...

else:
    _Keyed = PublicSection


class ModelTable(_Keyed):
    """A table of a model file, or the same thing made in Python."""

    _unit_warnings: tuple[str, ...] = PrivateAttr(())  # warnings about how its units were read

    @model_validator(mode="wrap")
    @classmethod
    def _keep_unit_warnings(cls, keys: object, validate: Callable[[object], Self]) -> Self:
        warnings: list[str] = []
        token = _UNIT_WARNINGS.set(warnings)
        try:
            table = validate(keys)
        finally:
            _UNIT_WARNINGS.reset(token)
        if warnings:
            table._unit_warnings += tuple(dict.fromkeys(warnings))
        return table

    def _check_one_of(self, *keys: str, optional: bool = False) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise PlacedError((given[1],), f"cannot be given with {given[0]}")
        if not given and not optional:
            raise ValueError(f"needs one of {', '.join(keys)}")


class Block(ModelTable):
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
