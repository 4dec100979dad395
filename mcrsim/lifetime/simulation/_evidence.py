"""What a run has seen so far, whatever its method, and whether that is enough."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcrsim.design import Upkeep
from mcrsim.lifetime.simulation._draws import Floats, mean_square
from mcrsim.lifetime.simulation._result import Method
from mcrsim.lifetime.simulation._statistics import Estimate, Ratio
from mcrsim.lifetime.simulation._survival import SurvivalCounts, SurvivalSample

CYCLES_TO_ESTIMATE = 100  # with fewer, a 99.9 % interval misses far more often than it claims
CYCLES_TO_STOP = 400  # a run that may stop sooner tends to stop on a variance that is too low


@dataclass(frozen=True)
class Measurement:
    """What a run found. The estimates are None if it saw too few outages."""

    mttf_h: Estimate | None  # from a new machine to the first loss of service
    unavailability: Estimate | None
    precision_reached: bool
    simulated_h: float
    outages: int
    survival: SurvivalSample | None = None
    method: Method = "simpy"
    failures: int = 0  # the work done: board failures, or faults, that were simulated


class Figure:
    """A ratio, and how much of what its precision needs is in hand."""

    def __init__(self, precision: float, caution: float, *, is_share: bool = False) -> None:
        self.ratio = Ratio(is_share=is_share)
        self.outages = 0  # among its samples; those that hold none say little
        self._precision = precision
        self._caution = caution

    def add_all(self, xs: Floats, ys: Floats, outages: int) -> None:
        self.ratio.add_all(xs, ys)
        self.outages += outages

    def estimate(self) -> Estimate | None:
        few = self.outages < CYCLES_TO_ESTIMATE * self._caution
        if few or self.ratio.samples < CYCLES_TO_ESTIMATE:
            return None
        # Samples that are all alike may hide a rare sort, so allow for one that differs wholly.
        seen = self.ratio.estimate()
        unseen = min(seen.value, 1 - seen.value) if seen.is_share else seen.value
        return replace(seen, standard_error=math.hypot(seen.standard_error, unseen / seen.samples))

    def gathered(self) -> float:
        """The samples so far over those needed, given that an interval narrows as their root."""
        so_far = self.estimate()
        if so_far is None:
            return 0.0
        enough = self.outages / (CYCLES_TO_STOP * self._caution)
        return min(enough, (self._precision / so_far.relative_half_width()) ** 2)


class Evidence:
    def __init__(self, precision: float, upkeep: Upkeep) -> None:
        self._precision = precision
        # The heavier a tail, the more samples it takes before their variance can be trusted.
        variance = max(mean_square(upkeep.failure), mean_square(upkeep.repair)) - 1
        self._caution = max(variance, 1.0) ** 2
        # A cycle's length and its downtime each add their relative variance to the ratio's.
        for_precision = (1 + max(variance, 1.0)) * (1.96 / precision) ** 2
        self.cycles_expected = max(CYCLES_TO_STOP * self._caution, for_precision)
        self._survival = SurvivalCounts()
        self.simulated_h = 0.0
        self.outages = 0
        self.failures = 0
        self.start("simpy")

    def start(self, method: Method) -> None:
        """Begin both figures afresh. The survival curve and the counts of work stay."""
        self._method = method
        self.mttf = Figure(self._precision, self._caution)
        self.unavailability = Figure(self._precision, self._caution, is_share=True)

    def add_first_outages(self, hours: Floats) -> None:
        self.mttf.add_all(hours, np.ones_like(hours), len(hours))
        self._survival.add_all(hours)

    def add_cycles(self, hours_to_outage: Floats, hours_down: Floats, hours: Floats) -> None:
        self.add_first_outages(hours_to_outage)
        self.unavailability.add_all(hours_down, hours, len(hours))

    def gathered(self) -> float:
        return min(self.mttf.gathered(), self.unavailability.gathered())

    def measurement(self) -> Measurement:
        has_curve = self._survival.samples >= CYCLES_TO_ESTIMATE
        return Measurement(
            mttf_h=self.mttf.estimate(),
            unavailability=self.unavailability.estimate(),
            precision_reached=self.gathered() >= 1,
            simulated_h=self.simulated_h,
            outages=self.outages,
            survival=self._survival.curve() if has_curve else None,
            method=self._method,
            failures=self.failures,
        )
