"""A block diagram as one Markov chain of all its parts, which are repaired during the mission."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from mcrsim._errors import InputError
from mcrsim.solvers._behaviour import Behaviour, ConstantRates, FixedChance
from mcrsim.solvers._block_diagram import BlockDiagram
from mcrsim.solvers._labelled_chain import LabelledChain
from mcrsim.solvers._sparse import edges, from_edges, point_mass

# These figures are an extra that the user did not ask for, so even a stiff chain must not take
# minutes.
MAX_STATES = 1024
MAX_WORK = 4e6  # transitions times parts, which takes a second or two

_State = tuple[int, ...]
"""The state of each part."""

_UP_SAFE_UNSAFE = np.array([False, True, True]), np.array([False, False, True])


class NoJointChainError(InputError):
    """The joint chain cannot be built."""


def as_chain(part: Behaviour) -> LabelledChain:
    """A part as a chain whose repairs go on during a mission. Raises NoJointChainError."""
    if isinstance(part, LabelledChain):
        return replace(part, in_mission=None)
    if isinstance(part, ConstantRates):
        safe, unsafe, repair = (
            part.rate * part.coverage,
            part.rate * (1 - part.coverage),
            part.repair_rate,
        )
        rates = csr_array([[0, safe, unsafe], [repair, 0, 0], [repair, 0, 0]], dtype=np.float64)
        return LabelledChain(rates, point_mass(0, 3), *_UP_SAFE_UNSAFE, str)
    if isinstance(part, FixedChance):
        up, down, down_unsafely = part.mission(np.zeros(1))
        start = np.concatenate([up, down - down_unsafely, down_unsafely])
        return LabelledChain(csr_array((3, 3)), start, *_UP_SAFE_UNSAFE, str)
    raise NoJointChainError("a net in it is simulated")


def joint_chain(diagram: BlockDiagram, safety: bool) -> LabelledChain:
    """The chain of all the parts together. Raises NoJointChainError.

    It is absorbed at the system's first failure or, if `safety`, at its first unsafe failure.
    """
    return _Explorer(diagram, safety).chain()


class _PartMoves:
    def __init__(self, behaviour: Behaviour, kind_matters: bool) -> None:
        chain = as_chain(behaviour)
        if len(chain.start) > MAX_STATES:
            raise _too_large()
        # If the system does not depend on whether a component's failure is safe, the component's
        # two failed states are merged.
        merged = not kind_matters and not isinstance(behaviour, LabelledChain)
        same = np.minimum(np.arange(len(chain.start)), 1 if merged else MAX_STATES)
        self.flags = chain.down.tolist(), chain.unsafe.tolist()
        starts = np.bincount(same, chain.start).tolist()
        self.starts = [(state, chance) for state, chance in enumerate(starts) if chance > 0]
        self.moves: list[list[tuple[int, float]]] = [[] for _ in same]
        sources, targets, rates = edges(chain.rates)
        for source, target, rate in zip(
            sources, same[targets].tolist(), rates.tolist(), strict=True
        ):
            self.moves[source].append((target, rate))


class _Explorer:
    def __init__(self, diagram: BlockDiagram, safety: bool) -> None:
        self._diagram = diagram
        self._goes_on = safety and diagram.has_own_safety
        kind_matters = self._goes_on or any(variable % 2 for variable in diagram.down.variables)
        parts = {each: _PartMoves(each, kind_matters) for each in dict.fromkeys(diagram.parts)}
        self._parts = [parts[each] for each in diagram.parts]
        self._copies = [group for group in diagram.copies if len(group) > 1]
        self._numbers: dict[_State, int] = {}
        self._states: list[_State] = [()]  # the first stands for every state that ends the mission
        self._down = [True]
        self._work = 0

    def chain(self) -> LabelledChain:
        start: defaultdict[int, float] = defaultdict(float)
        for choice in product(*(part.starts for part in self._parts)):
            states, chances = zip(*choice, strict=True)
            start[self._number(list(states))] += math.prod(chances)
        sources, targets, rates = [], [], []
        # This loop appends to the list as it finds new states.
        for source, state in enumerate(self._states):
            for following, rate in self._moves(state):
                sources.append(source)
                targets.append(self._number(following))
                rates.append(rate)
        size = len(self._states)
        ends_unsafely = self._goes_on or self._diagram.unsafe is self._diagram.down
        return LabelledChain(
            from_edges(
                np.array(sources, np.intp), np.array(targets, np.intp), np.array(rates), size
            ),
            np.array([start[state] for state in range(size)]),
            np.array(self._down),
            (np.arange(size) == 0) & ends_unsafely,
            str,
        )

    def _moves(self, state: _State) -> Iterator[tuple[list[int], float]]:
        for index, own in enumerate(state):
            for target, rate in self._parts[index].moves[own]:
                following = list(state)
                following[index] = target
                yield following, rate

    def _number(self, state: list[int]) -> int:
        self._work += len(state) + 20
        if self._work > MAX_WORK:
            raise _too_large()
        # It does not matter which of several copies is in which state, so they are sorted.
        for group in self._copies:
            in_order = sorted([state[index] for index in copy] for copy in group)
            for copy, values in zip(group, in_order, strict=True):
                for index, value in zip(copy, values, strict=True):
                    state[index] = value
        key = tuple(state)
        if key not in self._numbers:
            self._numbers[key] = self._add(key)
        return self._numbers[key]

    def _add(self, state: _State) -> int:
        def is_true(variable: int) -> bool:
            index, kind = divmod(variable, 2)
            return bool(self._parts[index].flags[kind][state[index]])

        is_down = self._diagram.down.holds(is_true)
        if is_down and (not self._goes_on or self._diagram.unsafe.holds(is_true)):
            return 0
        if len(self._states) == MAX_STATES:
            raise _too_large()
        self._states.append(state)
        self._down.append(is_down)
        return len(self._states) - 1


def _too_large() -> NoJointChainError:
    return NoJointChainError(
        f"its joint Markov chain is past the limit of {MAX_STATES:,} states, fewer with many parts"
    )
