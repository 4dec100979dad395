"""Explores every state that the model can reach under an assumption.

The search is breadth-first by the number of external events, so the first execution that breaks a
property is a shortest one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from mcrsim.arbiter import ArbiterLogic
from mcrsim.boards import BoardSpec
from mcrsim.design import Description
from mcrsim.verify.proof._abstract_machine import (
    MOMENTARY,
    AbstractMachine,
    ArbiterFault,
    CountersCleared,
    ExternalEvent,
    Phase,
    Replacement,
    SupervisorFault,
    World,
)
from mcrsim.verify.proof._properties import Assumption, EndState, is_comparing, is_waiting


class ExecutionStep(NamedTuple):
    event: ExternalEvent
    phase: Phase
    arbiter_states: tuple[int, ...]  # the states that the arbiter has been through before the event

    def __str__(self) -> str:
        return str(self.event) + ("" if self.phase == "at rest" else f", {self.phase}")


@dataclass(frozen=True)
class Execution:
    """A series of external events from power-up, and what it leads to."""

    steps: tuple[ExecutionStep, ...]
    arbiter_states: tuple[int, ...]  # up to the end, or once round the final loop
    end_state: EndState
    waits: int  # how many times the arbiter waits for a diagnosis after the last step


class ModelChecker:
    """The constructor does the whole search."""

    def __init__(self, logic: ArbiterLogic, description: Description, assumes: Assumption) -> None:
        self._model = AbstractMachine(logic, description)
        self._assumes = assumes
        self._arbiter_faults = _arbiter_faults(description.board(self._model.arbiter), assumes)
        self._successors: dict[World, tuple[World, Phase | None]] = {}
        self.executions = list(self._explore())

    @property
    def states(self) -> int:
        return len(self._successors)

    def shortest(self, breaks: Callable[[EndState], bool]) -> list[Execution]:
        found = [execution for execution in self.executions if breaks(execution.end_state)]
        return [execution for execution in found if len(execution.steps) == len(found[0].steps)]

    def _explore(self) -> Iterator[Execution]:
        start = self._model.start
        queue: list[tuple[World, tuple[ExecutionStep, ...]]] = [(start, ())]
        queued, expanded = {start}, set()
        for first, steps in queue:
            path, loop = self._run_undisturbed(first)
            histories, states = [], steps[-1].arbiter_states if steps else ()
            for world in path:
                states += (int(world.outputs.state),) * (states[-1:] != (world.outputs.state,))
                histories.append(states)
            waits = sum(self._successors[world][1] == "after the diagnosis" for world in path)
            yield Execution(steps, states, _end_state(self._model, path, loop), waits)
            # Try the latest world first, since a counterexample is easiest to read when the machine
            # is at rest between its steps.
            for world, states in zip(path[::-1], histories[::-1], strict=True):
                phase = self._successors[world][1]
                if phase is not None and world not in expanded:
                    expanded.add(world)
                    for event in self._possible_events(world, phase):
                        if (after := self._model.apply(world, event)) not in queued:
                            queued.add(after)
                            queue.append((after, (*steps, ExecutionStep(event, phase, states))))

    def _run_undisturbed(self, world: World) -> tuple[list[World], list[World]]:
        """The worlds that follow if no event occurs, and the loop in which they end."""
        path: dict[World, None] = {}
        while world not in path:
            path[world] = None
            if world not in self._successors:
                self._successors[world] = self._model.step(world)
            world = self._successors[world][0]
        worlds = list(path)
        return worlds, worlds[worlds.index(world) :]

    def _possible_events(self, world: World, phase: Phase) -> Iterator[ExternalEvent]:
        if world.faults < self._assumes.most:
            yield from self._supervisor_faults(world, phase)
            yield from self._arbiter_faults if world.arbiter_fault is None else ()
        lamps = self._model.lamps(world)
        for name, sv in zip(self._model.supervisors, world.pair, strict=True):
            if sv.failure or name in lamps:
                yield Replacement(name)
        if world.arbiter_fault or self._model.arbiter in lamps:
            yield Replacement(self._model.arbiter)
        if phase != "at rest":
            yield CountersCleared()

    def _supervisor_faults(self, world: World, phase: Phase) -> Iterator[SupervisorFault]:
        compared = is_comparing(world.outputs.state, world.mismatch) and world.in_step
        for name, sv in zip(self._model.supervisors, world.pair, strict=True):
            for failure in () if sv.failure else self._assumes.failures:
                if failure in MOMENTARY and phase != "at rest":
                    continue
                if failure not in ("wrong-data", "wrong-address") or self._model.serves(world, sv):
                    yield SupervisorFault(name, failure)
                if failure == "transient" and compared:
                    yield SupervisorFault(name, "stall")


def _arbiter_faults(arbiter: BoardSpec, assumes: Assumption) -> list[ArbiterFault]:
    """The faults of the arbiter's control signals and flip-flops.

    The comparator's wide inputs are left out: the rule cannot tell a fault on one of them from a
    fault on the comparator's output.
    """
    if assumes.arbiter != "any":
        stuck_at_equal = ArbiterFault(arbiter.name, "comparator", "stuck-at-0", None)
        return [stuck_at_equal] if assumes.arbiter == "blind" else []
    return [
        ArbiterFault(arbiter.name, site.part, kind, bit if site.bits > 1 else None)
        for site in arbiter.sites
        if site.bits <= 2
        for kind in ("stuck-at-0", "stuck-at-1", "flip")
        if kind in site.kinds
        for bit in range(site.bits)
    ]


def _end_state(model: AbstractMachine, path: list[World], loop: list[World]) -> EndState:
    def always(is_so: Callable[[World, int], bool]) -> frozenset[str]:
        numbered = enumerate(model.supervisors)
        return frozenset(name for n, name in numbered if all(is_so(world, n) for world in loop))

    faulty = always(lambda world, n: world.pair[n].failure is not None)
    end_state = EndState(
        faults=path[0].faults,
        faulty=faulty,
        healthy=frozenset(model.supervisors) - faulty,
        hazards=frozenset().union(*(world.hazards for world in path)),
        resolved=not any(is_waiting(world.outputs.state, world.mismatch) for world in loop),
        comparing=all(is_comparing(world.outputs.state, world.mismatch) for world in loop),
        connected=always(lambda world, n: world.pair[n].habsv),
        serving=always(lambda world, n: model.serves(world, world.pair[n])),
        lamps=frozenset.intersection(*map(model.lamps, loop)),
    )
    if any(world.restarted for world in loop):
        return replace(end_state, hazards=end_state.hazards | {"reset-loop"}, serving=frozenset())
    return end_state
