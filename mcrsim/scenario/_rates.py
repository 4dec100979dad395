"""The `[rates]` table, and the rates that it leads to."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from mcrsim.design import (
    Factor,
    PartsCounter,
    PartsList,
    find_parts_list,
    printed_rates,
    thesis_list,
)
from mcrsim.files import PlacedError, Section, name_or_file, place_and_cause
from mcrsim.scenario._machine_table import MachineSection

LEAST_RATE, MOST_RATE = 1e-6, 1e6

_Rate = Annotated[float, Field(ge=0, le=MOST_RATE)]


class RatesSection(Section):
    supervisor: _Rate | None = None
    port: _Rate | None = None
    arbiter: _Rate | None = None
    switch: _Rate | None = None
    parts_list: Literal["thesis"] | PartsList | None = None
    environment: Factor | None = None

    @property
    def counter(self) -> PartsCounter:
        """Counts the scenario's parts list, or else the thesis's."""
        given = self.parts_list
        return PartsCounter(
            given if isinstance(given, PartsList) else thesis_list(), self.environment
        )

    @field_validator("supervisor", "port", "arbiter", "switch")
    @classmethod
    def _refuse_the_vanishing(cls, rate: float | None) -> float | None:
        if rate and rate < LEAST_RATE:
            raise ValueError(f"must be 0, or at least {LEAST_RATE} failures per million hours")
        return rate

    @field_validator("parts_list", mode="before")
    @classmethod
    def _read_list(cls, value: object, info: ValidationInfo) -> object:
        """A file is read now, so that the scenario is whole wherever it is stored or sent."""
        folder = Path(info.context["folder"] if info.context else ".")
        if isinstance(value, str):
            value = name_or_file(value, ["thesis"], folder)
        if value is None or value == "thesis" or isinstance(value, PartsList):
            return value
        if isinstance(value, str | Path):
            return find_parts_list(value, folder)
        if not isinstance(value, dict):
            raise ValueError(f"must be 'thesis', a file or a table, not {value!r:.60}")
        try:
            return PartsList.model_validate(value)
        except ValidationError as error:
            raise PlacedError(*place_and_cause(error)) from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.environment is not None and self.parts_list is None:
            raise PlacedError(("environment",), 'needs a parts list, as in parts_list = "thesis"')
        return self

    @model_serializer(mode="wrap")
    def _without_unused_list(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A campaign's fingerprint hashes this, and one stored without these keys must resume."""
        unused = () if self.parts_list else ("parts_list", "environment")
        return {key: value for key, value in dump(self).items() if key not in unused}


def board_rates(machine: MachineSection, rates: RatesSection) -> dict[str, float]:
    """Failures per million hours of one board of each kind that the machine has."""
    description = machine.description
    usual = (
        rates.counter.board_rates(description) if rates.parts_list else printed_rates(description)
    )
    given = {board: vars(rates).get(board) for board in usual}
    return {board: usual[board] if rate is None else rate for board, rate in given.items()}


def check_rates(machine: MachineSection, rates: RatesSection) -> None:
    """Raises PlacedError."""
    found = board_rates(machine, rates)
    if not any(found.values()):
        raise PlacedError(("rates",), "are all 0, so this machine would never fail")
    for board, rate in found.items():
        if rate and not LEAST_RATE <= rate <= MOST_RATE:
            raise PlacedError(
                ("rates", "parts_list"),
                f"gives the {board} {rate:g} failures per million hours, "
                f"but a board needs 0, or from {LEAST_RATE:g} to {MOST_RATE:g}",
            )
