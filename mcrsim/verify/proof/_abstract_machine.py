"""The model that the verifier explores: an arbiter's real rule, and two abstract Supervisors.

Between external events the model is deterministic. It has no clock, and knows only the order of its
delays. From the shortest to the longest, they are the rule's response, the watchdog, the diagnosis,
the arbiter's wait, the fault counter's period, and the period of a recurring fault.
"""

from dataclasses import replace
from typing import Any, Literal, NamedTuple

from mcrsim.arbiter import ArbiterInputs, ArbiterLogic, ArbiterOutputs, State, lit_lamps
from mcrsim.design import Description
from mcrsim.scenario import Hazard

MOST_RUNS = 3  # the diagnoses that the firmware allows in one period of its fault counter

# The ways in which a Supervisor can fail. Those in MOMENTARY are over at once.
FailureMode = Literal[
    "transient",
    "stall",
    "wrong-data",
    "wrong-address",
    "diagnosable",
    "undiagnosable",
    "recurring",
    "clock-dead",
]
MOMENTARY: tuple[FailureMode, ...] = ("transient", "stall", "wrong-data", "wrong-address")

_FAILURE_IN_WORDS: dict[FailureMode, str] = {
    "transient": "has a transient fault",
    "stall": "has a transient fault that leaves it behind the other",
    "wrong-data": "writes a wrong byte to the MCRBUS",
    "wrong-address": "writes to a wrong address on the MCRBUS",
    "diagnosable": "fails, in a way that its diagnosis finds",
    "undiagnosable": "fails, in a way that its diagnosis misses",
    "recurring": "gets a fault that recurs more slowly than the fault counter is cleared",
    "clock-dead": "loses its clock",
}


class SupervisorFault(NamedTuple):
    board: str
    failure: FailureMode

    def __str__(self) -> str:
        return f"{self.board} {_FAILURE_IN_WORDS[self.failure]}"


class ArbiterFault(NamedTuple):
    board: str
    part: str
    kind: Literal["stuck-at-0", "stuck-at-1", "flip"]
    bit: int | None  # None if the part has only one bit

    def __str__(self) -> str:
        bit = "" if self.bit is None else f" bit {self.bit}"
        return f"{self.board}.{self.part} {self.kind}{bit}"


class Replacement(NamedTuple):
    board: str

    def __str__(self) -> str:
        return f"{self.board} is replaced"


class CountersCleared(NamedTuple):
    def __str__(self) -> str:
        return "the fault counters are cleared"


ExternalEvent = SupervisorFault | ArbiterFault | Replacement | CountersCleared

# The phases in which an external event can occur. The arbiter responds so fast that nothing else
# happens while it does.
Phase = Literal["at rest", "during the diagnosis", "after the diagnosis"]

# A Supervisor is "diagnosing late" if its diagnosis began after the arbiter's wait did, and so will
# not end within that wait.
Activity = Literal[
    "running", "diagnosing", "diagnosing late", "about to pass", "awaiting HABSV", "halted"
]


class AbstractSupervisor(NamedTuple):
    """A Supervisor and its firmware, reduced to what can affect the arbiter."""

    failure: FailureMode | None = None
    activity: Activity = "running"
    resdiag: bool = False
    runs: int = 0  # the fault counter
    suspect: bool = False  # it was told to run the diagnosis, and has not passed it yet
    behind: bool = False  # it will pass a moment after the other
    trap: bool = False  # this and `habsv` are the levels on its cable
    habsv: bool = False

    @property
    def executes(self) -> bool:
        return self.failure not in ("diagnosable", "clock-dead") and self.activity != "halted"


class World(NamedTuple):
    """One state of the whole model, of which the arbiter's own state is a part."""

    outputs: ArbiterOutputs
    pair: tuple[AbstractSupervisor, ...] = (AbstractSupervisor(), AbstractSupervisor())
    in_step: bool = True  # reset together, and not interrupted since
    diverging: bool = False  # the pair's next transfers differ
    mismatch: bool = False
    wait_over: bool = False
    arbiter_fault: ArbiterFault | None = None
    faults: int = 0  # those injected since the last repair, plus those that the repair left
    # The effects of the step that led to this world
    hazards: frozenset[Hazard] = frozenset()
    restarted: bool = False  # by TRAP or ARBRESET


class AbstractMachine:
    def __init__(self, logic: ArbiterLogic, description: Description) -> None:
        self._logic = logic
        links = description.linked("compare")
        [self.arbiter] = {link.source for link in links}
        self.supervisors = tuple(link.target for link in links)  # in the order of `World.pair`
        self.start = _enter(World(logic.at_power_up), logic.at_power_up)

    def step(self, world: World) -> tuple[World, Phase | None]:
        """Let the shortest pending delay pass, and return the next world.

        Also returns the phase of the given world, or None if that world is too brief for an
        external event to occur in it.
        """
        world = _without_last_effects(world)
        if _has_clock(world):
            for beat in (False, True):
                if (after := self._apply_rule(world, beat)) != world:
                    return after, None
            waiting = world.outputs.state == State.DIAGNOSING and not world.wait_over
            if (pair := tuple(_go_on_diagnosing(sv, waiting) for sv in world.pair)) != world.pair:
                lasts = all(sv.activity != "about to pass" for sv in world.pair)
                return _drive(world._replace(pair=pair)), "during the diagnosis" if lasts else None
            if waiting:
                return world._replace(wait_over=True), "after the diagnosis"
        if (after := _clear_counters(world)) != world:
            return after, None
        recurs = _has_clock(world) and any(sv.failure == "recurring" for sv in world.pair)
        return world._replace(diverging=recurs), "at rest"

    def apply(self, world: World, event: ExternalEvent) -> World:
        world = _without_last_effects(world)
        match event:
            case CountersCleared():
                return _clear_counters(world)
            case Replacement(board):
                return self._repair(world, board)
            case SupervisorFault():
                return self._inject_into_supervisor(world._replace(faults=world.faults + 1), event)
            case ArbiterFault():
                return self._inject_into_arbiter(world._replace(faults=world.faults + 1), event)

    def serves(self, world: World, sv: AbstractSupervisor) -> bool:
        writes = not self._is_gated(world) or bool(_carry(world, "gate", not world.mismatch))
        return writes and _reads_mcrbus(world, sv)

    def lamps(self, world: World) -> frozenset[str]:
        return frozenset(lit_lamps(world.outputs, self.supervisors, self.arbiter))

    def _is_gated(self, world: World) -> bool:
        return "write-gate" in self._logic.circuits and world.outputs.state == State.COMPARING

    def _apply_rule(self, world: World, beat: bool) -> World:
        """Apply the rule once. The watchdog and the self-test act only on a `beat`."""
        if (stored := _as_stored(world, world.outputs)) != world.outputs:
            return _enter(world, stored)
        circuits, comparing = self._logic.circuits, world.outputs.state == State.COMPARING
        mismatch = world.mismatch or (comparing and self._sees_mismatch(world))
        world = world._replace(mismatch=mismatch, diverging=False)
        resdiag = _carry(world, "resdiag", world.pair[0].resdiag | world.pair[1].resdiag << 1)
        silent = beat and not any(_reads_mcrbus(world, sv) for sv in world.pair)
        blind = beat and comparing and not _carry(world, "comparator", 1)
        inputs = ArbiterInputs(
            mismatch=mismatch,
            wait_over=bool(_carry(world, "timer", world.wait_over)),
            resdiag1=bool(resdiag & 1),
            resdiag2=bool(resdiag & 2),
            bus_silent="watchdog" in circuits and bool(_carry(world, "watchdog", silent)),
            self_test_failed="self-test" in circuits and bool(_carry(world, "self_test", blind)),
        )
        outputs = self._logic.rule(world.outputs, inputs)
        return world if _as_stored(world, outputs) == world.outputs else _enter(world, outputs)

    def _sees_mismatch(self, world: World) -> bool:
        first, second = world.pair
        # Without a strobe of its own, the comparator is timed by the first Supervisor's CLOCK OUT.
        timed = first.failure != "clock-dead" or "own-strobe" in self._logic.circuits
        if not (timed and (first.executes or second.executes)):
            return False
        healthy = all(sv.executes and sv.failure != "undiagnosable" for sv in world.pair)
        return bool(_carry(world, "comparator", world.diverging or not (healthy and world.in_step)))

    def _inject_into_supervisor(self, world: World, fault: SupervisorFault) -> World:
        if fault.failure not in MOMENTARY:
            return self._change(world, fault.board, failure=fault.failure)
        if fault.failure == "stall":
            return self._change(world._replace(in_step=False), fault.board, behind=True)
        circuits = self._logic.circuits
        world = world._replace(
            diverging=fault.failure != "wrong-address" or "address-compare" in circuits
        )
        if fault.failure == "wrong-data" or fault.failure == "wrong-address":
            open_gate = _carry(world, "gate", not self._sees_mismatch(world))
            if open_gate or not self._is_gated(world):
                return world._replace(hazards=frozenset([fault.failure]))
        return world

    def _inject_into_arbiter(self, world: World, fault: ArbiterFault) -> World:
        if fault.kind != "flip":
            return _drive(world._replace(arbiter_fault=fault))
        # A spurious TRAP to one of two compared Supervisors causes a mismatch, and merges with the
        # real TRAP that follows.
        comparing = world.outputs.state == State.COMPARING
        if fault.part == "comparator" or (fault.part == "trap" and comparing):
            return world._replace(diverging=True)
        if fault.part in ("state", "counter"):
            return _enter(world, _as_stored(world._replace(arbiter_fault=fault), world.outputs))
        # A flip on a cable lasts a moment. A flip on an input lasts for one use of the rule.
        during = world._replace(arbiter_fault=fault)
        on_cable = fault.part in ("trap", "habsv", "arbreset")
        during = _drive(during) if on_cable else self._apply_rule(during, False)
        after = _drive(during._replace(arbiter_fault=world.arbiter_fault))
        if fault.part != "trap":
            return after
        pair = tuple(
            sv._replace(activity="diagnosing late") if sv.runs > before.runs else sv
            for before, sv in zip(world.pair, after.pair, strict=True)
        )
        return after._replace(pair=pair)

    def _repair(self, world: World, board: str) -> World:
        if board == self.arbiter:
            world = world._replace(arbiter_fault=None)
        else:
            world = self._change(world, board, failure=None)
        pair = tuple(AbstractSupervisor(sv.failure, trap=sv.trap) for sv in world.pair)
        faults = sum(bool(sv.failure) for sv in pair) + bool(world.arbiter_fault)
        world = world._replace(pair=pair, in_step=True, diverging=False, faults=faults)
        return _enter(world, self._logic.rule(world.outputs, ArbiterInputs(general_reset=True)))

    def _change(self, world: World, board: str, **fields: Any) -> World:
        pair = zip(self.supervisors, world.pair, strict=True)
        return world._replace(
            pair=tuple(sv._replace(**fields) if name == board else sv for name, sv in pair)
        )


def _reads_mcrbus(world: World, sv: AbstractSupervisor) -> bool:
    return sv.habsv and sv.executes and sv.activity == "running" and _has_clock(world)


def _has_clock(world: World) -> bool:
    fault = world.arbiter_fault
    return fault is None or fault.part != "clock" or fault.kind == "flip"


def _carry(world: World, part: str, value: int) -> int:
    """The value that this part of the arbiter passes on, given any fault in it."""
    fault = world.arbiter_fault
    if fault is None or fault.part != part:
        return value
    bit = 1 << (fault.bit or 0)
    return {"stuck-at-0": value & ~bit, "stuck-at-1": value | bit, "flip": value ^ bit}[fault.kind]


def _as_stored(world: World, outputs: ArbiterOutputs) -> ArbiterOutputs:
    state, count = _carry(world, "state", outputs.state), _carry(world, "counter", outputs.count)
    return replace(outputs, state=state, count=count)


def _enter(world: World, wanted: ArbiterOutputs) -> World:
    before, outputs = world.outputs, _as_stored(world, wanted)
    if outputs.trap and not before.trap:
        pair = tuple(sv._replace(suspect=True) for sv in world.pair)
        world = world._replace(pair=pair, restarted=True)
    same_wait = outputs.state == wanted.state == before.state == State.DIAGNOSING
    world = world._replace(outputs=outputs, mismatch=False, wait_over=world.wait_over and same_wait)
    return _drive(world)


def _drive(world: World) -> World:
    """Put the outputs on the cables, and let the Supervisors respond to them."""
    outputs = world.outputs
    trap = _carry(world, "trap", 0b11 * outputs.trap)
    habsv = _carry(world, "habsv", outputs.habsv1 | outputs.habsv2 << 1)
    arbreset = _carry(world, "arbreset", 0b11 * outputs.arbreset)
    pair = tuple(
        _respond(sv, bool(trap >> bit & 1), bool(habsv >> bit & 1), bool(arbreset >> bit & 1))
        for bit, sv in enumerate(world.pair)
    )
    undisturbed = not arbreset and all(sv.activity == "running" for sv in pair)
    found: dict[Hazard, bool] = {
        "two-drivers": habsv == 0b11,
        "failed-connected": any(sv.habsv and sv.suspect for sv in pair),
        "port-reset": outputs.pe_reset,
    }
    return world._replace(
        outputs=outputs.held(),
        pair=pair,
        in_step=arbreset == 0b11 or (world.in_step and undisturbed),
        hazards=world.hazards | {hazard for hazard, is_so in found.items() if is_so},
        restarted=world.restarted or outputs.arbreset,
    )


def _respond(sv: AbstractSupervisor, trap: bool, habsv: bool, reset: bool) -> AbstractSupervisor:
    """How the firmware in supervisor.asm responds to the signals on its cable."""
    if reset:
        sv = sv._replace(activity="running", resdiag=False, behind=False)
    elif trap and not sv.trap and sv._replace(activity="running").executes:
        if sv.runs < MOST_RUNS:
            sv = sv._replace(activity="diagnosing", resdiag=False, runs=sv.runs + 1)
        else:
            sv = sv._replace(activity="halted", resdiag=False)
    elif habsv and sv.activity == "awaiting HABSV" and sv.executes:
        sv = sv._replace(activity="running")
    return sv._replace(trap=trap, habsv=habsv)


def _go_on_diagnosing(sv: AbstractSupervisor, waiting: bool) -> AbstractSupervisor:
    if not sv.executes:
        return sv
    if sv.activity == "diagnosing" and sv.behind:
        return sv._replace(activity="about to pass", behind=False)
    if sv.activity in ("diagnosing", "about to pass") or (
        sv.activity == "diagnosing late" and not waiting
    ):
        return sv._replace(activity="awaiting HABSV", resdiag=True, suspect=False)
    return sv


def _clear_counters(world: World) -> World:
    return world._replace(pair=tuple(sv._replace(runs=0) for sv in world.pair))


def _without_last_effects(world: World) -> World:
    return world._replace(hazards=frozenset(), restarted=False)
