"""The `[lifetime]` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from mcrsim.design import (
    DAYS_PER_WEEK,
    EXPONENTIAL,
    HOURS_PER_DAY,
    Distribution,
    Family,
    Maintenance,
    Upkeep,
)
from mcrsim.files import HOUR, PlacedError, Seconds, Section, Several, time_between

# Limits on the lengths of the two lists, since every pair of a policy and a coverage is simulated.
# They exceed the number of different values.
MOST_POLICIES, MOST_COVERAGES = 20, 4

# The allowed range of each shape. With heavier tails, the confidence intervals would miss more
# often than they claim.
_SHAPES = {"weibull": (0.5, 20), "lognormal": (0.05, 1.5)}

_POLICIES_OF_KEY = {
    "technicians": ("technicians", "shifts"),
    "shift": ("shifts",),
    "workdays": ("shifts",),
    "overtime": ("shifts",),
}

_Time = Annotated[Seconds, time_between(1, 8760 * HOUR)]


class LifetimeSection(Section):
    maintenance: Several[Maintenance] = Field(
        default=("thesis",), min_length=1, max_length=MOST_POLICIES
    )
    coverage: Several[Literal["ideal", "measured"]] = Field(
        default=("ideal",), min_length=1, max_length=MOST_COVERAGES
    )
    mttr: _Time = 12 * HOUR
    notice: _Time = 4 * HOUR
    precision: float = Field(default=0.02, ge=0.001, le=0.5)
    shortcuts: bool = True

    technicians: int = Field(default=Upkeep.technicians, ge=1, le=1000)
    shift: Annotated[Seconds, time_between(HOUR, HOURS_PER_DAY * HOUR)] = Upkeep.shift_h * HOUR
    workdays: int = Field(default=Upkeep.workdays, ge=1, le=DAYS_PER_WEEK)
    overtime: bool = Upkeep.overtime
    spares: int = Field(default=Upkeep.spares, ge=0, le=100)
    swap: _Time = Upkeep.swap_h * HOUR
    restock: _Time = Upkeep.restock_h * HOUR
    failure_distribution: Family = "exponential"
    failure_shape: float | None = None
    repair_distribution: Family = "exponential"
    repair_shape: float | None = None

    @property
    def upkeep(self) -> Upkeep:
        return Upkeep(
            failure=_distribution("failure", self.failure_distribution, self.failure_shape),
            repair=_distribution("repair", self.repair_distribution, self.repair_shape),
            technicians=self.technicians,
            shift_h=self.shift / HOUR,
            workdays=self.workdays,
            overtime=self.overtime,
            spares=self.spares,
            swap_h=self.swap / HOUR,
            restock_h=self.restock / HOUR,
        )

    @model_validator(mode="after")
    def _refuse_keys_without_effect(self) -> Self:
        given = self.model_fields_set
        for key, policies in _POLICIES_OF_KEY.items():
            if key in given and set(policies).isdisjoint(self.maintenance):
                names = " or ".join(map(repr, policies))
                raise PlacedError((key,), f"has no effect unless maintenance includes {names}")
        for key in "swap", "restock":
            if key in given and "spares" not in given:
                raise PlacedError((key,), "has no effect without spares")
        return self

    @model_validator(mode="after")
    def _refuse_what_has_no_meaning(self) -> Self:
        upkeep = self.upkeep
        beyond_the_thesis = {
            "failure_distribution": upkeep.failure != EXPONENTIAL,
            "repair_distribution": upkeep.repair != EXPONENTIAL,
            "spares": upkeep.spares > 0,
        }
        for key, is_used in beyond_the_thesis.items():
            if is_used and "thesis" in self.maintenance:
                raise PlacedError(
                    (key,),
                    "does not fit maintenance 'thesis', a chain with exponential times and no "
                    "stock; choose another, such as 'one-technician'",
                )
        if upkeep.failure != EXPONENTIAL and "measured" in self.coverage:
            raise PlacedError(
                ("failure_distribution",),
                "must be 'exponential' with measured coverage, whose faults come at a steady rate",
            )
        if upkeep.failure.family == upkeep.repair.family == "deterministic":
            raise PlacedError(
                ("repair_distribution",),
                "must not be 'deterministic' when failures are too, as nothing would be random",
            )
        return self


def _distribution(time: str, family: Family, shape: float | None) -> Distribution:
    place = (f"{time}_shape",)
    if family not in _SHAPES:
        if shape is not None:
            cause = f"has no effect unless {time}_distribution is 'weibull' or 'lognormal'"
            raise PlacedError(place, cause)
        return Distribution(family)
    least, most = _SHAPES[family]
    if shape is None:
        cause = f"{family!r} needs a {time}_shape, from {least} to {most}"
        raise PlacedError((f"{time}_distribution",), cause)
    if not least <= shape <= most:
        raise PlacedError(place, f"must be from {least} to {most} for {family!r}")
    return EXPONENTIAL if (family, shape) == ("weibull", 1) else Distribution(family, shape)
