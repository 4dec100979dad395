"""The state reduction of Grassmann, Taksar and Heyman, on matrices. It never subtracts.

While the matrix is sparse, each round takes out many states that are not neighbours, those with
the fewest transitions first. What is left when it has filled in goes to `_band`.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import diags_array

from mcrsim.solvers._band import by_band
from mcrsim.solvers._sparse import UNDERFLOW, Mask, Rates, Vector, edges, exit_rates, from_edges

MAX_TRANSITIONS = 12_000_000  # at any stage
MAX_WORK = 2e8  # transitions handled, over all rounds

_SPARSE = 6  # transitions for each state, up to which a round is the quicker way
_ROUNDS_BETWEEN_LOOKS = 8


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
