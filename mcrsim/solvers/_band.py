"""State reduction in a dense window that slides along the states, from the last to the first.

The states are ordered to keep neighbours close, so the window is narrow for a chain like a grid,
and is the whole matrix for one that has filled in.
"""

import math

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from mcrsim.solvers._sparse import Rates, Vector, edges

MAX_MULTIPLICATIONS = 5e10
MAX_STORED = 6e7  # numbers

_PANEL = 48


def by_band(rates: Rates) -> Vector | None:
    """The steady state of an irreducible chain, or None if the window would be too wide."""
    size = rates.shape[0]
    order = reverse_cuthill_mckee((rates + rates.T).tocsr(), symmetric_mode=True)[::-1]
    rates = rates[order][:, order]
    sources, targets, _ = edges(rates)
    reach = np.arange(size)  # the first state that this one, or any later, has to do with
    np.minimum.at(reach, np.maximum(sources, targets), np.minimum(sources, targets))
    reach = np.minimum.accumulate(reach[::-1])[::-1]
    widths = np.arange(size, dtype=np.float64) - reach
    if widths.sum() > MAX_STORED or widths @ widths > MAX_MULTIPLICATIONS:
        return None

    panels: list[tuple[int, Vector]] = []
    added = np.zeros((0, 0))  # what the states taken out have added to the last of the others
    for high in range(size, 1, -_PANEL):
        low = max(1, high - _PANEL)
        first, count = int(reach[low]), high - low
        window = rates[first:high, first:high].toarray()
        window[len(window) - len(added) :, len(window) - len(added) :] += added
        _reduce(window, count)
        panels.append((first, window[:, -count:].T.copy()))
        # The rest of the window waits for this one product, which is where the speed comes from.
        carried, kept = added[:-count, :-count], len(window) - count
        added = window[:kept, kept:] @ window[kept:, :kept]
        added[kept - len(carried) :, kept - len(carried) :] += carried
    return _put_back(panels[::-1], size)[np.argsort(order)]


def _reduce(window: Vector, count: int) -> None:
    """Take out the last states, leaving in each one's column the shares that feed it."""
    for last in range(len(window) - 1, len(window) - 1 - count, -1):
        window[last, :last] += window[last, last + 1 :] @ window[last + 1 :, :last]
        window[:last, last] += window[:last, last + 1 :] @ window[last + 1 :, last]
        window[:last, last] /= window[last, :last].sum()


def _put_back(panels: list[tuple[int, Vector]], size: int) -> Vector:
    """The window has a power of two of its own, since the weights may span more than a float."""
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
