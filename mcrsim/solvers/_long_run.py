"""The long-run distribution and the mean time to absorption of a chain in a sparse matrix.

Both come down to the stationary distribution of an irreducible chain.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components

from mcrsim.solvers._iteration import by_iteration
from mcrsim.solvers._markov import by_small_reduction
from mcrsim.solvers._reduction import by_reduction
from mcrsim.solvers._sparse import (
    Indices,
    Mask,
    NotConvergedError,
    RateMatrix,
    Vector,
    edges,
    from_edges,
)

_SMALL = 12  # up to this many states, plain Python is quicker than sparse matrices
# Up to this many states, iteration is not tried first. Reduction needs no check of convergence, but
# its cost can grow with the cube of the size.
_ALWAYS_REDUCED = 3000
_THIN = 3.5  # with fewer transitions for each state, reduction causes little fill-in


def stationary_distribution(rates: RateMatrix) -> Vector:
    """The steady state of an irreducible chain. Raises NotConvergedError."""
    size = rates.shape[0]
    if 1 < size <= _SMALL and 1e-12 < rates.data.min() <= rates.data.max() < 1e12:  # no overflow
        rows = enumerate(rates.toarray().tolist())
        chain = {state: {to: rate for to, rate in enumerate(row) if rate} for state, row in rows}
        return np.array(list(by_small_reduction(chain).values()))
    easy = size <= _ALWAYS_REDUCED or rates.nnz <= _THIN * size
    solvers: list[Callable[[RateMatrix], Vector | None]]
    solvers = [by_iteration, by_reduction, lambda rates: by_iteration(rates, thorough=True)]
    for solver in solvers[1:] if easy else solvers:
        shares = solver(rates)
        if shares is not None:
            return shares
    raise NotConvergedError(
        f"the solution of {size:,} states has not converged: iteration cannot bound its error, "
        "and state reduction is past its limits; split the model into blocks"
    )


def is_irreducible(rates: RateMatrix) -> bool:
    """Whether every state leads to every other."""
    return connected_components(rates, connection="strong")[0] == 1


def communicating_classes(rates: RateMatrix) -> tuple[Indices, Mask]:
    """The number of each state's communicating class, and which classes cannot be left."""
    count, group = connected_components(rates, connection="strong")
    sources, targets, _ = edges(rates)
    closed = np.ones(count, bool)
    closed[group[sources[group[sources] != group[targets]]]] = False
    return group.astype(np.intp), closed


def dead_ends(rates: RateMatrix, down: Mask) -> Mask:
    """The states of the closed classes that contain no down state."""
    group, closed = communicating_classes(rates)
    closed[group[down]] = False
    return closed[group]


def limiting_distribution(rates: RateMatrix, start: Vector) -> Vector:
    """The long-run probability of each state of any chain. Raises NotConvergedError."""
    size = len(start)
    group, closed = communicating_classes(rates)
    count = len(closed)
    if count == 1:
        return stationary_distribution(rates)
    # To find the chance of ending in each closed class, the class is collapsed into its first
    # member, from which the chain is made to restart.
    first = np.unique(group, return_index=True)[1]
    stand_in = np.where(closed[group], first[group], np.arange(size))
    weight = np.zeros(count)
    if closed.sum() == 1:
        weight[closed] = 1
    else:
        weight[closed] = _restarting(rates, start, closed[group], stand_in)[first[closed]]
    shares: Vector = weight[group] / weight.sum()
    for several in np.flatnonzero((weight > 0) & (np.bincount(group) > 1)):
        members = np.flatnonzero(group == several)
        shares[members] *= stationary_distribution(rates[members][:, members])
    return shares


def mean_time_to(rates: RateMatrix, start: Vector, absorbs: Mask) -> float:
    """The mean time to absorption; infinite if it may never come. Raises NotConvergedError."""
    if not absorbs.any():
        return math.inf
    stand_in = np.where(absorbs, absorbs.argmax(), np.arange(len(start)))
    shares = _restarting(rates, start, absorbs, stand_in)
    inside = float(shares[absorbs].sum())
    return float(shares[~absorbs].sum()) / inside if inside else math.inf


def occupancy_before_absorption(rates: RateMatrix, start: Vector, absorbs: Mask) -> Vector:
    """Each state's share of the time before absorption, or of all time if nothing can be absorbed.

    The result equals `start` only if `start` is quasi-stationary, which means that time does not
    change its proportions. Raises NotConvergedError.
    """
    if not rates[:, absorbs].nnz:
        return limiting_distribution(rates, start)
    stand_in = np.where(absorbs, absorbs.argmax(), np.arange(len(start)))
    shares = np.where(absorbs, 0, _restarting(rates, start, absorbs, stand_in))
    return shares / (float(shares.sum()) or 1.0)


def stopped(rates: RateMatrix, absorbs: Mask) -> RateMatrix:
    """The same chain, with no way out of a state that `absorbs`."""
    sources, targets, values = edges(rates)
    return from_edges(sources, targets, np.where(absorbs[sources], 0, values), len(absorbs))


def _restarting(rates: RateMatrix, start: Vector, absorbs: Mask, stand_in: Indices) -> Vector:
    """The steady state if each absorption lasts one unit of time, and leads back to the start.

    `stand_in` maps each state to the one that represents it, so that absorbing states can be
    merged. The result is all zeros if absorption may never come.
    """
    # An extra state for restarting, so that each absorbing state needs only one transition.
    hub = len(start)
    sources, targets, values = edges(stopped(rates, absorbs))
    ends, beginnings = np.unique(stand_in[absorbs]), np.flatnonzero(start)
    looped = from_edges(
        np.concatenate([sources, ends, np.full(len(beginnings), hub)]),
        np.concatenate([stand_in[targets], np.full(len(ends), hub), stand_in[beginnings]]),
        np.concatenate([values, np.ones(len(ends)), start[beginnings]]),
        hub + 1,
    )
    reached = breadth_first_order(looped, hub, return_predecessors=False)
    looped = looped[reached][:, reached]
    shares = np.zeros(hub + 1)
    if is_irreducible(looped):
        shares[reached] = stationary_distribution(looped)
    return shares[:hub]
