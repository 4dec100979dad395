"""The state reduction of Grassmann, Taksar and Heyman (GTH), on matrices. It never subtracts.

While the matrix is sparse, each round eliminates many states that are not neighbours, starting with
those that have the fewest transitions.

Once the matrix has filled in, the remaining states are eliminated in a dense window that slides
from the last state to the first. They are ordered to keep neighbours close, so the window is narrow
for a chain like a grid, and is the whole matrix for one that has filled in completely.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from mcrsim.solvers._sparse import (
    UNDERFLOW,
    Mask,
    RateMatrix,
    Vector,
    edges,
    exit_rates,
    from_edges,
)

MAX_TRANSITIONS = 12_000_000  # in the matrix, at any stage of the reduction
MAX_WORK = 2e8  # transitions handled, over all rounds

_SPARSE = 6  # up to this many transitions for each state, a sparse round beats the dense window
_ROUNDS_BETWEEN_LOOKS = 8

MAX_MULTIPLICATIONS = 5e10
MAX_STORED = 6e7  # floats that the dense window may keep for back-substitution

_PANEL = 48


class ReductionRound(NamedTuple):
    """The result of eliminating some states and redirecting the transitions into them."""

    gone: Mask
    rates: RateMatrix  # among the remaining states
    into: RateMatrix  # from the remaining states to the eliminated ones
    onward: RateMatrix  # the probability of each transition out of an eliminated state
    leaving: Vector  # the total rate out of each eliminated state


def take_out(rates: RateMatrix, removable: Mask) -> ReductionRound | None:
    """Eliminate some of the removable states. None if none can go, or the fill-in is too large."""
    size = len(removable)
    sources, targets, _ = edges(rates)
    leaving = exit_rates(rates)
    candidates = removable & (leaving > UNDERFLOW)
    if not candidates.any():
        return None
    fill = np.bincount(sources, minlength=size) * np.bincount(targets, minlength=size)
    gone = candidates & (fill <= 2 * np.median(fill[candidates]))
    # Of two neighbours, the one that would cause more fill-in waits for a later round. Multiples of
    # the golden ratio break ties evenly without using random numbers.
    rank = fill + np.arange(size) * 0.6180339887498949 % 1
    rivals = gone[sources] & gone[targets]
    one, other = sources[rivals], targets[rivals]
    gone[np.where(rank[one] > rank[other], one, other)] = False
    if rates.nnz + fill[gone].sum() > 8 * MAX_TRANSITIONS:
        return None
    staying = rates[~gone]
    into = staying[:, gone]
    onward = (diags_array(1 / leaving[gone]) @ rates[gone][:, ~gone]).tocsr()
    reduced = from_edges(*edges(staying[:, ~gone] + into @ onward), size - int(gone.sum()))
    return ReductionRound(gone, reduced, into, onward, leaving[gone])


def by_reduction(rates: RateMatrix) -> Vector | None:
    """The steady state of an irreducible chain, or None if that is too much work."""
    rounds: list[tuple[Mask, RateMatrix, Vector]] = []
    work, look_at = 0, 0
    with np.errstate(all="ignore"):
        shares = np.ones(1)
        while (size := rates.shape[0]) > 1:
            if rates.nnz > _SPARSE * size and len(rounds) >= look_at:
                banded, look_at = by_band(rates), len(rounds) + _ROUNDS_BETWEEN_LOOKS
                if banded is not None and np.isfinite(banded).all():
                    shares = banded
                    break
            work += rates.nnz
            done = take_out(rates, np.ones(size, bool))
            if done is None or work > MAX_WORK or done.rates.nnz > MAX_TRANSITIONS:
                return None
            rounds.append((done.gone, done.into, done.leaving))
            rates = done.rates
        for gone, into, leaving in reversed(rounds):
            wider = np.empty(len(gone))
            wider[~gone], wider[gone] = shares, np.asarray(shares @ into) / leaving
            shares = wider / wider.sum()
    return shares if np.isfinite(shares).all() else None


def by_band(rates: RateMatrix) -> Vector | None:
    """The steady state of an irreducible chain, or None if the window would be too wide."""
    size = rates.shape[0]
    order = reverse_cuthill_mckee((rates + rates.T).tocsr(), symmetric_mode=True)[::-1]
    rates = rates[order][:, order]
    sources, targets, _ = edges(rates)
    reach = np.arange(size)  # the lowest-numbered neighbour of this state or of any later one
    np.minimum.at(reach, np.maximum(sources, targets), np.minimum(sources, targets))
    reach = np.minimum.accumulate(reach[::-1])[::-1]
    widths = np.arange(size, dtype=np.float64) - reach
    if widths.sum() > MAX_STORED or widths @ widths > MAX_MULTIPLICATIONS:
        return None

    panels: list[tuple[int, Vector]] = []
    # The fill-in that the eliminated states have added among the last remaining ones.
    added = np.zeros((0, 0))
    for high in range(size, 1, -_PANEL):
        low = max(1, high - _PANEL)
        first, count = int(reach[low]), high - low
        window = rates[first:high, first:high].toarray()
        window[len(window) - len(added) :, len(window) - len(added) :] += added
        _reduce(window, count)
        panels.append((first, window[:, -count:].T.copy()))
        # The rest of the window is updated once for the whole panel. This single matrix product is
        # what makes the method fast.
        carried, kept = added[:-count, :-count], len(window) - count
        added = window[:kept, kept:] @ window[kept:, :kept]
        added[kept - len(carried) :, kept - len(carried) :] += carried
    return _put_back(panels[::-1], size)[np.argsort(order)]


def _reduce(window: Vector, count: int) -> None:
    """Eliminate the last `count` states. Their columns keep the factors for back-substitution."""
    for last in range(len(window) - 1, len(window) - 1 - count, -1):
        window[last, :last] += window[last, last + 1 :] @ window[last + 1 :, :last]
        window[:last, last] += window[:last, last + 1 :] @ window[last + 1 :, last]
        window[:last, last] /= window[last, :last].sum()


def _put_back(panels: list[tuple[int, Vector]], size: int) -> Vector:
    """Back-substitute to find the probabilities of all the states.

    The weights may span more than the range of a float, so the window is rescaled as it moves and
    each weight has its own power of two.
    """
    weights, powers = np.ones(size), np.zeros(size, np.int64)
    state = power = 0
    for first, feeders in panels:
        for shares in feeders:
            state += 1
            weights[state] = weight = weights[first:state] @ shares[: state - first]
            powers[state] = power
            if not 1e-30 < weight < 1e30:
                window = slice(first, state + 1)
                shift = math.frexp(weights[window].max())[1]
                weights[window] = np.ldexp(weights[window], -shift)
                powers[window] = power = power + shift
    weights = np.ldexp(weights, powers - powers.max())
    return np.asarray(weights / weights.sum())
