"""The `[machine]` table."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from mcrsim.boards import TEST_PERIOD_STEP
from mcrsim.design import MOST_SLOTS, Description, describe
from mcrsim.files import PlacedError, Seconds, Section, place_and_cause, time_between
from mcrsim.scenario._arbiter_table import Arbiter, find_arbiter, logic_of
from mcrsim.scenario._script import Fault

_KIND_LOST = {"one-supervisor": "supervisor", "spare-in-use": "port"}  # by the condition


class MachineSection(Section):
    architecture: Literal["redundant", "simplex"] = "redundant"
    ports: int = Field(default=4, ge=1, le=MOST_SLOTS)
    parts: Literal["commercial", "ceramic"] = "commercial"
    arbiter: Literal["thesis", "hardened"] | Arbiter = "thesis"
    memory: Literal["plain", "parity", "hamming"] = "plain"
    condition: Literal["healthy", "one-supervisor", "spare-in-use"] = "healthy"
    diagnosis_wait: Annotated[Seconds, time_between(0.001, 10)] = 0.5
    test_period: Annotated[Seconds, time_between(TEST_PERIOD_STEP, 51)] = 5.0
    shortcuts: bool = True

    @property
    def redundant(self) -> bool:
        return self.architecture == "redundant"

    @property
    def description(self) -> Description:
        options = (self.memory, *logic_of(self.arbiter).circuits)
        return describe(self.redundant, self.ports, options, self.parts == "ceramic")

    @field_validator("arbiter", mode="before")
    @classmethod
    def _read_arbiter(cls, value: object, info: ValidationInfo) -> object:
        """A file is read now, so that the scenario is whole wherever it is stored or sent."""
        if isinstance(value, dict):
            try:
                return Arbiter.model_validate(value)
            except ValidationError as error:
                raise PlacedError(*place_and_cause(error)) from None
        if isinstance(value, Arbiter):
            return value
        if not isinstance(value, str | Path):
            raise ValueError(f"must be a name, a file or a table, not {value!r:.60}")
        folder = Path(info.context["folder"] if info.context else ".")
        return find_arbiter(value, folder)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.redundant and self.ports == MOST_SLOTS:
            raise PlacedError(("ports",), "must be at most 6, as the spare takes the seventh slot")
        if self.condition != "healthy" and not self.redundant:
            raise PlacedError(("condition",), "must be 'healthy', as there are no spares")
        if self.arbiter != "thesis" and not self.redundant:
            raise PlacedError(("arbiter",), "must be left out, as the simplex machine has none")
        steps = self.test_period / TEST_PERIOD_STEP
        if abs(steps - round(steps)) > 1e-6:
            raise PlacedError(("test_period",), f"must be a multiple of {TEST_PERIOD_STEP} s")
        return self


def preset_fault(machine: MachineSection) -> Fault | None:
    """The fault that a machine has from the start, if its condition is not healthy."""
    if machine.condition not in _KIND_LOST:
        return None
    board = machine.description.named(_KIND_LOST[machine.condition])[0]
    return Fault(site=f"{board}.cpu", kind="dead")
