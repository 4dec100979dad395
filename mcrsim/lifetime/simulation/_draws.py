"""Endless streams of random values.

They are drawn in blocks, because one call to numpy for each value would dominate a run.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import ndtri

from mcrsim.design import Distribution

Floats: TypeAlias = NDArray[np.float64]

Option = TypeVar("Option")

_BLOCK = 256
# How much `long_sample` stretches the underlying exponential. The downtime from two overlapping
# repairs grows as the square of the first, and an exponential time weighted by its square has a
# mean of 3.
_STRETCH = 3.0


def sample(rng: Generator, distribution: Distribution, count: int) -> Floats:
    """Draw `count` times with a mean of 1."""
    return _from_exponential(distribution, rng.standard_exponential(count))


def long_sample(rng: Generator, distribution: Distribution, count: int) -> tuple[Floats, Floats]:
    """Draw like `sample` but more often from the tail, and return the likelihood ratios too."""
    if distribution.family == "deterministic":
        return np.ones(count), np.ones(count)
    depths = rng.exponential(_STRETCH, count)
    return _from_exponential(distribution, depths), _STRETCH * np.exp(depths / _STRETCH - depths)


def _from_exponential(distribution: Distribution, depths: Floats) -> Floats:
    """Transform standard exponential variates into times from this distribution, with mean 1.

    Each result is the time that is exceeded with a chance of exp(-depth).
    """
    shape = distribution.shape
    match distribution.family:
        case "exponential":
            return depths
        case "deterministic":
            return np.ones_like(depths)
        case "lognormal":
            return np.exp(-shape * ndtri(np.exp(-depths)) - shape**2 / 2)
        case "weibull":
            return np.power(depths, 1 / shape) / math.gamma(1 + 1 / shape)


def mean_square(distribution: Distribution) -> float:
    """The second moment of a time with mean 1: 2 if exponential, and more for a heavier tail."""
    shape = distribution.shape
    match distribution.family:
        case "exponential":
            return 2.0
        case "deterministic":
            return 1.0
        case "lognormal":
            return math.exp(shape**2)
        case "weibull":
            return math.gamma(1 + 2 / shape) / math.gamma(1 + 1 / shape) ** 2


def times(rng: Generator, distribution: Distribution, mean: float = 1.0) -> Iterator[float]:
    while True:
        yield from (mean * sample(rng, distribution, _BLOCK)).tolist()


def remainders(rng: Generator, distribution: Distribution) -> Iterator[float]:
    """Residual lives: what is left of a life of mean 1 at a random moment of a long history.

    Such a moment picks a life with a chance in proportion to its length, and falls uniformly within
    it.
    """
    shape = distribution.shape
    while True:
        if distribution.family == "weibull":
            met = rng.gamma(1 + 1 / shape, size=_BLOCK) ** (1 / shape) / math.gamma(1 + 1 / shape)
        elif distribution.family == "exponential":
            met = rng.gamma(2, size=_BLOCK)
        else:
            met = sample(rng, distribution, _BLOCK) * mean_square(distribution)
        yield from (met * rng.random(_BLOCK)).tolist()


def exponential(rng: Generator, mean: float) -> Iterator[float]:
    while True:
        yield from rng.exponential(mean, _BLOCK).tolist()


def equally_likely(rng: Generator, options: Sequence[Option]) -> Iterator[Option]:
    while True:
        for index in rng.integers(len(options), size=_BLOCK).tolist():
            yield options[index]


def weighted(rng: Generator, weights: Mapping[Option, float]) -> Iterator[Option]:
    options, whole = list(weights), sum(weights.values())
    chances = [weight / whole for weight in weights.values()]
    while True:
        for index in rng.choice(len(options), size=_BLOCK, p=chances).tolist():
            yield options[index]
