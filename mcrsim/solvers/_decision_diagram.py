"""The condition under which a block diagram or fault tree is down, as a binary decision diagram.

A decision diagram gives exact probabilities even when a part appears in several places. Each part
has a variable that says that it is down and, if it can be unsafe, a second that says that its
failure is of that kind. Every kind of structure is expressed as a threshold on the capacity that
its inputs have lost.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import relibmss

from mcrsim._errors import InputError
from mcrsim.solvers._sparse import Indices, Vector

MAX_NODES = 500_000

_COLUMNS = 32  # columns of probabilities that are evaluated at once, to bound the memory


class FailureConditions(NamedTuple):
    """The conditions under which one block is down, and is unsafe."""

    down: Any
    unsafe: Any


class StructureLogic:
    """Builds the failure conditions of structures from those of their inputs.

    Part number p has the variable 2p for being down, and 2p + 1 for being unsafe if it is down.
    """

    def __init__(self) -> None:
        self._bdd = relibmss.BDD()
        self._never, self._always = self._bdd.const(False), self._bdd.const(True)
        self._work = 0

    def part(self, number: int, can_be_unsafe: bool) -> FailureConditions:
        kind = self._bdd.defvar(str(2 * number + 1)) if can_be_unsafe else self._never
        down = self._bdd.defvar(str(2 * number))
        return FailureConditions(down, down & kind)

    def capacity(
        self,
        inputs: Sequence[FailureConditions],
        sizes: Sequence[int | Fraction],
        needed: int | Fraction,
    ) -> FailureConditions:
        """A structure that is up while the sizes of its working inputs add up to `needed`."""
        losses = [(each.down, size) for each, size in zip(inputs, sizes, strict=True)]
        return self._with_safety(self._more_than(sum(sizes) - needed, losses), inputs)

    def flux_summing(self, inputs: Sequence[FailureConditions]) -> FailureConditions:
        """A structure that is up while its good inputs outnumber the unsafe ones.

        Inputs that have failed safely are switched out.
        """
        losses = [(condition, 1) for each in inputs for condition in each]
        return self._with_safety(self._more_than(len(inputs) - 1, losses), inputs)

    def declared(self, failure: FailureConditions, safe: bool) -> FailureConditions:
        """The same failure, declared to be always safe or always unsafe."""
        return FailureConditions(failure.down, self._never if safe else failure.down)

    def _with_safety(self, down: Any, inputs: Sequence[FailureConditions]) -> FailureConditions:
        return FailureConditions(
            down, down & self._more_than(0, [(each.unsafe, 1) for each in inputs])
        )

    def _more_than(
        self, margin: int | Fraction, losses: Sequence[tuple[Any, int | Fraction]]
    ) -> Any:
        """The condition that the sizes of the `losses` whose conditions hold exceed `margin`."""
        # Later variables lie nearer the root, so the last input is decided first.
        rest = sum(size for _, size in losses)
        undecided = [{margin}]
        for _, size in reversed(losses):
            rest -= size
            following = {left - lost for left in undecided[-1] for lost in (0, size)}
            undecided.append({left for left in following if 0 <= left < rest})
            self._spend(len(undecided[-1]))
        below: dict[int | Fraction, Any] = {}
        for (condition, size), margins in zip(losses, reversed(undecided[:-1]), strict=True):
            here = {}
            for left in margins:
                lost = self._always if left < size else below.get(left - size, self._never)
                here[left] = condition.ifelse(lost, below.get(left, self._never))
                self._spend(0)
            below = here
        return below[margin]

    def _spend(self, work: int) -> None:
        self._work += work
        if max(self._work, self._bdd.info()["nodes"]) > MAX_NODES:
            raise InputError(f"its decision diagram grows past the limit of {MAX_NODES:,} nodes")


class _Level(NamedTuple):
    variable: int
    nodes: Indices
    low: Indices
    high: Indices


class DecisionDiagram:
    """A binary decision diagram, laid out in arrays.

    The arguments `no` and `yes` have a row for each variable, with its chances of being false and
    true. No object of relibmss is kept, because those work only in the thread that made them.
    """

    def __init__(self, root: Any) -> None:
        self._levels, self._top = _lay_out(root)
        self._size = 2 + sum(len(level.nodes) for level in self._levels)
        self.variables = {level.variable for level in self._levels}

    def chance(self, no: Vector, yes: Vector, holds: bool = True) -> Vector:
        """For each column, the chance that the condition holds, or that it does not.

        Each is summed directly and not subtracted from 1, so a small chance keeps its digits.
        """
        parts = [slice(at, at + _COLUMNS) for at in range(0, no.shape[1], _COLUMNS)]
        found = [self._values(no[:, part], yes[:, part], holds)[self._top] for part in parts]
        return np.asarray(np.minimum(np.concatenate([np.empty(0), *found]), 1))

    def holds(self, is_true: Callable[[int], bool]) -> bool:
        node = self._top
        while node > 1:
            variable, low, high = self._branches[node]
            node = high if is_true(variable) else low
        return node == 1

    def slopes(self, no: Vector, yes: Vector) -> Vector:
        """For each variable, how much likelier the condition is with it true than false.

        `no` and `yes` must have a single column.
        """
        holds, fails = (self._values(no, yes, value)[:, 0] for value in (True, False))
        reach, slopes = np.zeros(self._size), np.zeros(len(no))
        reach[self._top] = 1
        for variable, nodes, low, high in reversed(self._levels):
            gain = np.where(holds[low] < 0.5, holds[high] - holds[low], fails[low] - fails[high])
            slopes[variable] = reach[nodes] @ gain
            np.add.at(reach, low, reach[nodes] * no[variable, 0])
            np.add.at(reach, high, reach[nodes] * yes[variable, 0])
        return slopes

    def minimal_sets(
        self, weights: Vector, most: int, certain: Mapping[int, bool]
    ) -> tuple[int, list[tuple[float, tuple[int, ...]]]]:
        """Count the minimal sets of true variables that satisfy the condition, and list the best.

        The best are the `most` sets with the greatest products of weights. The variables in
        `certain` are fixed at the given values, and appear in no set.
        """
        levels, top = _lay_out(self._given(certain).minpath())
        counts = {0: 0, 1: 1}
        best: dict[int, list[tuple[float, tuple[int, ...]]]] = {0: [], 1: [(1.0, ())]}
        for variable, *columns in levels:
            weight = float(weights[variable])
            for node, low, high in zip(*(column.tolist() for column in columns), strict=True):
                counts[node] = counts[low] + counts[high]
                grown = [(product * weight, (*found, variable)) for product, found in best[high]]
                best[node] = heapq.nlargest(most, best[low] + grown, key=lambda pair: pair[0])
        return counts[top], best[top]

    def _given(self, certain: Mapping[int, bool]) -> Any:
        bdd = relibmss.BDD()
        built = {0: bdd.const(False), 1: bdd.const(True)}
        for variable, *columns in self._levels:
            test = (
                bdd.const(certain[variable]) if variable in certain else bdd.defvar(str(variable))
            )
            for node, low, high in zip(*(column.tolist() for column in columns), strict=True):
                built[node] = test.ifelse(built[high], built[low])
        return built[self._top]

    @cached_property
    def _branches(self) -> dict[int, tuple[int, int, int]]:
        return {
            node: (variable, low, high)
            for variable, *columns in self._levels
            for node, low, high in zip(*(column.tolist() for column in columns), strict=True)
        }

    def _values(self, no: Vector, yes: Vector, holds: bool) -> Vector:
        values = np.empty((self._size, no.shape[1]))
        values[0], values[1] = not holds, holds
        for variable, nodes, low, high in self._levels:
            values[nodes] = no[variable] * values[low] + yes[variable] * values[high]
        return values


def decision_diagrams(failure: FailureConditions) -> tuple[DecisionDiagram, DecisionDiagram]:
    """The diagrams for being down and for being unsafe: one object if every failure is unsafe."""
    down = DecisionDiagram(failure.down)
    is_same = failure.unsafe.get_id() == failure.down.get_id()
    return down, down if is_same else DecisionDiagram(failure.unsafe)


def _lay_out(root: Any) -> tuple[list[_Level], int]:
    """The levels from the leaves up, and the root's number. 0 is false and 1 is true."""
    numbers = {0: 0, 1: 1}  # relibmss gives its terminals these ids
    waiting = []

    def number(node: Any) -> int:
        if node.get_id() not in numbers:
            numbers[node.get_id()] = len(numbers)
            waiting.append(node)
        return numbers[node.get_id()]

    top = number(root)
    rows = defaultdict(list)
    while waiting:
        node = waiting.pop()
        rows[int(node.get_label())].append((number(node), *map(number, node.get_children())))
    in_order = sorted(
        rows, key=lambda variable: variable ^ 1
    )  # as `StructureLogic.part` defines them
    return [_Level(variable, *np.array(rows[variable]).T) for variable in in_order], top
