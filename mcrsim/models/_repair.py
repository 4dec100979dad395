"""Says where a mission's figures ignore repair, and finds them with repair where it can.

Blocks in series that share nothing have independent first failures, so each is solved alone. Any
other structure with a repairable part in it becomes one Markov chain.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import NamedTuple

from mcrsim._errors import InputError
from mcrsim.models._assembly import Assembly, Catalogue, Within
from mcrsim.models._basic_blocks import BasicBlock
from mcrsim.models._fields import Block, Copies
from mcrsim.models._solution import Solution, WithRepair, mission_figures
from mcrsim.models._structures import Or, Series, Structure
from mcrsim.solvers import (
    Behaviour,
    BlockDiagram,
    ConstantRates,
    FailureConditions,
    LabelledChain,
    NoJointChainError,
    as_chain,
    joint_chain,
)

_WHY = "in a mission, what has failed stays down"
CURVES_IGNORE_REPAIR = f"repair is ignored in the reliability and the safety ({_WHY})"

_SAME = 1e-8  # relative; above the error of the solvers
_TITLES = {
    "unreliability": "the reliability",
    "unsafety": "the safety",
    "mttf_h": "the MTTF",
    "mission_time_h": "the mission time",
}


class RepairInMission:
    """Finds out whether repair would change a model's mission figures, and by how much."""

    def __init__(self, top: Block, whole: Behaviour, catalogue: Catalogue) -> None:
        self._top, self._whole, self._catalogue = top, whole, catalogue
        self._assembled: dict[bool, Behaviour | str] = {}
        parts = set(whole.parts) if isinstance(whole, BlockDiagram) else {whole}
        outlived = set(whole.outlives()) if isinstance(whole, BlockDiagram) else set()
        self._own_safety = (
            whole.has_own_safety if isinstance(whole, BlockDiagram) else whole.can_be_unsafe
        )
        self._in_reliability = any(map(_stops_repair, parts)) or any(
            part.repaired for part in outlived
        )
        self._in_safety = self._own_safety and any(map(_may_fail_again, parts))
        self.is_ignored = self._in_reliability or self._in_safety

    def figures(
        self, without: Solution, target: float | None
    ) -> tuple[WithRepair | None, list[str]]:
        """The figures with repair, and a warning that the figures `without` it ignore repair.

        The figures are None if they do not differ or cannot be found. There is a warning whenever
        they may differ.
        """
        names = list(_TITLES) if self._in_reliability else ["unsafety"] * self._in_safety
        names = [name for name in names if getattr(without, name) is not None]
        if not self._own_safety:  # the safety is then 1, or the reliability
            names = [name for name in names if name != "unsafety"]
        if not names:
            return None, []
        try:
            found = self._solve(without, target)
        except NoJointChainError as error:
            return None, [f"{_ignored_in(names)}; the figures with repair cannot be given: {error}"]
        values = asdict(found)
        names = [
            name
            for name in names
            if values[name] is None
            or not math.isclose(values[name], getattr(without, name), rel_tol=_SAME)
        ]
        if not names:
            return None, []
        given = _listed([_stated(name, found, without.at_h) for name in names])
        return found, [f"{_ignored_in(names)}; with repair, {given}"]

    def _solve(self, without: Solution, target: float | None) -> WithRepair:
        hours, with_long_run = without.at_h, without.mttf_h is not None
        if self._own_safety and hours is not None:
            # Safety needs the states after a safe failure too, which may be far more.
            with suppress(NoJointChainError):
                return mission_figures(self._repairable(True), hours, target, with_long_run)
        found = mission_figures(self._repairable(False), hours, target, with_long_run)
        return replace(found, safety=None, unsafety=None) if self._own_safety else found

    def _repairable(self, safety: bool) -> Behaviour:
        if safety not in self._assembled:
            self._assembled[safety] = self._assemble(safety)
        found = self._assembled[safety]
        if isinstance(found, str):
            raise NoJointChainError(found)
        return found

    def _assemble(self, safety: bool) -> Behaviour | str:
        """The model with repair during the mission, or the reason why it cannot be built."""
        if self._whole.simulated:
            return "a net in it is simulated"
        try:
            whole = _AssemblyWithRepair(self._catalogue, safety).whole(self._top)
        except InputError as error:
            return str(error)
        if (
            isinstance(whole, BlockDiagram)
            and len(whole.parts) == 1
            and not isinstance(self._top, Series | Or)
        ):
            return whole.parts[0]  # a single chain gives its MTTF without numerical integration
        return whole


def importance_warnings(solution: Solution) -> list[str]:
    """A warning if the part likeliest to end a mission does not also cause the most downtime."""
    if not (solution.importance and solution.long_run_importance):
        return []
    first, most = solution.importance[0].part, solution.long_run_importance[0]
    (share,) = (row.criticality for row in solution.long_run_importance if row.part == first)
    if share >= 0.99 * most.criticality:
        return []
    return [
        f"importance and cut sets ignore repair, and rank {first} first; for long-run downtime "
        f"{most.part} matters most, with a criticality of {most.criticality:.3g} "
        f"against {share:.3g}"
    ]


def _stops_repair(part: Behaviour) -> bool:
    """Whether a standby group could be repaired while it is still up, but is not."""
    if not (isinstance(part, LabelledChain) and part.in_mission):
        return False
    return int((~part.down).sum()) > 1


def _may_fail_again(part: Behaviour) -> bool:
    """Whether it can fail safely, be repaired and fail unsafely, which a mission leaves out."""
    if isinstance(part, LabelledChain):
        return part.in_mission is not None and part.can_be_unsafe
    return isinstance(part, ConstantRates) and part.repaired and 0 < part.coverage < 1


def _ignored_in(names: Sequence[str]) -> str:
    return f"repair is ignored in {_listed([_TITLES[name] for name in names])} ({_WHY})"


def _stated(name: str, found: WithRepair, hours: float | None) -> str:
    value = getattr(found, name)
    if value is None:
        return f"{_TITLES[name]} cannot be given"
    if name.endswith("_h"):
        return f"{_TITLES[name]} is {'infinite' if value == math.inf else f'{value:.7g} h'}"
    chance = f"1 - {value:.4g}" if 0 < value < 1e-4 else f"{getattr(found, name[2:]):.6g}"
    return f"{_TITLES[name]} at {hours:g} h is {chance}"


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


class _Contents(NamedTuple):
    """The ids of the blocks in a block, itself included, and whether any is repaired."""

    own: frozenset[int]  # the blocks of which each copy has its own
    shared: frozenset[int]
    repaired: bool


class _AssemblyWithRepair(Assembly):
    """Builds a diagram in which the repairable blocks are all in series.

    Any other structure that contains a repairable block is replaced by its joint Markov chain.
    """

    def __init__(self, catalogue: Catalogue, safety: bool) -> None:
        super().__init__(catalogue)
        self._safety = safety
        self._contents: dict[int, _Contents] = {}
        self._repairable: dict[object, Behaviour] = {}

    def behaviour(self, part: BasicBlock) -> Behaviour:
        own = super().behaviour(part)
        if not (_stops_repair(own) or _may_fail_again(own)):
            return own
        if id(part) not in self._repairable:
            self._repairable[id(part)] = as_chain(own)
        return self._repairable[id(part)]

    def structure(self, block: Structure, within: Within, depth: int) -> FailureConditions:
        if not self._inside(block).repaired:
            return super().structure(block, within, depth)
        if not isinstance(block, Series | Or):
            return self._joint(block, id(block), within)
        inputs: list[FailureConditions] = []
        for number, group in enumerate(self._independent(block.of)):
            (first, *others) = group
            overlaps = others or (isinstance(first, Copies) and self._inside(first).shared)
            if overlaps and any(self._inside(each).repaired for each in group):
                inputs.append(self._joint(Series(of=group), (id(block), number), within))
            else:
                inputs += self.inputs(group, within, depth + 1)
        return block._failure(self.logic, inputs)

    def _joint(self, block: Structure, key: object, within: Within) -> FailureConditions:
        key = key, bool(within)
        if key not in self._repairable:
            diagram = Assembly(self.catalogue).whole(block, within)
            assert isinstance(diagram, BlockDiagram)
            self._repairable[key] = joint_chain(diagram, self._safety)
        return self.part(self._repairable[key], within, within)

    def _independent(self, of: Sequence[Block | Copies]) -> Iterator[list[Block | Copies]]:
        """The inputs, in groups that have no block in common."""
        groups: list[tuple[frozenset[int], list[Block | Copies]]] = []
        for each in of:
            own, shared, _ = self._inside(each)
            blocks, members = own | shared, [each]
            for other in [group for group in groups if not group[0].isdisjoint(blocks)]:
                groups = [group for group in groups if group is not other]
                blocks, members = blocks | other[0], other[1] + members
            groups.append((blocks, members))
        return (members for _, members in groups)

    def _inside(self, block: Block | Copies) -> _Contents:
        if isinstance(block, Copies):
            return self._inside(block.block)._replace(own=frozenset())
        if id(block) not in self._contents:
            inputs = block._inputs() if isinstance(block, Structure) else ()
            found = [self._inside(each) for each in inputs]
            own = frozenset([id(block)]).union(*(each.own for each in found))
            shared = frozenset[int]().union(*(each.shared for each in found))
            repaired = any(each.repaired for each in found)
            if isinstance(block, BasicBlock):
                repaired = self.catalogue.behaviour(block).repaired
            self._contents[id(block)] = _Contents(
                own, shared | own if block.shared else shared, repaired
            )
        return self._contents[id(block)]
