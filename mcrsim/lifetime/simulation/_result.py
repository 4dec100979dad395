"""The results of a lifetime check. Plain data, so that importing them is cheap."""

from dataclasses import dataclass
from typing import Literal

from mcrsim.design import Maintenance

Method = Literal["simpy", "batched", "importance-sampling"]

# The warning that goes with every verdict under measured coverage
MEASURED_COVERAGE_CAVEAT = (
    "With measured coverage, agreement checks only the solver: the simulation and the prediction "
    "share one table of what each fault does, and would agree even if that table were wrong."
)


@dataclass(frozen=True)
class Comparison:
    """One figure, simulated and predicted. `low` and `high` bound its 95 % interval.

    The simulated values are None when the run saw too little to estimate them. With measured
    coverage the interval includes the campaign's sampling error, and may then stand alone. An MTTF
    with no finite prediction or upper bound has None there.
    """

    measured: float | None
    low: float | None
    high: float | None
    predicted: float | None
    approximation: str | None = None  # what the prediction assumes, if it is not exact
    agrees: bool | None = None  # None without an estimate, or without an exact prediction


@dataclass(frozen=True)
class Survival:
    """R(t), the chance that a new machine has had no outage, simulated and predicted."""

    hours: tuple[float, ...]
    measured: tuple[float, ...]
    predicted: tuple[float, ...]
    samples: int
    largest_gap: float  # between the two curves
    # With a chance of `level`, the true curve is within this of `measured` at all hours.
    band: float
    level: float
    approximation: str | None
    agrees: bool | None  # `predicted` stays within the band; None if it is an approximation


@dataclass(frozen=True)
class LifetimeResult:
    """Simulation against prediction, for one maintenance policy."""

    maintenance: Maintenance
    coverage: str  # "ideal": every fault is assumed handled; "measured": as a campaign found
    agrees: bool | None  # all checks together, at 99.9 %; None if a figure has no verdict
    mttf_h: Comparison
    unavailability: Comparison
    precision_reached: bool  # False if the run stopped at its work limit, or could see no outage
    simulated_h: float
    outages: int
    method: Method = "simpy"
    # None if there were too few outages, not counting those forced by importance sampling.
    survival: Survival | None = None
    # The mean time to the first outage or wrong frame. It is None with ideal coverage, which allows
    # no wrong frame.
    mttf_with_wrong_frames_h: Comparison | None = None
    caveat: str | None = None  # what `agrees` does not show
