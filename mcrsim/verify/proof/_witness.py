"""Acts out a story of the model on the cycle-level machine, and writes it as a scenario."""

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
    Ailment,
    ArbiterFault,
    NewPeriod,
    Phase,
    Replacement,
)
from mcrsim.verify.proof._properties import Ending, is_comparing, is_waiting
from mcrsim.verify.proof._state_space import Step, Story

# Early in the fault counter's period, and then so that it ends in each of the first three waits
STARTS_S = (0.25, 1.85, 1.35, 0.85)

_MOST_LOOKS = 2000  # at the rule; a watchdog takes ten a second
_POLL = ticks(0.05)
_PATIENCE = ticks(15)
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

# No test looks at the CPU's K flag and no code branches on it, but PUSH PSW puts it on the bus.
_K_FLAG = {"site": "cpu", "register": "flags", "kind": "stuck-at-1", "bit": 5}
_ONE_TICK_S = 0.03  # so that an interrupt pushes it
_FAULT_FOR: dict[Ailment, dict[str, Any]] = {
    "transient": _K_FLAG | {"duration": _ONE_TICK_S},
    "stall": {"site": "cpu", "kind": "dead", "duration": _ONE_TICK_S},
    "undiagnosable": _K_FLAG,
    "recurring": _K_FLAG | {"duration": _ONE_TICK_S, "period": _RECURRENCE_S},
    "diagnosable": {"site": "cpu", "kind": "dead"},
    "clock-dead": {"site": "clock", "kind": "dead"},
}
_OUT, _MCRBUS_PORTS = 0xD3, range(0x40, 0x80)


@dataclass(frozen=True)
class Witness:
    scenario: Scenario  # its [expect] is what the machine did
    ending: Ending


class _RacingError(Exception):
    """The arbiter moves every few T-states, and seconds of that would take hours."""


def act_out(story: Story, arbiter: str | Arbiter, title: str, start_s: float) -> Witness | None:
    """None if the machine never comes to a moment that the story needs."""
    keys: dict[str, Any] = {"title": title, "machine": {"arbiter": arbiter}}
    scenario = Scenario.model_validate(keys)
    simulation = Simulation.power_up(scenario, load_roms(scenario.firmware))
    live = simulation.mcr.arbiter
    assert live is not None
    live.logic = replace(live.logic, rule=_rationed(live.logic.rule))
    script, racing = None, False
    try:
        simulation.run_until(ticks(start_s))
        if (script := _script(simulation, story)) is None:
            return None
        # Long enough for the fault counter to run out, or a recurring fault to show its pattern
        recurs = any(isinstance(action, Fault) and action.period for action in script)
        end_s = float(round(seconds(simulation.now) + (3 * _RECURRENCE_S + 2 if recurs else 5)))
        simulation.run_until(ticks(end_s))
    except _RacingError:
        # Where the model says that it never stops, the start of the race is enough to show.
        if script is None or (story.ending.settled and "reset-loop" not in story.ending.hazards):
            return None
        racing, end_s = True, round(seconds(live.changed_at) + 0.001, 3)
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
    return Witness(Scenario.model_validate(keys), _ending(simulation, result, story.ending, racing))


def _rationed(rule: ArbiterRule) -> ArbiterRule:
    looks = count()

    def rationed(outputs: ArbiterOutputs, inputs: ArbiterInputs) -> ArbiterOutputs:
        if next(looks) > _MOST_LOOKS:
            raise _RacingError
        return rule(outputs, inputs)

    return rationed


def _script(simulation: Simulation, story: Story) -> list[Fault | Repair] | None:
    """Run to the moment of each step, and schedule it."""
    script: list[Fault | Repair] = []
    for step in story.steps:
        if script and not _run_to(simulation, step):
            return None
        if not isinstance(step.happening, NewPeriod):
            if (action := next(_actions(simulation, step), None)) is None:
                return None
            simulation.injector.schedule(action)
            script.append(action)
    return script


def _run_to(simulation: Simulation, step: Step) -> bool:
    arbiter, since = simulation.mcr.arbiter, simulation.now
    assert arbiter is not None
    while len(arbiter.states) < len(step.arbiter_states):
        if simulation.now > since + _PATIENCE:
            return False
        simulation.run_until(simulation.now + _POLL)
    last_move = max(arbiter.changed_at, since) if step.phase == "at rest" else arbiter.changed_at
    millisecond = ticks(0.001)  # a round time is easier to read
    moment = max(last_move + _AFTER_LAST_MOVE[step.phase], simulation.now + millisecond)
    simulation.run_until(moment - moment % millisecond)
    return True


def _actions(simulation: Simulation, step: Step) -> Iterator[Fault | Repair]:
    happening, at = step.happening, round(seconds(simulation.now), 9)
    if isinstance(happening, Replacement):
        yield Repair(at=at, board=happening.board)
    elif isinstance(happening, ArbiterFault):
        bit = {} if happening.bit is None else {"bit": happening.bit}
        keys = {"at": at, "site": f"arbiter.{happening.part}", "kind": happening.kind, **bit}
        yield Fault.model_validate(keys)
    elif not isinstance(happening, NewPeriod):
        board, ailment = happening
        found = [_FAULT_FOR[ailment]] if ailment in _FAULT_FOR else None
        for keys in found or _spoil_a_write(simulation, board, ailment):
            at = round(seconds(simulation.now), 9)
            yield Fault.model_validate(keys | {"at": at, "site": f"{board}.{keys['site']}"})


def _spoil_a_write(simulation: Simulation, name: str, ailment: Ailment) -> Iterator[dict[str, Any]]:
    """Run on to an OUT to the MCRBUS, and give a fault that shows in its last cycle alone."""
    cpu, memory = simulation.mcr.boards[name].cpu, simulation.mcr.boards[name].memory
    end = simulation.now + _LONGEST_SEARCH
    while simulation.now < end:
        simulation.run_until(max(cpu.time, simulation.now + 1))
        code = cpu.pc, (cpu.pc + 1) & 0xFFFF
        opcode, port = map(memory.read, code)
        if cpu.time != simulation.now or opcode != _OUT or port not in _MCRBUS_PORTS:
            continue
        if ailment == "wrong-data":
            yield {"site": "cpu", "register": "a", "kind": "flip", "bit": 0}
        for bit in range(6):
            level = ~port >> bit & 1
            if all(address >> bit & 1 == level for address in code):
                kind = f"stuck-at-{level}"
                yield {"site": "address_bus", "kind": kind, "bit": bit, "duration": 1e-6}


def _ending(simulation: Simulation, result: RunResult, told: Ending, racing: bool) -> Ending:
    """The story gives the faults, and says that a race has no end. All else the machine did."""
    arbiter, boards = simulation.mcr.arbiter, simulation.mcr.supervisors.boards
    assert arbiter is not None
    hazards = frozenset(result.hazards) | (told.hazards & {"reset-loop"} if racing else set())
    state, looping = arbiter.outputs.state, racing or "reset-loop" in hazards
    connected = frozenset(name for name, board in boards.items() if board.habsv and not looping)
    stopped = {name for name, board in boards.items() if board.cpu_dead or board.clock_dead}
    return replace(
        told,
        hazards=hazards,
        settled=not (looping or is_waiting(state, arbiter.comparator.mismatch)),
        comparing=is_comparing(state, arbiter.comparator.mismatch) and not looping,
        connected=connected,
        serving=frozenset() if result.unserved_lines else connected - stopped,
        lamps=frozenset(arbiter.outputs.lamps),
    )
