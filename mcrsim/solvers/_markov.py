"""Continuous-time Markov chains in plain Python: build one from a rule, and reduce a small one.

The solver is the state reduction of Grassmann, Taksar and Heyman (GTH). It never subtracts, so a
probability of 1e-30 has as many good digits as one of 0.5. This module does not load numpy.

A rate may be an array, so that many chains with the same transitions are solved at once. Such an
array must be zero either everywhere or nowhere.
"""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, TypeAlias, TypeVar

if TYPE_CHECKING:
    from numpy import float64
    from numpy.typing import NDArray


State = TypeVar("State", bound=Hashable)

FloatOrArray: TypeAlias = "float | NDArray[float64]"
"""A rate or a result: one number, or one for each of many chains."""

Transitions = Callable[[State], Iterable[tuple[State, FloatOrArray]]]
"""A rule that gives the states that can follow a state, each with its rate."""

Chain = Mapping[State, Mapping[State, FloatOrArray]]
"""`chain[source][target]` is a positive rate. The first key is the start state."""


class NoReturnError(ValueError):
    """The chain has a state from which it never comes back to its start."""


def explore_chain(start: State, transitions: Transitions[State]) -> Chain[State]:
    """Find every state that `start` leads to, breadth first. Rates to the same target add up."""
    chain: dict[State, dict[State, FloatOrArray]] = {start: {}}
    unvisited = deque([start])
    while unvisited:
        source = unvisited.popleft()
        for target, rate in transitions(source):
            least, most = extremes(rate)
            if not 0 <= least <= most < math.inf:
                raise ValueError(f"the rate from {source!r} to {target!r} is {rate}")
            if most == 0 or target == source:
                continue
            chain[source][target] = chain[source].get(target, 0.0) + rate
            if target not in chain:
                chain[target] = {}
                unvisited.append(target)
    return chain


def by_small_reduction(chain: Chain[State]) -> dict[State, FloatOrArray]:
    """The long-run share of time in each state, by GTH reduction on dictionaries.

    Raises NoReturnError unless every state leads back to the start.
    """
    states = list(chain)
    number = {state: index for index, state in enumerate(states)}
    rates = [{number[target]: rate for target, rate in chain[state].items()} for state in states]

    # Eliminate the states, farthest first, and redirect the transitions into each one to the states
    # that it led to.
    feeders: list[dict[int, FloatOrArray]] = [{} for _ in states]
    for last in range(len(states) - 1, 0, -1):
        exits = rates.pop()
        if not exits:
            raise NoReturnError(f"no path leads from {states[last]!r} back to {states[0]!r}")
        leaving = accurate_sum(exits.values())
        for source, row in enumerate(rates):
            if last in row:
                share = feeders[last][source] = row.pop(last) / leaving
                for target, rate in exits.items():
                    if target != source:
                        row[target] = row.get(target, 0.0) + share * rate

    # Back-substitute, nearest first: the flow into each state equals the flow out of it.
    weights: list[FloatOrArray] = [1.0]
    for shares in feeders[1:]:
        weights.append(accurate_sum(weights[source] * share for source, share in shares.items()))
    whole = accurate_sum(weights)
    return {state: weight / whole for state, weight in zip(states, weights, strict=True)}


def accurate_sum(values: Iterable[FloatOrArray]) -> FloatOrArray:
    """The sum, correctly rounded if the values are plain numbers."""
    terms = list(values)
    numbers = [term for term in terms if isinstance(term, float | int)]
    return math.fsum(numbers) if len(numbers) == len(terms) else sum(terms)


def extremes(value: FloatOrArray) -> tuple[float, float]:
    """The smallest and the largest element of an array, or a plain number twice."""
    if isinstance(value, float | int):
        return value, value
    return float(value.min()), float(value.max())
