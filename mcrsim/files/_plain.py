"""Turns numpy's numbers, words and arrays into Python's, which validation and JSON expect."""

import sys
from typing import Any

_DEEPEST = 16  # further than any table nests, and it ends a list that contains itself


def without_numpy(value: Any, *, tables: bool = False, depth: int = 0) -> Any:
    """Lists are converted item by item, and so are dictionaries if `tables` is set."""
    numpy = sys.modules.get("numpy")  # it is slow to import, and its values cannot exist before
    if numpy is None or depth == _DEEPEST:
        return value

    def inner(item: object) -> Any:
        return without_numpy(item, tables=tables, depth=depth + 1)

    if isinstance(value, numpy.generic):
        return _scalar(value)
    if isinstance(value, numpy.ndarray):
        return [*map(inner, value)] if value.ndim else inner(value[()])
    if type(value) in (list, tuple):
        return type(value)(map(inner, value))
    if tables and isinstance(value, dict):
        return {inner(key): inner(item) for key, item in value.items()}
    return value


def _scalar(value: Any) -> object:
    kind = value.dtype.kind
    if kind == "f":
        return float(str(value))  # so that float32(0.3) is 0.3, and not 0.30000001192
    if kind in "biuU":
        return value.item()
    # Such as a timedelta64, whose count could pass for seconds. As text it is refused.
    return repr(value)


def is_numpy_number(value: Any) -> bool:
    numpy = sys.modules.get("numpy")
    return numpy is not None and isinstance(value, numpy.generic) and value.dtype.kind in "fiu"
