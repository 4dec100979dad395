"""A user's own arbiter, written as a table of rows in a separate file or inside a scenario."""

import os
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from mcrsim._errors import InputError
from mcrsim.arbiter import (
    CIRCUITS,
    HELD_OUTPUTS,
    INPUT_SIGNALS,
    NEEDS,
    PULSED_OUTPUTS,
    SHIPPED_ARBITERS,
    ArbiterInputs,
    ArbiterLogic,
    ArbiterOutputs,
    ArbiterRule,
    Circuit,
    RuleRow,
    RuleTable,
    find_oscillation,
    tabulate_rule,
)
from mcrsim.files import (
    MOST_CHOICES,
    PlacedError,
    Section,
    Several,
    Title,
    load_toml,
    name_or_file,
    place_and_cause,
    suggest,
)

MOST_ROWS = 500

_TwoBits = Annotated[int, Field(ge=0, le=3)]


class RowSection(Section):
    state: _TwoBits | None = None
    count: _TwoBits | None = None
    when: str = ""
    next: _TwoBits
    next_count: _TwoBits | None = None
    high: str = ""

    @field_validator("when")
    @classmethod
    def _check_conditions(cls, text: str) -> str:
        _check_names(
            [word.removeprefix("!") for word in _words(text)], (*INPUT_SIGNALS, *HELD_OUTPUTS)
        )
        return text

    @field_validator("high")
    @classmethod
    def _check_outputs(cls, text: str) -> str:
        _check_names(_words(text), (*HELD_OUTPUTS, *PULSED_OUTPUTS))
        return text


def _words(text: str) -> list[str]:
    return text.lower().replace(",", " ").split()


def _check_names(names: list[str], known: tuple[str, ...]) -> None:
    for index, name in enumerate(names):
        if name not in known:
            raise ValueError(f"{name!r:.60} cannot be used here; {suggest(name, known)}")
        if name in names[:index]:
            raise ValueError(f"names {name!r} twice")


def _row_of(section: RowSection) -> RuleRow:
    numbers = {"state": section.state, "count": section.count}
    when = [(name, value) for name, value in numbers.items() if value is not None]
    when += [(word.removeprefix("!"), not word.startswith("!")) for word in _words(section.when)]
    return RuleRow(tuple(when), section.next, tuple(_words(section.high)), section.next_count)


def _keys_of(row: RuleRow) -> dict[str, object]:
    """A row as the keys of a `RowSection`. This is the inverse of `_row_of`."""
    when = dict(row.when)
    keys = {
        "state": when.pop("state", None),
        "count": when.pop("count", None),
        "when": " ".join("!" * (not high) + name for name, high in when.items()),
        "next": row.state,
        "next_count": row.count,
        "high": " ".join(row.high),
    }
    return {key: value for key, value in keys.items() if value not in (None, "")}


class Arbiter(Section):
    """An arbiter of your own, for `machine.arbiter` and for `mcrsim.verify`."""

    format: Literal[1] = 1
    title: Title = ""
    circuits: Several[Circuit] = Field(default=(), max_length=MOST_CHOICES)
    rows: Several[RowSection] = Field(min_length=1, max_length=MOST_ROWS)

    @classmethod
    def from_rule(cls, rule: ArbiterRule, *, circuits: Iterable[str] = (), title: str = "") -> Self:
        """Tabulate a pure function from (ArbiterOutputs, ArbiterInputs) to the next outputs.

        Raises InputError.
        """
        names: Any = (circuits,) if isinstance(circuits, str) else tuple(circuits)
        try:
            rows = tabulate_rule(ArbiterLogic(title, _checked(rule, "counter" in names), names))
        except InputError as error:
            raise InputError(f"rule: {error}") from None
        if not rows:
            raise InputError("rule: never changes anything")
        keys: dict[str, Any] = {"title": title, "circuits": names}
        try:
            return cls.model_validate({**keys, "rows": list(map(_keys_of, rows))})
        except ValidationError as error:
            place, cause = place_and_cause(error)
        raise InputError(f"{'rule: its rows' if place[0] == 'rows' else f'{place[0]}:'} {cause}")

    @model_validator(mode="after")
    def _check(self) -> Self:
        for index, row in enumerate(map(_row_of, self.rows)):
            for name in [name for name, _ in row.when] + ["count"] * bool(row.count):
                if name in NEEDS and NEEDS[name] not in self.circuits:
                    cause = f"uses {name}, so `circuits` must have {NEEDS[name]!r}"
                    raise PlacedError(("rows", index), cause)
        if found := _oscillation_of(logic_of(self)):
            outputs, inputs = found
            raise PlacedError(
                ("rows",),
                f"never come to rest from state {outputs.state:d} with RESDIAG1 = "
                f"{inputs.resdiag1:d}, RESDIAG2 = {inputs.resdiag2:d} and every other input low",
            )
        return self


# Cached, because every point of a sweep validates the same table again.
_oscillation_of = lru_cache(maxsize=16)(find_oscillation)


def _checked(rule: ArbiterRule, has_counter: bool) -> Callable[..., ArbiterOutputs]:
    """Wraps a user's rule, so that a result that no table could hold raises InputError."""

    def checked(outputs: ArbiterOutputs, inputs: ArbiterInputs) -> ArbiterOutputs:
        after = rule(outputs, inputs)
        if not isinstance(after, ArbiterOutputs):
            raise InputError(f"must return ArbiterOutputs, not {after!r:.60}")
        if after.state not in range(4) or after.count not in range(4):
            raise InputError(f"state and count must be from 0 to 3, unlike in {after}")
        if after.count and not has_counter:
            raise InputError("uses count, so `circuits` must have 'counter'")
        levels = {name: bool(getattr(after, name)) for name in (*HELD_OUTPUTS, *PULSED_OUTPUTS)}
        return ArbiterOutputs(int(after.state), count=int(after.count), **levels)

    return checked


@lru_cache(maxsize=16)
def logic_of(arbiter: "str | Arbiter") -> ArbiterLogic:
    """The executable logic of a shipped arbiter, given by its name, or of a user's table."""
    if isinstance(arbiter, str):
        return SHIPPED_ARBITERS[arbiter]
    circuits = tuple(circuit for circuit in CIRCUITS if circuit in arbiter.circuits)
    return ArbiterLogic(arbiter.title or "custom", RuleTable(map(_row_of, arbiter.rows)), circuits)


def find_arbiter(source: str | Path, folder: Path = Path()) -> "str | Arbiter":
    """Returns a shipped arbiter's name, or else loads the table in that file. Raises InputError."""
    source = name_or_file(source, SHIPPED_ARBITERS, folder)
    if source in SHIPPED_ARBITERS:
        return str(source)
    if not os.path.isfile(folder / source):
        if os.path.isfile(source):
            raise InputError(f"{str(source)!r:.200} is not beside the scenario; give its full path")
        raise InputError(
            f"{str(source)!r:.200} is neither a file nor one of {', '.join(SHIPPED_ARBITERS)}"
        )
    return load_toml(Arbiter, folder / source, {})
