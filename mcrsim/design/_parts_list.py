"""A parts list: what is on each board, and how often it fails by MIL-HDBK-217C."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from mcrsim.boards import BoardSpec, ChipRow
from mcrsim.design._description import Description, PartsTable
from mcrsim.files import (
    Named,
    PlacedError,
    Section,
    Several,
    load_toml,
    lower_keys,
    shipped_folder,
    suggest,
)

MOST_ROWS = 500  # on one board
MOST_TYPES = 5000

PARTS_TABLES: tuple[PartsTable, ...] = get_args(PartsTable)

Factor = Annotated[float, Field(ge=0, le=1e4)]
_NEEDED = ("quality", "temperature", "c1", "c2", "c3")


class Factors(Section):
    quality: Factor | None = None
    environment: Factor | None = None
    temperature: Factor | None = None
    programming: Factor | None = None
    c1: Factor | None = None
    c2: Factor | None = None
    c3: Factor | None = None
    ceramic_quality: Factor | None = None
    ceramic_temperature: Factor | None = None
    rate: Factor | None = None  # in place of the formula

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.rate is not None and self.c1 is not None:
            raise PlacedError(("rate",), "replaces the formula, so give either it or c1")
        return self

    def given(self) -> dict[str, float]:
        return {
            key: value for key in Factors.model_fields if (value := vars(self)[key]) is not None
        }


class Part(Factors):
    part: str = Field(min_length=1, max_length=60)
    quantity: int = Field(default=1, ge=0, le=1000)
    only: Literal["simplex", "redundant"] | None = None

    @field_validator("part")
    @classmethod
    def _refuse_control_characters(cls, name: str) -> str:
        if not name.isprintable():
            raise ValueError(f"must be plain text, not {name!r}")
        return name


class PartsList(Section):
    """What a list leaves out, be it a board or a part's factors, is as in the thesis."""

    format: Literal[1] = 1
    environment: Factor = 2.5
    boards: dict[PartsTable, Annotated[Several[Part], Field(max_length=MOST_ROWS)]] = Field(
        default_factory=dict
    )
    factors: Named[Factors] = Field(default_factory=dict)

    @field_validator("boards", mode="before")
    @classmethod
    def _refuse_unknown_boards(cls, boards: object) -> object:
        if not isinstance(boards, dict):
            return boards
        boards = lower_keys(boards)
        for name in boards:
            if name not in PARTS_TABLES:
                raise PlacedError((name,), f"unknown board; {suggest(name, PARTS_TABLES)}")
        return boards

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.factors) > MOST_TYPES:
            raise PlacedError(("factors",), f"has more than the limit of {MOST_TYPES:,} entries")
        for name, factors in self.factors.items():
            _check_complete(factors.given(), ("factors", name), "is missing")
        for board, parts in self.boards.items():
            for index, part in enumerate(parts):
                cause = f"is missing, and {part.part!r} is not a part whose factors are known"
                _check_complete(self.factors_of(part), ("boards", board, index), cause)
        return self

    def on(self, board: PartsTable) -> tuple[Part, ...]:
        return (self if board in self.boards else thesis_list()).boards[board]

    def factors_of(self, part: Part) -> dict[str, float]:
        """The row's factors, with those of its type as defaults."""
        own = part.given()
        if "rate" in own:
            return {"rate": own["rate"]}
        usual = self._of_type(part.part)
        if usual is None and not all(key in own for key in _NEEDED):
            usual = thesis_list()._of_type(part.part)
        if usual and usual.rate is not None and "c1" not in own:
            return {"rate": usual.rate}
        factors = {"environment": self.environment, **(usual.given() if usual else {}), **own}
        factors.pop("rate", None)
        return factors

    def _of_type(self, name: str) -> Factors | None:
        return self.factors.get(name) or self._by_lower_case.get(name.lower())

    @cached_property
    def _by_lower_case(self) -> dict[str, Factors]:
        """Of two names that differ only in case, the first counts."""
        return {name.lower(): factors for name, factors in reversed(self.factors.items())}


def _check_complete(factors: Mapping[str, float], place: tuple[str | int, ...], cause: str) -> None:
    for key in () if "rate" in factors else _NEEDED:
        if key not in factors:
            raise PlacedError((*place, key), f"{cause}; give {', '.join(_NEEDED)}, or else a rate")


def thesis_file() -> Path:
    return shipped_folder("scenarios") / "parts" / "thesis.toml"


@cache
def thesis_list() -> PartsList:
    return load_toml(PartsList, thesis_file(), {})


@dataclass(frozen=True)
class PartsCounter:
    """Gives the rates of a list, in failures per million hours."""

    parts: PartsList
    environment: float | None = None  # in place of all that the list gives

    def rate(self, part: Part, ceramic: bool) -> float:
        """The failure rate of one such part. The learning and voltage factors are 1."""
        factors = self.parts.factors_of(part)
        if "rate" in factors:
            return factors["rate"]
        quality, temperature = (
            factors.get(f"ceramic_{key}" if ceramic else key, factors[key])
            for key in ("quality", "temperature")
        )
        environment = factors["environment"] if self.environment is None else self.environment
        die = factors["c1"] * temperature * factors.get("programming", 1)
        return quality * (die + (factors["c2"] + factors["c3"]) * environment)

    def board_rates(self, description: Description) -> dict[str, float]:
        """The rate of one board of each kind that the machine has, by the keys of `[rates]`."""
        return {
            kind: sum(part.quantity * self.rate(part, description.ceramic) for part in parts)
            for kind, parts in self.fitted(description).items()
        }

    def fitted(self, description: Description) -> dict[str, list[Part]]:
        """The parts of one board of each kind that the machine has."""
        return {
            group.kind: self._on(description.board(group.members[0]))
            for group in description.groups
        }

    def _on(self, board: BoardSpec) -> list[Part]:
        architecture = "redundant" if board.redundant else "simplex"
        tables = [each for name in board.kind.parts(board) for each in PARTS_TABLES if each == name]
        listed = [row for table in tables for row in self.parts.on(table)]
        listed = [row for row in listed if row.only in (None, architecture)]
        return listed + [self._as_part(row, listed) for _, row in board.extra_chips]

    def _as_part(self, chips: ChipRow, on_board: list[Part]) -> Part:
        """An added chip takes the factors of the list's first row of its type, own board first."""
        rows = [*on_board, *(row for table in PARTS_TABLES for row in self.parts.on(table))]
        factors: dict[str, Any] = {"rate": chips.rate}
        for name in filter(None, (chips.rated_as, chips.chip)):  # its own name has the last word
            like = next((row for row in rows if row.part.lower() == name.lower()), None)
            if like or self.parts._of_type(name) or thesis_list()._of_type(name):
                factors = self.parts.factors_of(like or Part(part=name))
        return Part(part=chips.chip, quantity=chips.quantity, **factors)
