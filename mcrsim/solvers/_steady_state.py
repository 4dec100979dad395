"""The steady state and the mean time to absorption of a chain that is given by a rule.

A small chain is solved in plain Python, so that a simple prediction does not wait for numpy and
scipy to load. A large one goes to `_long_run` as a sparse matrix.
"""

import math
from collections.abc import Callable, Iterable

from mcrsim.solvers._markov import (
    Chain,
    FloatOrArray,
    NoReturnError,
    State,
    Transitions,
    accurate_sum,
    by_small_reduction,
    explore_chain,
    extremes,
)

_LARGE = 1000  # the number of states from which a sparse matrix is worth building


def steady_state(chain: Chain[State]) -> dict[State, FloatOrArray]:
    """The long-run share of time in each state.

    Raises NoReturnError unless every state leads back to the start, and NotConvergedError.
    """
    if len(chain) >= _LARGE and _has_scalar_rates(chain):
        from mcrsim.solvers._long_run import is_irreducible, stationary_distribution
        from mcrsim.solvers._sparse import rate_matrix

        if is_irreducible(rates := rate_matrix(chain)):
            return dict(zip(chain, stationary_distribution(rates).tolist(), strict=True))
    return by_small_reduction(chain)


def mean_time_to_absorption(
    start: State, transitions: Transitions[State], absorbs: Callable[[State], bool]
) -> FloatOrArray:
    """The mean time from `start` to the first state that `absorbs`; infinite if it may not come.

    Nothing beyond the absorbing states is explored.
    """
    if absorbs(start):
        return 0.0

    # Let each absorption last one unit of time and then lead back to the start. The mean time to
    # absorption is then the long-run time outside the absorbing states over the time inside them.
    def restarting(state: State) -> Iterable[tuple[State, FloatOrArray]]:
        return [(start, 1.0)] if absorbs(state) else transitions(state)

    try:
        shares = steady_state(explore_chain(start, restarting))
    except NoReturnError:
        return math.inf
    inside = accurate_sum(share for state, share in shares.items() if absorbs(state))
    outside = accurate_sum(share for state, share in shares.items() if not absorbs(state))
    return outside / inside if extremes(inside)[1] else math.inf


def _has_scalar_rates(chain: Chain[State]) -> bool:
    return all(isinstance(rate, float | int) for row in chain.values() for rate in row.values())
