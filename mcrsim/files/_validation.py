"""Says in plain words why validation failed."""

from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from mcrsim._errors import InputError
from mcrsim.files._abridged import abridged, shortened
from mcrsim.files._section import KeyPath, PlacedError, Section

_EXPECTED_TYPE = {
    "model_type": "a table",
    "is_instance_of": "a file name",
    "int_parsing": "a whole number",
}


def place_and_cause(error: ValidationError) -> tuple[KeyPath, str]:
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
    except ValueError:  # Python will not print a number of thousands of digits
        return place, f"must be {expected}"


def dotted_key(place: KeyPath) -> str:
    return ".".join(
        str(step + 1) if isinstance(step, int) else shortened(step, 100) for step in place
    )


class _Explaining(type(Section)):  # type: ignore[misc]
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

    class PublicSection(Section, metaclass=_Explaining):
        """One that users make in Python, where a mistake raises InputError."""
