"""Reproduces an execution of the model on the cycle-level machine, and makes a scenario of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from mcrsim.arbiter import ArbiterInputs, ArbiterOutputs, ArbiterRule
from mcrsim.kernel import seconds, ticks
from mcrsim.machine import Simulation, load_roms
from mcrsim.machine.service import RunResult
from mcrsim.scenario import Arbiter, Fault, Repair, Scenario
from mcrsim.verify.proof._abstract_machine import (
    ArbiterFault,
    CountersCleared,
    FailureMode,
    Phase,
    Replacement,
)
from mcrsim.verify.proof._model_checker import Execution, ExecutionStep
from mcrsim.verify.proof._properties import EndState, is_comparing, is_waiting

# The times to try for the first event. The first is early in the fault counter's period. With the
# others, that period ends during the arbiter's first, second or third wait.
STARTS_S = (0.25, 1.85, 1.35, 0.85)

_MOST_EVALUATIONS = 2000  # of the rule in one run; a watchdog alone causes ten a second
_POLL = ticks(0.05)
_STEP_TIMEOUT = ticks(15)
_LONGEST_SEARCH = ticks(0.1)
_AFTER_LAST_MOVE: dict[Phase, int] = {
    "during the diagnosis": ticks(0.15),
    "after the diagnosis": ticks(0.44),
    "at rest": ticks(2.3),  # longer than the fault counter's period
}
_RECURRENCE_S = 3.0
_EXPECTED = (
    "outcome",
    "arbiter_states",
    "active_supervisor",
    "alarms",
    "unserved_lines",
    "hazards",
)

# The diagnosis does not test the CPU's K flag and no code branches on it, but PUSH PSW puts it on
# the bus.
_K_FLAG = {"site": "cpu", "register": "flags", "kind": "stuck-at-1", "bit": 5}
_TRANSIENT_S = 0.03  # long enough for a timer interrupt to push the flags
_FAULT_FOR: dict[FailureMode, dict[str, Any]] = {
    "transient": _K_FLAG | {"duration": _TRANSIENT_S},
    "stall": {"site": "cpu", "kind": "dead", "duration": _TRANSIENT_S},
    "undiagnosable": _K_FLAG,
    "recurring": _K_FLAG | {"duration": _TRANSIENT_S, "period": _RECURRENCE_S},
    "diagnosable": {"site": "cpu", "kind": "dead"},
    "clock-dead": {"site": "clock", "kind": "dead"},
}
_OUT, _MCRBUS_PORTS = 0xD3, range(0x40, 0x80)


@dataclass(frozen=True)
class Witness:
    scenario: Scenario  # its [expect] is what the machine did
    end_state: EndState


class _OscillationError(Exception):
    """The arbiter changes every few T-states, and seconds of that would take hours to simulate."""


def reproduce(
    execution: Execution, arbiter: str | Arbiter, title: str, start_s: float
) -> Witness | None:
    """Returns None if the machine never reaches a moment that one of the steps needs."""
    keys: dict[str, Any] = {"title": title, "machine": {"arbiter": arbiter}}
    scenario = Scenario.model_validate(keys)
    simulation = Simulation.power_up(scenario, load_roms(scenario.firmware))
    live = simulation.mcr.arbiter
    assert live is not None
    live.logic = replace(live.logic, rule=_limited(live.logic.rule))
    script, oscillating = None, False
    try:
        simulation.run_until(ticks(start_s))
        if (script := _script(simulation, execution)) is None:
            return None
        # Long enough for the fault counter to run out, or a recurring fault to show its pattern
        recurs = any(isinstance(action, Fault) and action.period for action in script)
        end_s = float(round(seconds(simulation.now) + (3 * _RECURRENCE_S + 2 if recurs else 5)))
        simulation.run_until(ticks(end_s))
    except _OscillationError:
        # If the model says that the oscillation never ends, its start is evidence enough.
        if script is None or (
            execution.end_state.resolved and "reset-loop" not in execution.end_state.hazards
        ):
            return None
        oscillating, end_s = True, round(seconds(live.changed_at) + 0.001, 3)
        simulation = Simulation.power_up(scenario, load_roms(scenario.firmware))
        for action in script:
            simulation.injector.schedule(action)
        simulation.run_until(ticks(end_s))

    result = simulation.result()
    keys |= {
        "run": {"duration": end_s},
        "fault": [action for action in script if isinstance(action, Fault)],
        "repair": [action for action in script if isinstance(action, Repair)],
        "expect": {key: getattr(result, key) for key in _EXPECTED},
    }
    keys = {key: value for key, value in keys.items() if value}
    return Witness(
        Scenario.model_validate(keys),
        _end_state(simulation, result, execution.end_state, oscillating),
    )


def _limited(rule: ArbiterRule) -> ArbiterRule:
    evaluations = count()

    def limited(outputs: ArbiterOutputs, inputs: ArbiterInputs) -> ArbiterOutputs:
        if next(evaluations) > _MOST_EVALUATIONS:
            raise _OscillationError
        return rule(outputs, inputs)

    return limited


def _script(simulation: Simulation, execution: Execution) -> list[Fault | Repair] | None:
    """Run to the moment of each step and schedule it. Returns the faults and repairs."""
    script: list[Fault | Repair] = []
    for step in execution.steps:
        if script and not _run_to(simulation, step):
            return None
        if not isinstance(step.event, CountersCleared):
            if (action := next(_actions(simulation, step), None)) is None:
                return None
            simulation.injector.schedule(action)
            script.append(action)
    return script


def _run_to(simulation: Simulation, step: ExecutionStep) -> bool:
    arbiter, since = simulation.mcr.arbiter, simulation.now
    assert arbiter is not None
    while len(arbiter.states) < len(step.arbiter_states):
        if simulation.now > since + _STEP_TIMEOUT:
            return False
        simulation.run_until(simulation.now + _POLL)
    last_move = max(arbiter.changed_at, since) if step.phase == "at rest" else arbiter.changed_at
    millisecond = ticks(0.001)  # a round time is easier to read
    moment = max(last_move + _AFTER_LAST_MOVE[step.phase], simulation.now + millisecond)
    simulation.run_until(moment - moment % millisecond)
    return True


def _actions(simulation: Simulation, step: ExecutionStep) -> Iterator[Fault | Repair]:
    event, at = step.event, round(seconds(simulation.now), 9)
    if isinstance(event, Replacement):
        yield Repair(at=at, board=event.board)
    elif isinstance(event, ArbiterFault):
        bit = {} if event.bit is None else {"bit": event.bit}
        keys = {"at": at, "site": f"{event.board}.{event.part}", "kind": event.kind, **bit}
        yield Fault.model_validate(keys)
    elif not isinstance(event, CountersCleared):
        board, failure = event
        found = [_FAULT_FOR[failure]] if failure in _FAULT_FOR else None
        for keys in found or _corrupt_a_write(simulation, board, failure):
            at = round(seconds(simulation.now), 9)
            yield Fault.model_validate(keys | {"at": at, "site": f"{board}.{keys['site']}"})


def _corrupt_a_write(
    simulation: Simulation, name: str, failure: FailureMode
) -> Iterator[dict[str, Any]]:
    """Run to the next OUT to the MCRBUS, and yield a fault that affects only its last cycle."""
    cpu, memory = simulation.mcr.boards[name].cpu, simulation.mcr.boards[name].memory
    end = simulation.now + _LONGEST_SEARCH
    while simulation.now < end:
        simulation.run_until(max(cpu.time, simulation.now + 1))
        code = cpu.pc, (cpu.pc + 1) & 0xFFFF
        opcode, port = map(memory.read, code)
        if cpu.time != simulation.now or opcode != _OUT or port not in _MCRBUS_PORTS:
            continue
        if failure == "wrong-data":
            yield {"site": "cpu", "register": "a", "kind": "flip", "bit": 0}
        for bit in range(6):
            level = ~port >> bit & 1
            if all(address >> bit & 1 == level for address in code):
                kind = f"stuck-at-{level}"
                yield {"site": "address_bus", "kind": kind, "bit": bit, "duration": 1e-6}


def _end_state(
    simulation: Simulation, result: RunResult, predicted: EndState, oscillating: bool
) -> EndState:
    """The end state that the cycle-level machine reached.

    Only two things come from the model's prediction: which faults are present, and whether an
    oscillation that was cut short would have gone on for ever.
    """
    arbiter, boards = simulation.mcr.arbiter, simulation.mcr.supervisors.boards
    assert arbiter is not None
    hazards = frozenset(result.hazards) | (
        predicted.hazards & {"reset-loop"} if oscillating else set()
    )
    state, looping = arbiter.outputs.state, oscillating or "reset-loop" in hazards
    connected = frozenset(name for name, board in boards.items() if board.habsv and not looping)
    stopped = {name for name, board in boards.items() if board.cpu_dead or board.clock_dead}
    return replace(
        predicted,
        hazards=hazards,
        resolved=not (looping or is_waiting(state, arbiter.comparator.mismatch)),
        comparing=is_comparing(state, arbiter.comparator.mismatch) and not looping,
        connected=connected,
        serving=frozenset() if result.unserved_lines else connected - stopped,
        lamps=frozenset(arbiter.lamps),
    )
