"""The `[lifetime]` table."""

from typing import Annotated, Literal

from pydantic import Field

from mcrsim.scenario._design import Maintenance
from mcrsim.scenario._section import Section, Several, between
from mcrsim.scenario._units import HOUR, Seconds


class LifetimeSection(Section):
    maintenance: Several[Maintenance] = Field(default=("thesis",), min_length=1)
    coverage: Several[Literal["ideal", "measured"]] = Field(default=("ideal",), min_length=1)
    mttr: Annotated[Seconds, between(1, 8760 * HOUR)] = 12 * HOUR
    notice: Annotated[Seconds, between(1, 8760 * HOUR)] = 4 * HOUR
    precision: float = Field(default=0.02, ge=0.001, le=0.5)
