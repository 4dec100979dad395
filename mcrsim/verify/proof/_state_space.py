"""Visits every state that the model can reach under an assumption, fewest happenings first."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from mcrsim.arbiter import ArbiterLogic
from mcrsim.boards import sites_of
from mcrsim.verify.proof._abstract_machine import (
    PASSING,
    SUPERVISORS,
    ArbiterFault,
    Happening,
    Model,
    NewPeriod,
    Phase,
    Replacement,
    SupervisorFault,
    World,
)
from mcrsim.verify.proof._properties import Assumption, Ending, is_comparing, is_waiting


class Step(NamedTuple):
    happening: Happening
    phase: Phase
    arbiter_states: tuple[int, ...]  # all that the arbiter has been through by then

    def __str__(self) -> str:
        return str(self.happening) + ("" if self.phase == "at rest" else f", {self.phase}")


@dataclass(frozen=True)
class Story:
    steps: tuple[Step, ...]
    arbiter_states: tuple[int, ...]  # to the end, or once round its last loop
    ending: Ending
    waits: int  # of the arbiter, after the last step


class Search:
    """Everything is explored when it is made."""

    def __init__(self, logic: ArbiterLogic, assumes: Assumption) -> None:
        self._model = Model(logic)
        self._assumes = assumes
        self._arbiter_faults = _arbiter_faults(logic, assumes)
        self._moves: dict[World, tuple[World, Phase | None]] = {}
        self.stories = list(self._explore())

    @property
    def states(self) -> int:
        return len(self._moves)

    def shortest(self, breaks: Callable[[Ending], bool]) -> list[Story]:
        found = [story for story in self.stories if breaks(story.ending)]
        return [story for story in found if len(story.steps) == len(found[0].steps)]

    def _explore(self) -> Iterator[Story]:
        start = self._model.start
        queue: list[tuple[World, tuple[Step, ...]]] = [(start, ())]
        queued, expanded = {start}, set()
        for first, steps in queue:
            path, loop = self._leave_alone(first)
            histories, states = [], steps[-1].arbiter_states if steps else ()
            for world in path:
                states += (int(world.outputs.state),) * (states[-1:] != (world.outputs.state,))
                histories.append(states)
            waits = sum(self._moves[world][1] == "after the diagnosis" for world in path)
            yield Story(steps, states, _ending(self._model, path, loop), waits)
            # Latest first, since a story reads best when the machine is at rest between its steps.
            for world, states in zip(path[::-1], histories[::-1], strict=True):
                phase = self._moves[world][1]
                if phase is not None and world not in expanded:
                    expanded.add(world)
                    for happening in self._possible(world, phase):
                        if (after := self._model.apply(world, happening)) not in queued:
                            queued.add(after)
                            queue.append((after, (*steps, Step(happening, phase, states))))

    def _leave_alone(self, world: World) -> tuple[list[World], list[World]]:
        """Every world from this one on, and those among them that then repeat for ever."""
        path: dict[World, None] = {}
        while world not in path:
            path[world] = None
            if world not in self._moves:
                self._moves[world] = self._model.step(world)
            world = self._moves[world][0]
        worlds = list(path)
        return worlds, worlds[worlds.index(world) :]

    def _possible(self, world: World, phase: Phase) -> Iterator[Happening]:
        if world.faults < self._assumes.most:
            yield from self._supervisor_faults(world, phase)
            yield from self._arbiter_faults if world.arbiter_fault is None else ()
        lamps = _lamps(world)
        for name, sv in zip(SUPERVISORS, world.pair, strict=True):
            if sv.ailment or name in lamps:
                yield Replacement(name)
        if world.arbiter_fault or "arbiter" in lamps:
            yield Replacement("arbiter")
        if phase != "at rest":
            yield NewPeriod()

    def _supervisor_faults(self, world: World, phase: Phase) -> Iterator[SupervisorFault]:
        compared = is_comparing(world.outputs.state, world.mismatch) and world.in_step
        for name, sv in zip(SUPERVISORS, world.pair, strict=True):
            for ailment in () if sv.ailment else self._assumes.ailments:
                if ailment in PASSING and phase != "at rest":
                    continue
                if ailment not in ("wrong-data", "wrong-address") or self._model.serves(world, sv):
                    yield SupervisorFault(name, ailment)
                if ailment == "transient" and compared:
                    yield SupervisorFault(name, "stall")


def _arbiter_faults(logic: ArbiterLogic, assumes: Assumption) -> list[ArbiterFault]:
    """A fault on one of the comparator's inputs is, to the rule, one on its output."""
    if assumes.arbiter != "any":
        return [ArbiterFault("comparator", "stuck-at-0", None)] * (assumes.arbiter == "blind")
    return [
        ArbiterFault(site.part, kind, bit if site.bits > 1 else None)
        for site in sites_of(True, 1, logic.circuits).values()
        if site.board == "arbiter" and site.bits <= 2
        for kind in ("stuck-at-0", "stuck-at-1", "flip")
        if kind in site.kinds
        for bit in range(site.bits)
    ]


def _lamps(world: World) -> frozenset[str]:
    return frozenset(world.outputs.lamps)


def _ending(model: Model, path: list[World], loop: list[World]) -> Ending:
    def always(is_so: Callable[[World, int], bool]) -> frozenset[str]:
        return frozenset(
            name for n, name in enumerate(SUPERVISORS) if all(is_so(world, n) for world in loop)
        )

    ending = Ending(
        faults=path[0].faults,
        faulty=always(lambda world, n: world.pair[n].ailment is not None),
        hazards=frozenset().union(*(world.hazards for world in path)),
        settled=not any(is_waiting(world.outputs.state, world.mismatch) for world in loop),
        comparing=all(is_comparing(world.outputs.state, world.mismatch) for world in loop),
        connected=always(lambda world, n: world.pair[n].habsv),
        serving=always(lambda world, n: model.serves(world, world.pair[n])),
        lamps=frozenset.intersection(*map(_lamps, loop)),
    )
    if any(world.restarted for world in loop):
        return replace(ending, hazards=ending.hazards | {"reset-loop"}, serving=frozenset())
    return ending
