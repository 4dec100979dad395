"""The states of the verifier's model, and what can happen to it from outside."""

from dataclasses import replace
from typing import Any, Literal, NamedTuple

from mcrsim.arbiter import ArbiterInputs, ArbiterLogic, ArbiterOutputs, State
from mcrsim.scenario import Hazard

SUPERVISORS = ("sv1", "sv2")

# What can go wrong with a Supervisor. The first four are over at once.
Ailment = Literal[
    "transient",
    "stall",
    "wrong-data",
    "wrong-address",
    "diagnosable",
    "undiagnosable",
    "recurring",
    "clock-dead",
]
PASSING: tuple[Ailment, ...] = ("transient", "stall", "wrong-data", "wrong-address")

_AILMENT_IN_WORDS: dict[Ailment, str] = {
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
    ailment: Ailment

    def __str__(self) -> str:
        return f"{self.board} {_AILMENT_IN_WORDS[self.ailment]}"


class ArbiterFault(NamedTuple):
    part: str
    kind: Literal["stuck-at-0", "stuck-at-1", "flip"]
    bit: int | None  # None where the part has only one

    def __str__(self) -> str:
        return f"arbiter.{self.part} {self.kind}" + ("" if self.bit is None else f" bit {self.bit}")


class Replacement(NamedTuple):
    board: str

    def __str__(self) -> str:
        return f"{self.board} is replaced"


class NewPeriod(NamedTuple):
    def __str__(self) -> str:
        return "the fault counters are cleared"


Happening = SupervisorFault | ArbiterFault | Replacement | NewPeriod

# The moments at which something can happen: the arbiter answers too fast for any other.
Phase = Literal["at rest", "during the diagnosis", "after the diagnosis"]

# A diagnosis that starts after the wait has begun does not end within it.
Activity = Literal[
    "running", "diagnosing", "diagnosing late", "about to pass", "awaiting HABSV", "halted"
]


class Supervisor(NamedTuple):
    """The firmware, as far as the arbiter can tell."""

    ailment: Ailment | None = None
    doing: Activity = "running"
    resdiag: bool = False
    runs: int = 0  # the fault counter
    suspect: bool = False  # told to run the diagnosis, and yet to pass it
    behind: bool = False  # it will pass a moment after the other
    trap: bool = False  # the levels on its cable
    habsv: bool = False

    @property
    def executes(self) -> bool:
        return self.ailment not in ("diagnosable", "clock-dead") and self.doing != "halted"


class World(NamedTuple):
    outputs: ArbiterOutputs
    pair: tuple[Supervisor, ...] = (Supervisor(), Supervisor())
    in_step: bool = True  # reset together, and not interrupted since
    upset: bool = False  # their next transfers differ
    mismatch: bool = False
    wait_over: bool = False
    arbiter_fault: ArbiterFault | None = None
    faults: int = 0  # those since the last repair, and those that it left
    # What the last move did
    hazards: frozenset[Hazard] = frozenset()
    restarted: bool = False  # by TRAP or ARBRESET


MOST_RUNS = 3  # of the diagnosis in one period


class Model:
    def __init__(self, logic: ArbiterLogic) -> None:
        self._logic = logic
        self.start = _enter(World(logic.at_power_up), logic.at_power_up)

    def step(self, world: World) -> tuple[World, Phase | None]:
        """The next world, and the phase that this one is in, if it lasts."""
        world = _without_news(world)
        if _has_clock(world):
            for beat in (False, True):
                if (after := self._look(world, beat)) != world:
                    return after, None
            waiting = world.outputs.state == State.DIAGNOSING and not world.wait_over
            if (pair := tuple(_go_on_diagnosing(sv, waiting) for sv in world.pair)) != world.pair:
                lasts = all(sv.doing != "about to pass" for sv in world.pair)
                return _drive(world._replace(pair=pair)), "during the diagnosis" if lasts else None
            if waiting:
                return world._replace(wait_over=True), "after the diagnosis"
        if (after := _clear_counters(world)) != world:
            return after, None
        recurs = _has_clock(world) and any(sv.ailment == "recurring" for sv in world.pair)
        return world._replace(upset=recurs), "at rest"

    def apply(self, world: World, happening: Happening) -> World:
        world = _without_news(world)
        match happening:
            case NewPeriod():
                return _clear_counters(world)
            case Replacement(board):
                return self._repair(world, board)
            case SupervisorFault():
                return self._strike_supervisor(world._replace(faults=world.faults + 1), happening)
            case ArbiterFault():
                return self._strike_arbiter(world._replace(faults=world.faults + 1), happening)

    def serves(self, world: World, sv: Supervisor) -> bool:
        writes = not self._is_gated(world) or bool(_carry(world, "gate", not world.mismatch))
        return writes and _reads_mcrbus(world, sv)

    def _is_gated(self, world: World) -> bool:
        return "write-gate" in self._logic.circuits and world.outputs.state == State.COMPARING

    def _look(self, world: World, beat: bool) -> World:
        if (stored := _as_stored(world, world.outputs)) != world.outputs:
            return _enter(world, stored)
        circuits, comparing = self._logic.circuits, world.outputs.state == State.COMPARING
        mismatch = world.mismatch or (comparing and self._sees_mismatch(world))
        world = world._replace(mismatch=mismatch, upset=False)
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
        sv1, sv2 = world.pair
        timed = sv1.ailment != "clock-dead" or "own-strobe" in self._logic.circuits
        if not (timed and (sv1.executes or sv2.executes)):
            return False
        sound = all(sv.executes and sv.ailment != "undiagnosable" for sv in world.pair)
        return bool(_carry(world, "comparator", world.upset or not (sound and world.in_step)))

    def _strike_supervisor(self, world: World, fault: SupervisorFault) -> World:
        if fault.ailment not in PASSING:
            return _change(world, fault.board, ailment=fault.ailment)
        if fault.ailment == "stall":
            return _change(world._replace(in_step=False), fault.board, behind=True)
        circuits = self._logic.circuits
        world = world._replace(
            upset=fault.ailment != "wrong-address" or "address-compare" in circuits
        )
        if fault.ailment == "wrong-data" or fault.ailment == "wrong-address":
            open_gate = _carry(world, "gate", not self._sees_mismatch(world))
            if open_gate or not self._is_gated(world):
                return world._replace(hazards=frozenset([fault.ailment]))
        return world

    def _strike_arbiter(self, world: World, fault: ArbiterFault) -> World:
        if fault.kind != "flip":
            return _drive(world._replace(arbiter_fault=fault))
        # A TRAP to one of a compared pair is a mismatch, and merges with the TRAP that follows.
        comparing = world.outputs.state == State.COMPARING
        if fault.part == "comparator" or (fault.part == "trap" and comparing):
            return world._replace(upset=True)
        if fault.part in ("state", "counter"):
            return _enter(world, _as_stored(world._replace(arbiter_fault=fault), world.outputs))
        # A cable is wrong for one moment, and an input for one look.
        during = world._replace(arbiter_fault=fault)
        on_cable = fault.part in ("trap", "habsv", "arbreset")
        during = _drive(during) if on_cable else self._look(during, False)
        after = _drive(during._replace(arbiter_fault=world.arbiter_fault))
        if fault.part != "trap":
            return after
        pair = tuple(
            sv._replace(doing="diagnosing late") if sv.runs > before.runs else sv
            for before, sv in zip(world.pair, after.pair, strict=True)
        )
        return after._replace(pair=pair)

    def _repair(self, world: World, board: str) -> World:
        if board == "arbiter":
            world = world._replace(arbiter_fault=None)
        else:
            world = _change(world, board, ailment=None)
        pair = tuple(Supervisor(sv.ailment, trap=sv.trap) for sv in world.pair)
        faults = sum(bool(sv.ailment) for sv in pair) + bool(world.arbiter_fault)
        world = world._replace(pair=pair, in_step=True, upset=False, faults=faults)
        return _enter(world, self._logic.rule(world.outputs, ArbiterInputs(general_reset=True)))


def _reads_mcrbus(world: World, sv: Supervisor) -> bool:
    return sv.habsv and sv.executes and sv.doing == "running" and _has_clock(world)


def _has_clock(world: World) -> bool:
    fault = world.arbiter_fault
    return fault is None or fault.part != "clock" or fault.kind == "flip"


def _carry(world: World, part: str, value: int) -> int:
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
    """Put the outputs on the cables, and have the Supervisors answer to them."""
    outputs = world.outputs
    trap = _carry(world, "trap", 0b11 * outputs.trap)
    habsv = _carry(world, "habsv", outputs.habsv1 | outputs.habsv2 << 1)
    arbreset = _carry(world, "arbreset", 0b11 * outputs.arbreset)
    pair = tuple(
        _obey(sv, bool(trap >> bit & 1), bool(habsv >> bit & 1), bool(arbreset >> bit & 1))
        for bit, sv in enumerate(world.pair)
    )
    undisturbed = not arbreset and all(sv.doing == "running" for sv in pair)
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


def _obey(sv: Supervisor, trap: bool, habsv: bool, reset: bool) -> Supervisor:
    """What supervisor.asm does."""
    if reset:
        sv = sv._replace(doing="running", resdiag=False, behind=False)
    elif trap and not sv.trap and sv._replace(doing="running").executes:
        if sv.runs < MOST_RUNS:
            sv = sv._replace(doing="diagnosing", resdiag=False, runs=sv.runs + 1)
        else:
            sv = sv._replace(doing="halted", resdiag=False)
    elif habsv and sv.doing == "awaiting HABSV" and sv.executes:
        sv = sv._replace(doing="running")
    return sv._replace(trap=trap, habsv=habsv)


def _go_on_diagnosing(sv: Supervisor, waiting: bool) -> Supervisor:
    if not sv.executes:
        return sv
    if sv.doing == "diagnosing" and sv.behind:
        return sv._replace(doing="about to pass", behind=False)
    if sv.doing in ("diagnosing", "about to pass") or (
        sv.doing == "diagnosing late" and not waiting
    ):
        return sv._replace(doing="awaiting HABSV", resdiag=True, suspect=False)
    return sv


def _clear_counters(world: World) -> World:
    return world._replace(pair=tuple(sv._replace(runs=0) for sv in world.pair))


def _without_news(world: World) -> World:
    return world._replace(hazards=frozenset(), restarted=False)


def _change(world: World, board: str, **fields: Any) -> World:
    pair = zip(SUPERVISORS, world.pair, strict=True)
    return world._replace(
        pair=tuple(sv._replace(**fields) if name == board else sv for name, sv in pair)
    )
