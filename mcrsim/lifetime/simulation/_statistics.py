"""Turns simulated cycles into estimates with confidence intervals, in constant memory.

Every method of simulation adds its samples to an `Evidence`, which also says when to stop.
"""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit, stdtrit

from mcrsim.design import Upkeep
from mcrsim.lifetime.simulation._draws import Floats, mean_square
from mcrsim.lifetime.simulation._result import Method

_BINS_PER_DOUBLING = 64
# Bins are shifted by this share of their width, so that no edge is a round number, which a
# deterministic life may well be.
_OFFSET = 0.5
_SHARES_FAILED = (0.001, 0.005, *(step / 40 for step in range(1, 40)), 0.99, 0.995, 0.999)

CYCLES_TO_ESTIMATE = 100  # with fewer, a 99.9 % interval misses far more often than it claims
# If a run could stop sooner, it would tend to stop when its variance happened to be too low.
CYCLES_TO_STOP = 400


@dataclass(frozen=True)
class LifetimeEstimate:
    """A positive quantity, estimated from `samples` independent samples."""

    value: float
    standard_error: float
    samples: int
    is_share: bool = False  # a share lies between 0 and 1

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The two-sided confidence interval at `level`.

        It is Student's interval for the logarithm, or for the log-odds of a share. That keeps it
        among the possible values, and offsets most of the skew of waiting times, which would
        otherwise make a 99.9 % interval miss too often.
        """
        if not 0 < level < 1:
            raise ValueError(f"a confidence level lies between 0 and 1, not at {level}")
        quantile = float(stdtrit(self.samples - 1, (1 + level) / 2))
        reach = quantile * self.standard_error / self.value
        if not self.is_share:
            return self.value * math.exp(-reach), self.value * math.exp(reach)
        centre, reach = logit(self.value), reach / (1 - self.value)
        return float(expit(centre - reach)), float(expit(centre + reach))

    def widened_interval(
        self, level: float, low: float, centre: float, high: float
    ) -> tuple[float, float]:
        """The interval, with an independent error such as a campaign's sampling error added.

        That error alone would give the interval from `low` to `high` around `centre`. The two
        errors are combined in quadrature on each side, on the log or log-odds scale.
        """
        scale, unscale = (logit, expit) if self.is_share else (math.log, math.exp)
        own_low, own_high = self.interval(level)
        value = scale(self.value)
        below = math.hypot(value - scale(own_low), max(scale(centre) - scale(low), 0))
        above = math.hypot(scale(own_high) - value, max(scale(high) - scale(centre), 0))
        return float(unscale(value - below)), float(unscale(value + above))

    def relative_half_width(self, level: float = 0.95) -> float:
        """The longer side of the interval, as a fraction of the value."""
        low, high = self.interval(level)
        return max(self.value - low, high - self.value) / self.value


class RatioEstimator:
    """Estimates E[x] / E[y] from independent pairs. With y = 1 that is the mean of x."""

    def __init__(self, *, is_share: bool = False) -> None:
        self.samples = 0
        self._is_share = is_share
        # Raw sums of squares lose few digits here, because the samples are waiting times, whose
        # spread is about as large as their mean.
        self._x = self._y = self._xx = self._xy = self._yy = 0.0

    def add(self, x: float, y: float = 1.0) -> None:
        self.samples += 1
        self._x += x
        self._y += y
        self._xx += x * x
        self._xy += x * y
        self._yy += y * y

    def add_all(self, xs: Floats, ys: Floats) -> None:
        self.samples += len(xs)
        self._x += float(xs.sum())
        self._y += float(ys.sum())
        # Not dot products, whose rounding depends on the number of threads.
        self._xx += float((xs * xs).sum())
        self._xy += float((xs * ys).sum())
        self._yy += float((ys * ys).sum())

    def estimate(self) -> LifetimeEstimate:
        """The ratio of the sums, with its standard error by the delta method. Needs two pairs."""
        ratio = self._x / self._y
        squared_residuals = self._xx - 2 * ratio * self._xy + ratio * ratio * self._yy
        variance_of_sum = max(squared_residuals, 0.0) * self.samples / (self.samples - 1)
        return LifetimeEstimate(
            ratio, math.sqrt(variance_of_sum) / self._y, self.samples, self._is_share
        )


@dataclass(frozen=True)
class SurvivalSample:
    """The empirical survival curve: R(t) as the simulation measured it."""

    hours: tuple[float, ...]
    surviving: tuple[float, ...]  # the share of the samples with no outage by each of those hours
    samples: int

    def band(self, level: float) -> float:
        """The half-width of a band that holds the whole true curve with a chance of `level`.

        It comes from the Dvoretzky-Kiefer-Wolfowitz inequality, which holds for any distribution.
        """
        return math.sqrt(math.log(2 / (1 - level)) / (2 * self.samples))


class SurvivalCounts:
    """A histogram of the times to the first outage, with logarithmic bins."""

    def __init__(self) -> None:
        self.samples = 0
        self._counts: Counter[int] = Counter()  # by the number of the bin's upper edge

    def add_all(self, hours: Floats) -> None:
        edges = np.ceil(np.log2(np.maximum(hours, 1e-300)) * _BINS_PER_DOUBLING - _OFFSET)
        self._counts.update(edges.astype(int).tolist())
        self.samples += len(hours)

    def curve(self) -> SurvivalSample:
        """About 45 points, spread evenly over the fall of the curve. Needs at least one sample."""
        edges, counts = np.array(sorted(self._counts.items())).T
        failed = np.cumsum(counts) / self.samples
        chosen = np.unique(np.searchsorted(failed, _SHARES_FAILED))
        numbers = [int(edges[0]) - 1, *edges[chosen].tolist()]
        return SurvivalSample(
            tuple(2 ** ((number + _OFFSET) / _BINS_PER_DOUBLING) for number in numbers),
            (1.0, *(1 - failed[chosen]).tolist()),
            self.samples,
        )


@dataclass(frozen=True)
class LifetimeEstimates:
    """What a run found. The estimates are None if it saw too few outages."""

    mttf_h: LifetimeEstimate | None  # from a new machine to the first loss of service
    unavailability: LifetimeEstimate | None
    precision_reached: bool
    simulated_h: float
    outages: int
    survival: SurvivalSample | None = None
    method: Method = "simpy"
    failures: int = 0  # a measure of work: how many board failures or faults were simulated


class FigureEstimator:
    """Estimates one figure as a ratio, and tracks how near it is to the wanted precision."""

    def __init__(self, precision: float, tail_factor: float, *, is_share: bool = False) -> None:
        self.ratio = RatioEstimator(is_share=is_share)
        self.outages = 0  # in its samples, since a sample without an outage says little
        self._precision = precision
        self._tail_factor = tail_factor

    def add_all(self, xs: Floats, ys: Floats, outages: int) -> None:
        self.ratio.add_all(xs, ys)
        self.outages += outages

    def estimate(self) -> LifetimeEstimate | None:
        few = self.outages < CYCLES_TO_ESTIMATE * self._tail_factor
        if few or self.ratio.samples < CYCLES_TO_ESTIMATE:
            return None
        # Samples that are all alike may hide a rare kind of cycle, so the error allows for one
        # sample that differs completely.
        seen = self.ratio.estimate()
        unseen = min(seen.value, 1 - seen.value) if seen.is_share else seen.value
        return replace(seen, standard_error=math.hypot(seen.standard_error, unseen / seen.samples))

    def gathered(self) -> float:
        """The share of the needed samples that is in hand. An interval narrows as their root."""
        so_far = self.estimate()
        if so_far is None:
            return 0.0
        enough = self.outages / (CYCLES_TO_STOP * self._tail_factor)
        return min(enough, (self._precision / so_far.relative_half_width()) ** 2)


class Evidence:
    """All that a run has seen so far, whatever its method, and whether that is enough."""

    def __init__(self, precision: float, upkeep: Upkeep) -> None:
        self._precision = precision
        # The heavier a tail, the more samples it takes before their variance can be trusted.
        variance = max(mean_square(upkeep.failure), mean_square(upkeep.repair)) - 1
        self._tail_factor = max(variance, 1.0) ** 2
        # A cycle's length and its downtime each add their relative variance to the ratio's.
        for_precision = (1 + max(variance, 1.0)) * (1.96 / precision) ** 2
        self.cycles_expected = max(CYCLES_TO_STOP * self._tail_factor, for_precision)
        self._survival = SurvivalCounts()
        self.simulated_h = 0.0
        self.outages = 0
        self.failures = 0
        self.start("simpy")

    def start(self, method: Method) -> None:
        """Discard the samples of both figures, but keep the survival curve and the work done."""
        self._method = method
        self.mttf = FigureEstimator(self._precision, self._tail_factor)
        self.unavailability = FigureEstimator(self._precision, self._tail_factor, is_share=True)

    def add_first_outages(self, hours: Floats) -> None:
        self.mttf.add_all(hours, np.ones_like(hours), len(hours))
        self._survival.add_all(hours)

    def add_cycles(self, hours_to_outage: Floats, hours_down: Floats, hours: Floats) -> None:
        self.add_first_outages(hours_to_outage)
        self.unavailability.add_all(hours_down, hours, len(hours))

    def gathered(self) -> float:
        return min(self.mttf.gathered(), self.unavailability.gathered())

    def estimates(self) -> LifetimeEstimates:
        has_curve = self._survival.samples >= CYCLES_TO_ESTIMATE
        return LifetimeEstimates(
            mttf_h=self.mttf.estimate(),
            unavailability=self.unavailability.estimate(),
            precision_reached=self.gathered() >= 1,
            simulated_h=self.simulated_h,
            outages=self.outages,
            survival=self._survival.curve() if has_curve else None,
            method=self._method,
            failures=self.failures,
        )
