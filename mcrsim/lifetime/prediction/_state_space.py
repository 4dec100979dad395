"""The rules of a chain that is too large to enumerate, and a growing subset of its states."""

from collections.abc import Hashable, Iterable
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy.sparse import csr_array

from mcrsim.solvers import FloatOrArray, RateMatrix, Vector

State = TypeVar("State", bound=Hashable)


class ChainRules(Protocol[State]):
    """The transitions of a chain, grouped as faults, repairs and waits.

    They are kept apart because shifts and the distribution of repair times act only on the repairs.
    """

    @property
    def start(self) -> State: ...

    def is_down(self, state: State, /) -> bool: ...

    def pauses(self, state: State, /) -> FloatOrArray:
        """The hours of interruption for each hour in a state that gives service."""

    def faults(self, state: State, on_duty: bool, /) -> Iterable[tuple[State, FloatOrArray]]: ...

    def repairs(self, state: State, on_duty: bool, /) -> Iterable[tuple[State, FloatOrArray]]:
        """The end of each job that is being worked on."""

    def waits(self, state: State, /) -> Iterable[tuple[State, FloatOrArray]]:
        """The end of what takes no technician, such as a delivery."""

    def opening(self, state: State, /) -> State:
        """What a state becomes when a shift begins."""


class StateSpace(Generic[State]):
    """Some of a chain's states, numbered from its start. Faults that lead outside are left out."""

    def __init__(self, rules: ChainRules[State], has_shifts: bool) -> None:
        self._rules = rules
        self._duties = (True, False) if has_shifts else (True,)
        self._number: dict[State, int] = {}
        self._faults: dict[bool, list[tuple[int, State, float]]] = {True: [], False: []}
        self._repairs: dict[bool, list[tuple[int, State, float]]] = {True: [], False: []}
        self._waits: list[tuple[int, State, float]] = []
        self._openings: list[tuple[int, State, float]] = []
        self.down = np.zeros(0, dtype=bool)
        self.pauses = np.zeros(0)
        self.add([rules.start], most=1)

    def __len__(self) -> int:
        return len(self._number)

    @property
    def states(self) -> list[State]:
        return list(self._number)

    def add(self, wanted: Iterable[State], most: int) -> None:
        """Add states until there are about `most`, each with every state on its way back."""
        rules, known = self._rules, len(self)
        for first in wanted:
            unvisited = [first] if len(self) < most else []
            while unvisited:
                if (state := unvisited.pop()) not in self._number:
                    unvisited += self._visit(state)
        new = self.states[known:]
        down = [rules.is_down(state) for state in new]
        pauses = [0.0 if rules.is_down(state) else float(rules.pauses(state)) for state in new]
        self.down = np.append(self.down, np.array(down, dtype=bool))
        self.pauses = np.append(self.pauses, pauses)

    def faults_and_waits(self, on_duty: bool) -> RateMatrix:
        return self._matrix(self._faults[on_duty] + self._waits)

    def repairs(self, on_duty: bool) -> RateMatrix:
        return self._matrix(self._repairs[on_duty])

    def opening(self) -> RateMatrix:
        return self._matrix(self._openings)

    def flows(self, shares: Vector) -> tuple[float, dict[State, float]]:
        """The rate at which outages begin, and the rate of flow into each missing state.

        `shares` is the share of time that is spent in each state.
        """
        outages, missing = 0.0, dict[State, float]()
        for on_duty in self._duties:
            for source, target, rate in self._faults[on_duty]:
                flow = float(shares[source]) * rate / len(self._duties)
                if target not in self._number:
                    missing[target] = missing.get(target, 0.0) + flow
                elif self.down[self._number[target]] and not self.down[source]:
                    outages += flow
        return outages, missing

    def _visit(self, state: State) -> list[State]:
        """Record a state's transitions, and return the states that must be included with it."""
        rules = self._rules
        source = self._number[state] = len(self)

        def moves(found: Iterable[tuple[State, FloatOrArray]]) -> list[tuple[int, State, float]]:
            return [(source, to, float(rate)) for to, rate in found if rate and to != state]

        needed = moves(rules.waits(state))
        self._waits += needed
        for on_duty in self._duties:
            self._faults[on_duty] += moves(rules.faults(state, on_duty))
            needed += (repairs := moves(rules.repairs(state, on_duty)))
            self._repairs[on_duty] += repairs
        self._openings.append((source, rules.opening(state), 1.0))
        return [target for _, target, _ in (*needed, self._openings[-1])]

    def _matrix(self, moves: list[tuple[int, State, float]]) -> RateMatrix:
        number = self._number
        kept = [(source, number[to], rate) for source, to, rate in moves if to in number]
        sources, targets, rates = np.array(kept, dtype=np.float64).reshape(-1, 3).T
        return csr_array((rates, (sources.astype(int), targets.astype(int))), (len(self),) * 2)
