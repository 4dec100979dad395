"""Ratio estimates from independent cycles, in constant memory."""

import math
from dataclasses import dataclass

from scipy.special import expit, logit, stdtrit

from mcrsim.lifetime.simulation._draws import Floats


@dataclass(frozen=True)
class Estimate:
    """A positive quantity, estimated from `samples` independent samples."""

    value: float
    standard_error: float
    samples: int
    is_share: bool = False  # it lies below 1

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
        """The interval with an independent error added, which alone spreads `centre` that far.

        On each side the two reaches add as the root of their squares, on the interval's own scale.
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


class Ratio:
    """Estimates E[x] / E[y] from independent pairs. With y = 1 that is the mean of x."""

    def __init__(self, *, is_share: bool = False) -> None:
        self.samples = 0
        self._is_share = is_share
        # Raw sums lose little here: the samples are waiting times, as spread out as they are large.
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

    def estimate(self) -> Estimate:
        """The ratio of the sums, with its standard error by the delta method. Needs two pairs."""
        ratio = self._x / self._y
        squared_residuals = self._xx - 2 * ratio * self._xy + ratio * ratio * self._yy
        variance_of_sum = max(squared_residuals, 0.0) * self.samples / (self.samples - 1)
        return Estimate(ratio, math.sqrt(variance_of_sum) / self._y, self.samples, self._is_share)
