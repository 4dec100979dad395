"""R(t) and A(t) of the MCR at one time. Plain data, so that importing it is cheap."""

from dataclasses import dataclass

from mcrsim.design import Maintenance


@dataclass(frozen=True)
class CurvePoint:
    """For a machine that was new at hour 0, if every fault is handled."""

    maintenance: Maintenance
    time_h: float
    reliability: float  # the chance of no outage so far
    availability: float  # the chance of service at this moment
    unavailability: float  # 1 - availability, with all its digits
    approximations: dict[str, str]  # for "reliability" or "availability", if it is not exact
