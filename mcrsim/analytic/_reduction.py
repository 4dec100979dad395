"""The state reduction of Grassmann, Taksar and Heyman, on matrices. It never subtracts.

While the matrix is sparse, each round takes out many states that are not neighbours, those with
the fewest transitions first. What is left when it has filled in is reduced as a dense matrix.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import diags_array

from mcrsim.analytic._sparse import UNDERFLOW, Mask, Rates, Vector, edges, exit_rates, from_edges

MAX_DENSE_STATES = 5000
MAX_TRANSITIONS = 12_000_000  # at any stage
MAX_WORK = 3e8  # transitions handled, over all rounds

_ALWAYS_SPARSE = 64  # states; the sparse rounds cope with rates that underflow
_FULL = 0.02  # the share of pairs with a transition at which a dense matrix is quicker
_PANEL = 48


class Round(NamedTuple):
    """Some states taken out, with their arrivals sent on to where they led."""

    gone: Mask
    rates: Rates  # among the others
    into: Rates  # from the others to those gone
    onward: Rates  # the probability of each way out of those gone
    leaving: Vector  # the total rate out of those gone


def take_out(rates: Rates, removable: Mask) -> Round | None:
    """Take out some of the removable states. None if none can go, or too many rates would come."""
    size = len(removable)
    sources, targets, _ = edges(rates)
    leaving = exit_rates(rates)
    candidates = removable & (leaving > UNDERFLOW)
    if not candidates.any():
        return None
    fill = np.bincount(sources, minlength=size) * np.bincount(targets, minlength=size)
    gone = candidates & (fill <= 2 * np.median(fill[candidates]))
    # Of two neighbours the one with more to fill in waits. Ties are broken evenly, but not by lot.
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
    return Round(gone, reduced, into, onward, leaving[gone])


def by_reduction(rates: Rates) -> Vector | None:
    """The steady state of an irreducible chain, or None if that is too much work."""
    rounds: list[tuple[Mask, Rates, Vector]] = []
    work = 0
    while (size := rates.shape[0]) > 1:
        if _ALWAYS_SPARSE < size <= MAX_DENSE_STATES and rates.nnz > _FULL * size**2:
            break
        work += rates.nnz
        if work > MAX_WORK or rates.nnz > MAX_TRANSITIONS:
            return None
        done = take_out(rates, np.ones(size, bool))
        if done is None:
            return None
        rounds.append((done.gone, done.into, done.leaving))
        rates = done.rates
    with np.errstate(all="ignore"):
        shares = _dense(rates)
        for gone, into, leaving in reversed(rounds):
            wider = np.empty(len(gone))
            wider[~gone], wider[gone] = shares, shares @ into / leaving
            shares = wider / wider.sum()
    return shares if np.isfinite(shares).all() else None


def _dense(rates: Rates) -> Vector:
    order = np.argsort(exit_rates(rates), kind="stable")  # the slowest stays to the end
    matrix = rates[order][:, order].toarray()
    for high in range(len(order), 1, -_PANEL):
        low = max(1, high - _PANEL)
        # The rest of the matrix waits for one product, which is where the speed comes from.
        for last in range(high - 1, low - 1, -1):
            done = slice(last + 1, high)
            matrix[last, :last] += matrix[last, done] @ matrix[done, :last]
            matrix[:last, last] += matrix[:last, done] @ matrix[done, last]
            matrix[:last, last] /= matrix[last, :last].sum()
        matrix[:low, :low] += matrix[:low, low:high] @ matrix[low:high, :low]
    weights = np.ones(len(order))
    for state in range(1, len(order)):
        weights[state] = weights[:state] @ matrix[:state, state]
    return np.asarray(weights[np.argsort(order)] / weights.sum())
