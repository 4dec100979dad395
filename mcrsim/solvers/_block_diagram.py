"""A block diagram or fault tree of independent parts of any kind: Fernandes's hybrid method.

Each part is solved alone, and a decision diagram combines the parts' probabilities.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mcrsim.solvers._behaviour import Behaviour, FixedChance, Probabilities
from mcrsim.solvers._decision_diagram import DecisionDiagram
from mcrsim.solvers._sparse import NotConvergedError, Vector

MTTF_TOLERANCE = 1e-10  # the relative error allowed in integrating R(t)

_DECADES = 10.0 ** np.arange(-15, 201).reshape(-1, 8)
_GONE = 1e-40  # R(t) is negligible once it is below this share of R(0)
_HALVINGS = 8
_NOT_CONVERGED = "the area under the reliability curve has not converged"
# The tolerance for a simulated curve that has jumps inside the panels of the integral. Those jumps
# are small, and no more certain than the runs that they come from.
_STAIRCASE_TOLERANCE = 1e-3
_MOST_STEPS = 12  # the integral is split at no more than this many jumps of one part
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


@dataclass(frozen=True)
class CutSet:
    """A minimal set of parts whose failures together bring the system down."""

    parts: tuple[str, ...]
    probability: float | None


@dataclass(frozen=True)
class Importance:
    part: str
    probability: float  # that the part has failed
    birnbaum: float  # how much likelier the system is to fail with the part failed than good
    criticality: float  # the share of the system's failures that a perfect part would prevent
    achievement_worth: float  # how many times likelier the system is to fail with the part failed


@dataclass(eq=False)
class BlockDiagram(Behaviour):
    names: Sequence[str]
    parts: Sequence[Behaviour]  # copies of one block are the same object, and are solved once
    down: DecisionDiagram
    unsafe: DecisionDiagram
    # For each `n * block`, inner ones first: the numbers of the parts of each copy.
    copies: Sequence[Sequence[Sequence[int]]] = ()

    def __post_init__(self) -> None:
        self.timed = any(part.timed for part in self.parts)
        self.simulated = any(part.simulated for part in self.parts)

    @property
    def repaired(self) -> bool:
        return any(part.repaired for part in set(self.parts))

    @property
    def has_own_safety(self) -> bool:
        """Whether only some of its failures are unsafe."""
        return self.unsafe is not self.down and bool(self.unsafe.variables)

    @property
    def _turns_on_safety(self) -> bool:
        """Whether being up depends on which failures were unsafe, as under flux-summing."""
        return any(variable % 2 for variable in self.down.variables)

    def outlives(self) -> list[Behaviour]:
        """The parts whose safe failure does not by itself bring the system down."""
        failed = np.zeros((2 * len(self.parts), 1))
        slopes = self.down.slopes(1 - failed, failed)
        numbers = {variable // 2 for variable in self.down.variables}
        return [self.parts[number] for number in sorted(numbers) if slopes[2 * number] < 1]

    def mission(self, times: Vector, safety: bool = True) -> Probabilities:
        return self._probabilities(lambda part, kind: part.mission(times, kind), safety)

    def instant(self, times: Vector, safety: bool = True) -> Probabilities:
        return self._probabilities(lambda part, kind: part.instant(times, kind), safety)

    def mttf(self) -> float:
        """The mean time to failure, as the area under R(t)."""

        def reliability(times: Vector) -> Vector:
            return self.mission(times, safety=False).up

        first, final = reliability(np.array([0, math.inf]))
        if final > 0 or first == 0:
            return math.inf if final else 0.0
        least = 0.0  # a lower bound on the area: the largest rectangle under the curve
        for decades in _DECADES:
            curve = reliability(decades)
            least = max(least, float((decades * curve).max()))
            if curve[-1] <= _GONE * first:
                last = decades[np.argmax(curve <= _GONE * first)]
                break
        if least == 0 or curve[-1] > _GONE * first:
            raise NotConvergedError("the reliability falls too soon or too late to be integrated")
        if not self.simulated:
            return _smooth_area(reliability, least, last)
        steps = [part.steps(self._turns_on_safety) for part in dict.fromkeys(self.parts)]
        return _stepped_area(reliability, least, last, steps)

    def bound(self, risk: float, worst: bool) -> Behaviour:
        # Every structure is monotone: a part's failure, or its being unsafe, never helps. So the
        # parts' bounds give the system's. They share the risk equally (Bonferroni).
        estimates = sum(1 + part.can_be_unsafe for part in set(self.parts) if part.simulated)
        return self._with(lambda part: part.bound(risk / max(1, estimates), worst))

    def batch(self, index: int, count: int) -> Behaviour:
        return self._with(lambda part: part.batch(index, count))

    def cut_sets(self, time: float | None, most: int) -> tuple[int, list[CutSet]]:
        """The number of minimal cut sets, and the `most` likeliest by `time`.

        Without a time, the smallest sets are listed. Sets with a part that never fails are dropped,
        and a part that has certainly failed is left out of its sets.
        """
        known = {part: part.certainty for part in set(self.parts)}
        certain = {}
        for number, part in enumerate(self.parts):
            if (is_down := known[part]) is not None:
                certain[2 * number] = is_down
            if is_down and isinstance(part, FixedChance):
                _, down, unsafe = part.mission(np.zeros(1))
                certain |= {2 * number + 1: True} if unsafe == down else {}
        weights = np.full(2 * len(self.parts), 0.5) if time is None else self._by(time)[1][:, 0]
        count, best = self.down.minimal_sets(weights, most, certain)
        sets = []
        for product, variables in best:
            names = tuple(
                self.names[variable // 2] + (" (unsafe)" if variable | 1 in variables else "")
                for variable in variables
                if variable % 2 == 0 or variable - 1 not in variables
            )
            sets.append(CutSet(names, None if time is None else product))
        return count, sets

    def importance(self, time: float) -> list[Importance]:
        """Each part's importance for a failure by `time`, with no repair.

        The list is empty if the system cannot have failed by then.
        """
        return self._importance(*self._by(time))

    def long_run_importance(self) -> list[Importance]:
        """Each part's importance for the time spent down in the long run, with repair."""
        forever = np.array([math.inf])
        return self._importance(
            *self._chances(lambda part, kind: part.instant(forever, kind), False)
        )

    def _importance(self, no: Vector, yes: Vector) -> list[Importance]:
        """The importance of each part, with the most critical first."""
        whole = float(self.down.chance(no, yes)[0])
        if whole == 0:
            return []
        columns = no[::2, 0].tolist(), yes[::2, 0].tolist(), self.down.slopes(no, yes)[::2].tolist()
        rows = [
            Importance(name, down, slope, slope * down / whole, 1 + slope * up / whole)
            for name, up, down, slope in zip(self.names, *columns, strict=True)
        ]
        # Rounded, so that parts that tie keep their order.
        return sorted(rows, key=lambda row: -float(f"{row.criticality:.9e}"))

    def _with(self, change: Callable[[Behaviour], Behaviour]) -> "BlockDiagram":
        changed = {part: change(part) for part in dict.fromkeys(self.parts)}
        return replace(self, parts=[changed[part] for part in self.parts])

    def _by(self, time: float) -> tuple[Vector, Vector]:
        return self._chances(lambda part, kind: part.mission(np.array([time]), kind), False)

    def _probabilities(
        self, ask: Callable[[Behaviour, bool], Probabilities], safety: bool
    ) -> Probabilities:
        no, yes = self._chances(ask, safety)
        down = self.down.chance(no, yes)
        unsafe = self.unsafe.chance(no, yes) if safety else np.zeros_like(down)
        return Probabilities(self.down.chance(no, yes, holds=False), down, unsafe)

    def _chances(
        self, ask: Callable[[Behaviour, bool], Probabilities], safety: bool
    ) -> tuple[Vector, Vector]:
        """The chances that each variable of the decision diagrams is false, and that it is true."""
        safety = safety or self._turns_on_safety
        rows = {}
        for part in dict.fromkeys(self.parts):
            up, down, unsafe = ask(part, safety)
            share = np.minimum(np.divide(unsafe, down, np.zeros_like(down), where=down > 0), 1)
            rows[part] = np.array([[up, 1 - share], [down, share]])
        no, yes = np.concatenate([rows[part] for part in self.parts], axis=1)
        return no, yes


def _smooth_area(curve: Callable[[Vector], Vector], least: float, last: float) -> float:
    """Integrate a smooth curve by the trapezoid rule, in a variable close to log t.

    The rule converges quickly in that variable. The area is known to be at least `least`, and the
    curve is negligible after the time `last`.
    """
    scale = least / 8

    def heights(x: Vector) -> float:
        # This substitution spends few points on the flat start of the curve.
        times = scale * np.exp(x - np.exp(-x))
        return float(times * (1 + np.exp(-x)) @ curve(times))

    low, high, step = -3.5, math.log(last / scale) + 1, 0.25
    area = step * heights(np.arange(low, high, step))
    for _ in range(_HALVINGS):
        between = step * heights(np.arange(low + step / 2, high, step))
        area, step, change = (area + between) / 2, step / 2, abs(area - between) / 2
        if change <= MTTF_TOLERANCE * area:
            return area
    raise NotConvergedError(_NOT_CONVERGED)


def _stepped_area(
    curve: Callable[[Vector], Vector], least: float, last: float, steps: Sequence[Vector]
) -> float:
    """Integrate a curve that has jumps, by Gauss's rule on panels that end at the jumps.

    A quadrature rule would misplace a jump inside a panel. For a part with many jumps the panels
    end at quantiles of their times, which include every large jump.
    """
    cuts, tolerance = [np.zeros(1)], MTTF_TOLERANCE
    for times in steps:
        chosen = np.unique(times)
        if len(chosen) > _MOST_STEPS:
            chosen = times[np.linspace(0, len(times) - 1, _MOST_STEPS).astype(int)]
            tolerance = _STAIRCASE_TOLERANCE
        cuts.append(chosen[chosen < last])
    start = least * tolerance
    cuts.append(np.geomspace(start, last, math.ceil(math.log(last / start, 4)) + 1))
    edges, area = np.unique(np.concatenate(cuts)), math.inf
    for _ in range(_HALVINGS):
        halves = np.diff(edges) / 2
        middles = edges[:-1] + halves
        heights = curve((middles[:, None] + halves[:, None] * _NODES).ravel())
        area, before = float(halves @ heights.reshape(len(halves), -1) @ _WEIGHTS), area
        if abs(area - before) <= tolerance * area:
            return area
        edges = np.union1d(edges, middles)
    raise NotConvergedError(_NOT_CONVERGED)
