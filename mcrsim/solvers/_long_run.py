"""Where any chain ends up, and how long it takes to be absorbed. Both are steady states."""

import math

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components

from mcrsim.solvers._markov import shares_of
from mcrsim.solvers._sparse import Indices, Mask, Rates, Vector, edges, from_edges


def classes(rates: Rates) -> tuple[Indices, Mask]:
    """The group of states that lead to each other, for each state; and which groups are closed."""
    count, group = connected_components(rates, connection="strong")
    sources, targets, _ = edges(rates)
    closed = np.ones(count, bool)
    closed[group[sources[group[sources] != group[targets]]]] = False
    return group.astype(np.intp), closed


def dead_ends(rates: Rates, down: Mask) -> Mask:
    """The states of closed groups that are never down."""
    group, closed = classes(rates)
    closed[group[down]] = False
    return closed[group]


def long_run(rates: Rates, start: Vector) -> Vector:
    """The long-run probability of each state. Raises NotConvergedError."""
    size = len(start)
    group, closed = classes(rates)
    count = len(closed)
    if count == 1:
        return shares_of(rates)
    # A closed group is stood for by its first member, where the chain is made to start again.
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
        shares[members] *= shares_of(rates[members][:, members])
    return shares


def mean_time_to(rates: Rates, start: Vector, absorbs: Mask) -> float:
    """Infinite if absorption may never come. Raises NotConvergedError."""
    if not absorbs.any():
        return math.inf
    stand_in = np.where(absorbs, absorbs.argmax(), np.arange(len(start)))
    shares = _restarting(rates, start, absorbs, stand_in)
    inside = float(shares[absorbs].sum())
    return float(shares[~absorbs].sum()) / inside if inside else math.inf


def lasting_shape(rates: Rates, start: Vector, absorbs: Mask) -> Vector:
    """Each state's share of all the time before absorption, if that may come, or else for ever.

    It equals `start` only if time does not change the shape of `start`. Raises NotConvergedError.
    """
    if not rates[:, absorbs].nnz:
        return long_run(rates, start)
    stand_in = np.where(absorbs, absorbs.argmax(), np.arange(len(start)))
    shares = np.where(absorbs, 0, _restarting(rates, start, absorbs, stand_in))
    return shares / (float(shares.sum()) or 1.0)


def stopped(rates: Rates, absorbs: Mask) -> Rates:
    """The same chain, with no way out of a state that `absorbs`."""
    sources, targets, values = edges(rates)
    return from_edges(sources, targets, np.where(absorbs[sources], 0, values), len(absorbs))


def _restarting(rates: Rates, start: Vector, absorbs: Mask, stand_in: Indices) -> Vector:
    """The steady state if each absorption lasts one unit of time, and leads back to the start.

    All zeros if absorption may never come.
    """
    hub = len(start)  # one more state, so that each end needs only one transition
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
    if connected_components(looped, connection="strong")[0] == 1:
        shares[reached] = shares_of(looped)
    return shares[:hub]
