"""The distributions of lives and repair times, in the forms that the predictions need."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import integrate, special

from mcrsim.design import Distribution
from mcrsim.solvers import Vector

_NORMAL_SCORES = np.linspace(-8, 8, 801)  # beyond them lies a chance of 1e-15


def log_survival(distribution: Distribution, times: Any) -> Vector:
    """The logarithm of the chance that a time of mean 1 exceeds each of these."""
    shape, times = distribution.shape, np.asarray(times, dtype=float)
    with np.errstate(divide="ignore", over="ignore"):
        match distribution.family:
            case "exponential":
                logs = -times
            case "deterministic":
                logs = np.log(times < 1, dtype=float)
            case "lognormal":
                logs = special.log_ndtr(-np.log(times) / shape - shape / 2)
            case "weibull":
                logs = -((times * math.gamma(1 + 1 / shape)) ** shape)
    return np.asarray(logs)


def quadrature(distribution: Distribution) -> tuple[Vector, Vector]:
    """Times of mean 1 and their weights, to average a smooth function over the distribution."""
    shape, scores = distribution.shape, _NORMAL_SCORES
    if distribution.family == "deterministic":
        return np.ones(1), np.ones(1)
    if distribution.family == "lognormal":
        times = np.exp(shape * scores - shape**2 / 2)
    else:
        times = (-special.log_ndtr(-scores)) ** (1 / shape) / math.gamma(1 + 1 / shape)
    weights = np.exp(-(scores**2) / 2)
    return times, weights / weights.sum()


def series_reliability(life: Distribution, rates: Sequence[float], hours: Any) -> Vector:
    """The chance that none of some new boards has failed by each of these hours."""
    return np.exp(sum(log_survival(life, np.multiply(hours, rate)) for rate in rates if rate))


def series_mttf(life: Distribution, rates: Sequence[float]) -> float:
    """The mean time to the first failure among some new boards."""
    shortest = 1 / max(rates)
    if life.family == "deterministic":
        return shortest

    def along_the_logarithm(log_time: float) -> float:
        hours = shortest * math.exp(log_time)
        return hours * float(series_reliability(life, rates, hours))

    breaks = [-10, -3, -1, -0.3, 0, 0.3, 1, 3]
    return integrate.quad(along_the_logarithm, -40, 20, points=breaks, epsabs=0, limit=200)[0]
