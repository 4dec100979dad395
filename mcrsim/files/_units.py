"""Times and addresses as people write them."""

import re
import warnings
from typing import Annotated

from pydantic import BeforeValidator, Field, PlainSerializer, SerializationInfo, ValidationInfo

from mcrsim._errors import InputError
from mcrsim.files._numbers import NUMBER, parse_number
from mcrsim.files._plain import is_numpy_number, without_numpy

HOUR = 3600.0
FOR_A_FILE = {"times": "with units"}  # a context for `model_dump`

_SECONDS = {"s": 1.0, "min": 60.0, "h": HOUR, "d": 24 * HOUR}
_PER_SECOND = {"us": 1e6, "µs": 1e6, "ms": 1e3}  # to divide by, as 200000 * 1e-6 is under 0.2
TIME_UNITS = (*_PER_SECOND, *_SECONDS)
_TIME = re.compile(rf"({NUMBER.pattern})\s*([a-zµ]+)")
_ADDRESS = re.compile(r"0x([0-9a-f]{1,8})|([0-9a-f]{1,8})h|(\d{1,10})", re.ASCII)


def parse_time(text: str) -> float:
    """Seconds, from a number and a unit. Raises ValueError."""
    lowered = text.strip().lower().replace("\N{GREEK SMALL LETTER MU}", "\N{MICRO SIGN}")
    match = _TIME.fullmatch(lowered)
    if not match or match[2] not in TIME_UNITS:
        raise ValueError(
            f'{text[:60]!r} is not a time; write a number and us, ms, s, min, h or d, as in "2.5 s"'
        )
    return parse_number(match[1]) * _SECONDS.get(match[2], 1) / _PER_SECOND.get(match[2], 1)


def parse_time_option(text: str, option: str) -> float:
    """Seconds. Raises InputError, which names the option."""
    try:
        return parse_time(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def format_time(seconds: float) -> str:
    return f"{seconds / HOUR:g} h" if seconds >= HOUR else f"{seconds:g} s"


def parse_address(text: str) -> int:
    """Raises ValueError."""
    match = _ADDRESS.fullmatch(text.strip().lower())
    if not match:
        raise ValueError(f"{text[:60]!r} is not an address; write it as 4000H, 0x4000 or 16384")
    return int(match[3]) if match[3] else int(match[1] or match[2], 16)


def read_time(value: object, info: ValidationInfo) -> object:
    if isinstance(value, str):
        return parse_time(value)
    # From Python a number is seconds. In a file it could as well be hours.
    if info.context is not None and type(value) in (int, float) and value != 0:
        raise ValueError(f'a time needs a unit, as in "{value} s"')
    # Programs rely on an override from numpy being seconds, so it gets only a warning.
    if info.context is not None and is_numpy_number(value) and value != 0:
        told = f'{info.field_name}: {value} is taken for seconds; give a unit, as in "{value} s"'
        warnings.warn(told, stacklevel=1)
    return without_numpy(value)


def read_address(value: object) -> object:
    return parse_address(value) if isinstance(value, str) else value


def _with_unit(seconds: float, info: SerializationInfo) -> float | str:
    return f"{seconds!r} s" if info.context == FOR_A_FILE else seconds


Seconds = Annotated[float, Field(ge=0), PlainSerializer(_with_unit), BeforeValidator(read_time)]
Address = Annotated[int, BeforeValidator(read_address)]
