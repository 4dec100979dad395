"""Continuous-time Markov chains: build one from a rule, and solve it.

The solver is the state reduction of Grassmann, Taksar and Heyman (GTH). It never subtracts, so a
probability of 1e-30 has as many good digits as one of 0.5. A small chain is reduced here, without
waiting for numpy to load. A large one goes to `_reduction` or `_iteration`, as a sparse matrix.

A rate may be an array, to solve many chains of one shape at once. It is then zero in all or none.
"""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias, TypeVar

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import NDArray

    from mcrsim.solvers._sparse import Rates, Vector

_SMALL = 12  # states of a matrix, up to which lists are quicker
_LARGE = 1000  # states, from which a matrix is worth building
_ALWAYS_REDUCED = 3000  # states; reduction needs no check, but its cost can grow with the cube
_THIN = 3.5  # transitions for each state, below which reduction fills in little

State = TypeVar("State", bound=Hashable)

Value: TypeAlias = "float | NDArray[float64]"
"""A rate or a result: one number, or one for each of many chains."""

Transitions = Callable[[State], Iterable[tuple[State, Value]]]
"""A rule that gives the states that can follow a state, each with its rate."""

Chain = Mapping[State, Mapping[State, Value]]
"""`chain[source][target]` is a positive rate. The first key is the start state."""


class NoReturnError(ValueError):
    """The chain has a state from which it never comes back to its start."""


def explore(start: State, transitions: Transitions[State]) -> Chain[State]:
    """Find every state that `start` leads to, nearest first. Rates to one target add up."""
    chain: dict[State, dict[State, Value]] = {start: {}}
    unvisited = deque([start])
    while unvisited:
        source = unvisited.popleft()
        for target, rate in transitions(source):
            least, most = _extremes(rate)
            if not 0 <= least <= most < math.inf:
                raise ValueError(f"the rate from {source!r} to {target!r} is {rate}")
            if most == 0 or target == source:
                continue
            chain[source][target] = chain[source].get(target, 0.0) + rate
            if target not in chain:
                chain[target] = {}
                unvisited.append(target)
    return chain


def steady_state(chain: Chain[State]) -> dict[State, Value]:
    """The long-run share of time in each state.

    Raises NoReturnError unless every state leads back to the start, and NotConvergedError.
    """
    states = list(chain)
    if len(states) >= _LARGE and _is_one_irreducible_chain(chain):
        return dict(zip(states, shares_of(rate_matrix(chain)).tolist(), strict=True))
    number = {state: index for index, state in enumerate(states)}
    rates = [{number[target]: rate for target, rate in chain[state].items()} for state in states]

    # Take out the states, farthest first, and send each one's arrivals on to where it led.
    feeders: list[dict[int, Value]] = [{} for _ in states]
    for last in range(len(states) - 1, 0, -1):
        exits = rates.pop()
        if not exits:
            raise NoReturnError(f"no path leads from {states[last]!r} back to {states[0]!r}")
        leaving = total(exits.values())
        for source, row in enumerate(rates):
            if last in row:
                share = feeders[last][source] = row.pop(last) / leaving
                for target, rate in exits.items():
                    if target != source:
                        row[target] = row.get(target, 0.0) + share * rate

    # Put them back, nearest first: what flows into each must flow out.
    weights: list[Value] = [1.0]
    for shares in feeders[1:]:
        weights.append(total(weights[source] * share for source, share in shares.items()))
    whole = total(weights)
    return {state: weight / whole for state, weight in zip(states, weights, strict=True)}


def shares_of(rates: "Rates") -> "Vector":
    """The steady state of a chain in which every state leads to every other.

    Raises NotConvergedError.
    """
    import numpy as np

    from mcrsim.solvers._iteration import by_iteration
    from mcrsim.solvers._reduction import by_reduction
    from mcrsim.solvers._sparse import NotConvergedError

    size = rates.shape[0]
    if 1 < size <= _SMALL and 1e-12 < rates.data.min() <= rates.data.max() < 1e12:  # no overflow
        rows = enumerate(rates.toarray().tolist())
        chain = {state: {to: rate for to, rate in enumerate(row) if rate} for state, row in rows}
        return np.array(list(steady_state(chain).values()))
    easy = size <= _ALWAYS_REDUCED or rates.nnz <= _THIN * size
    solvers: list[Callable[[Rates], Vector | None]]
    solvers = [by_iteration, by_reduction, lambda rates: by_iteration(rates, patient=True)]
    for solver in solvers[1:] if easy else solvers:
        shares = solver(rates)
        if shares is not None:
            return shares
    raise NotConvergedError(
        f"the solution of {size:,} states has not converged: iteration cannot bound its error, "
        "and state reduction is past its limits; split the model into blocks"
    )


def mean_time_to_absorption(
    start: State, transitions: Transitions[State], absorbs: Callable[[State], bool]
) -> Value:
    """The mean time from `start` to the first state that `absorbs`; infinite if it may not come.

    Nothing beyond the absorbing states is explored.
    """
    if absorbs(start):
        return 0.0

    # If each absorption lasts one unit of time and leads back to the start, the answer is the
    # time spent outside for each unit spent inside.
    def restarting(state: State) -> Iterable[tuple[State, Value]]:
        return [(start, 1.0)] if absorbs(state) else transitions(state)

    try:
        shares = steady_state(explore(start, restarting))
    except NoReturnError:
        return math.inf
    inside = total(share for state, share in shares.items() if absorbs(state))
    outside = total(share for state, share in shares.items() if not absorbs(state))
    return outside / inside if _extremes(inside)[1] else math.inf


def transient(chain: Chain[State], times: Sequence[float]) -> list[dict[State, float]]:
    """The probability of each state at each time, from the start state. Rates are plain numbers.

    Raises NotConvergedError.
    """
    from mcrsim.solvers._sparse import certainly
    from mcrsim.solvers._transient import distributions

    start = certainly(0, len(chain))
    in_order = sorted(set(times))
    found = dict(zip(in_order, distributions(rate_matrix(chain), start, in_order), strict=True))
    return [dict(zip(chain, found[time].tolist(), strict=True)) for time in times]


def chance_at(
    start: State,
    transitions: Transitions[State],
    holds: Callable[[State], bool],
    times: Sequence[float],
) -> list[float]:
    """The probability that the state `holds` at each time: A(t) if it picks the up states.

    To keep the digits of an unavailability, pick the down states; do not subtract from 1.
    """
    chain = explore(start, transitions)
    picked = [state for state in chain if holds(state)]
    return [min(1.0, math.fsum(row[state] for state in picked)) for row in transient(chain, times)]


def survival(
    start: State,
    transitions: Transitions[State],
    absorbs: Callable[[State], bool],
    times: Sequence[float],
) -> list[float]:
    """R(t): the probability that no state that `absorbs` has come by each time."""
    stopped = stopping_at(absorbs, transitions)
    return chance_at(start, stopped, lambda state: not absorbs(state), times)


def stopping_at(
    absorbs: Callable[[State], bool], transitions: Transitions[State]
) -> Transitions[State]:
    """The same rule, but with no way out of a state that `absorbs`."""
    return lambda state: () if absorbs(state) else transitions(state)


def rate_matrix(chain: Chain[State]) -> "Rates":
    """The rates, with the states numbered in the chain's order."""
    import numpy as np
    from scipy.sparse import csr_array

    number = {state: index for index, state in enumerate(chain)}
    rates = np.array([rate for row in chain.values() for rate in row.values()], dtype=np.float64)
    targets = np.array([number[target] for row in chain.values() for target in row], np.int32)
    ends = np.cumsum([0, *map(len, chain.values())], dtype=np.int32)
    return csr_array((rates, targets, ends), shape=(len(chain), len(chain)))


def total(values: Iterable[Value]) -> Value:
    """The sum, correctly rounded if the values are plain numbers."""
    terms = list(values)
    numbers = [term for term in terms if isinstance(term, float | int)]
    return math.fsum(numbers) if len(numbers) == len(terms) else sum(terms)


def _is_one_irreducible_chain(chain: Chain[State]) -> bool:
    from scipy.sparse.csgraph import connected_components

    plain = all(isinstance(rate, float | int) for row in chain.values() for rate in row.values())
    return plain and connected_components(rate_matrix(chain), connection="strong")[0] == 1


def _extremes(value: Value) -> tuple[float, float]:
    if isinstance(value, float | int):
        return value, value
    return float(value.min()), float(value.max())
