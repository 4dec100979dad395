"""The results of predictions and of an `[analysis]`. Plain data, so importing it is cheap.

Rates are failures per million hours.
"""

from dataclasses import dataclass
from typing import Any

from mcrsim.design import Maintenance


@dataclass(frozen=True)
class PartRate:
    board: str
    part: str
    quantity: int
    only: str | None  # the architecture that has it, unless both do
    commercial: float  # of one such part
    ceramic: float


@dataclass(frozen=True)
class Total:
    board: str
    only: str | None  # the architecture that it holds for, unless it holds for both
    commercial: float
    ceramic: float


@dataclass(frozen=True)
class PartsCount:
    parts: tuple[PartRate, ...]
    boards: tuple[Total, ...]  # as the parts list groups them
    modules: tuple[Total, ...]  # by the keys of [rates], with four ports and the thesis's arbiter


@dataclass(frozen=True)
class BoardShare:
    board: str
    rate: float  # of one such board
    share: float  # of the downtime, for all such boards together
    sensitivity: float  # the downtime's rise in per cent, for a rise of 1 % in that rate


@dataclass(frozen=True)
class PartShare:
    board: str
    part: str
    quantity: int  # on one such board
    share: float


@dataclass(frozen=True)
class Ranking:
    """The shares of the downtime, largest first. The boards' add up to 1, as do the parts'."""

    maintenance: str
    unavailability: float
    approximation: str | None  # what the unavailability assumes, if it is not exact
    boards: tuple[BoardShare, ...]
    parts: tuple[PartShare, ...]


@dataclass(frozen=True)
class Moment:
    """The figures at one time, for a machine that started with every board good."""

    hours: float
    reliability: float
    unavailability: float
    safety: float


@dataclass(frozen=True)
class DesignFigures:
    """The figures of one `[[analysis.design]]` under one maintenance policy."""

    title: str
    settings: dict[str, Any]
    maintenance: str
    cost: float | None
    mttf_h: float
    mttr_h: float  # the mean length of an outage, which need not be that of a repair
    mtbf_h: float  # from the start of one outage to that of the next, in the long run
    unavailability: float
    mission_time_h: float
    at: tuple[Moment, ...]
    curve: tuple[Moment, ...]  # at times that are spaced for plotting
    ranking: Ranking
    approximations: dict[str, str]  # what each figure assumes, if it is not exact


@dataclass(frozen=True)
class Analysis:
    mission_reliability: float
    safety_coverage: float
    parts_count: PartsCount
    designs: tuple[DesignFigures, ...]


@dataclass(frozen=True)
class CurvePoint:
    """R(t) and A(t) at one time, for a machine that was new at hour 0, with ideal coverage."""

    maintenance: Maintenance
    time_h: float
    reliability: float  # the chance of no outage so far
    availability: float  # the chance of service at this moment
    unavailability: float  # 1 - availability, with all its digits
    approximations: dict[str, str]  # for "reliability" or "availability", if it is not exact


@dataclass(frozen=True)
class Prediction:
    """What the Markov chain says of one machine under one maintenance policy."""

    maintenance: Maintenance
    mttf_h: float  # from all boards good to the first loss of service; infinite if none can come
    unavailability: float  # the long-run share of time without service


@dataclass(frozen=True)
class ApproximatePrediction(Prediction):
    """A prediction in which at least one figure has no exact solution."""

    approximations: dict[str, str]  # for "mttf_h", "unavailability" or both: what it assumes
