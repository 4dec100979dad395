"""The types and helpers of the solvers that work on a sparse matrix of rates."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mcrsim._errors import InputError
from mcrsim.solvers._markov import Chain, State

Vector: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
RateMatrix: TypeAlias = "csr_array[np.float64]"
"""`rates[source, target]` is positive or absent, and the diagonal is empty."""

# Probabilities below this are too near underflow to keep their relative accuracy.
UNDERFLOW = 1e-250


class NotConvergedError(InputError):
    """A solver could not reach its accuracy within its limit on work, and gives no figure."""


def from_edges(sources: Indices, targets: Indices, values: Vector, size: int) -> RateMatrix:
    """Build a matrix. Rates between the same two states add up; loops and zeros are dropped."""
    kept = (sources != targets) & (values > 0)
    pairs = sources[kept].astype(np.int32), targets[kept].astype(np.int32)
    return csr_array((values[kept], pairs), shape=(size, size))


def edges(rates: RateMatrix) -> tuple[Indices, Indices, Vector]:
    """The source, target and rate of each transition."""
    sources = np.repeat(np.arange(rates.shape[0]), np.diff(rates.indptr))
    return sources, rates.indices.astype(np.intp), rates.data


def exit_rates(rates: RateMatrix) -> Vector:
    return np.asarray(rates.sum(axis=1), dtype=np.float64)


def point_mass(state: int, size: int) -> Vector:
    """The distribution that gives this state a probability of 1."""
    vector = np.zeros(size)
    vector[state] = 1
    return vector


def rate_matrix(chain: Chain[State]) -> RateMatrix:
    """The chain's rates as a matrix, with the states numbered in the chain's order."""
    number = {state: index for index, state in enumerate(chain)}
    rates = np.array([rate for row in chain.values() for rate in row.values()], dtype=np.float64)
    targets = np.array([number[target] for row in chain.values() for target in row], np.int32)
    ends = np.cumsum([0, *map(len, chain.values())], dtype=np.int32)
    return csr_array((rates, targets, ends), shape=(len(chain), len(chain)))
