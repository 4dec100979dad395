"""The arbiter's board, and the circuits that it can have beyond the thesis's.

Its rule is in `mcrsim.arbiter`, and has signals for exactly two Supervisors.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

from mcrsim.arbiter import ArbiterOutputs, lit_lamps
from mcrsim.boards._comparator import Comparator
from mcrsim.boards._kind import BoardKind, BoardSpec, ChipRow, Option, Rack, fails_at
from mcrsim.boards._sites import SIGNAL, Damage, Output, Site, Target
from mcrsim.chips import Wires


class Cables:
    """The lines between the arbiter and the Supervisors. Bit n is the line of Supervisor n + 1."""

    def __init__(self) -> None:
        self.trap = Wires()
        self.habsv = Wires()
        self.arbreset = Wires()
        self.resdiag = Wires()


def habsv_lines(outputs: ArbiterOutputs) -> int:
    return outputs.habsv1 | outputs.habsv2 << 1


class ArbiterBoard:
    def __init__(self, spec: BoardSpec, rack: Rack) -> None:
        first, second = rack.targets("compare", spec)
        circuits = [option.name for option in spec.options]
        self.name = spec.name
        self.supervisors: list[str] = [first.name, second.name]
        self.comparator = Comparator(rack.queue, rack.processes["arbiter"], first, second, circuits)
        self.clocked = rack.targets("clock", spec)
        self.clock_dead = False
        self.cables = Cables()
        self.stored = {"state": 0, "counter": 0}  # what the flip-flops hold
        self.state = Wires()
        self.counter = Wires()
        self.timer = Wires()
        self.watchdog = Wires()
        self.self_test = Wires()

    def lamps(self, outputs: ArbiterOutputs) -> list[str]:
        """The names of the boards whose lamps these outputs light."""
        return lit_lamps(outputs, self.supervisors, self.name)

    def connected(self, outputs: ArbiterOutputs) -> list[str]:
        """The names of the Supervisors that these outputs put on the MCRBUS."""
        lines = habsv_lines(outputs)
        return [name for bit, name in enumerate(self.supervisors) if lines >> bit & 1]


class _FlipFlops(Output):
    """Flip-flops keep a flip after the arbiter has taken it from the wires."""

    def holds(self, fault: Damage) -> int:
        return int(self.board.stored[self.site.part]) ^ self.wires.flipped


class _Clock(Target):
    def impose(self, faults: Sequence[Damage]) -> None:
        self.board.clock_dead = any(fault.kind != "flip" for fault in faults)
        for board in self.board.clocked:
            board.stop_clock(self.board.name, self.board.clock_dead)

    def flip(self, fault: Damage) -> None:
        for board in self.board.clocked:
            board.lose_t_state(self.now)

    def holds(self, fault: Damage) -> int:
        return self.now  # a lost T-state is gone as soon as time moves on


class _Unconnected(Target):
    """Wires that lead to a part which is not simulated, so that nothing reads them."""

    def __init__(self, board: Any, site: Site, now: int) -> None:
        super().__init__(board, site, now)
        self.wires = Wires()

    def impose(self, faults: Sequence[Damage]) -> None:
        pass

    def flip(self, fault: Damage) -> None:
        pass

    def holds(self, fault: Damage) -> int:
        return self.now  # nothing stores a glitch, so it is gone as soon as time moves on


def _signal(part: str, meaning: str, at: str = "") -> Site:
    return Site(part, meaning, 1, SIGNAL, target=Output, at=at)


def _comparator_input(part: str, meaning: str) -> Site:
    return Site(part, meaning, target=Output, at=f"comparator.{part}")


def _cable(part: str, kinds: Any = SIGNAL) -> Site:
    meaning = f"{part.upper()}: bit 0 is SV1's, bit 1 SV2's"
    return Site(part, meaning, 2, kinds, target=Output, at=f"cables.{part}")


_circuit = partial(Option, allows_early_endings=True)

_CIRCUITS = (
    _circuit("own-strobe", chips=(ChipRow("74LS74", 1, fails_at("comparator")),)),
    _circuit(
        "address-compare",
        sites=(
            _comparator_input("address1", "SV1's A0 to A7, as the comparator receives them"),
            _comparator_input("address2", "SV2's A0 to A7, as the comparator receives them"),
        ),
        chips=(
            ChipRow("74LS85", 2, fails_at("address?", "comparator")),
            ChipRow("74LS245", 2, fails_at("address?")),
        ),
    ),
    _circuit(
        "write-gate",
        sites=(_signal("gate", "1 lets a write onto the MCRBUS", "comparator.gate"),),
        chips=(ChipRow("74LS32", 1, fails_at("gate")),),
    ),
    _circuit(
        "watchdog",
        sites=(_signal("watchdog", "1 means that the MCRBUS is silent"),),
        chips=(ChipRow("CD4040", 1, fails_at("watchdog")),),
    ),
    _circuit(
        "self-test",
        sites=(_signal("self_test", "1 means that the comparator failed its test"),),
        chips=(
            ChipRow("74LS08", 1, fails_at("self_test")),
            ChipRow("74LS74", 1, fails_at("self_test")),
        ),
    ),
    _circuit(
        "counter",
        sites=(Site("counter", "the two flip-flops of its count", 2, SIGNAL, target=_FlipFlops),),
        chips=(
            ChipRow("74LS74", 1, fails_at("counter")),
            ChipRow("74LS08", 2, fails_at("counter")),
        ),
    ),
)

ARBITER = BoardKind(
    "arbiter",
    build=ArbiterBoard,
    allows_early_endings=True,
    options=_CIRCUITS,
    sites=(
        _signal("comparator", "its output; 0 means equal", "comparator.output"),
        _comparator_input("input1", "SV1's data, as the comparator receives it"),
        _comparator_input("input2", "SV2's data, as the comparator receives it"),
        Site(
            "internal_port",
            "its gates' outputs to the Internal Port, which is left out",
            30,
            target=_Unconnected,
            is_quiet=True,
        ),
        Site("state", "the two flip-flops of its state", 2, SIGNAL, target=_FlipFlops),
        _signal("timer", "1 means that the wait is over"),
        Site("clock", "the clock of the arbiter and both Supervisors", 1, SIGNAL, target=_Clock),
        _cable("trap"),
        _cable("habsv"),
        _cable("resdiag"),
        _cable("arbreset", ("stuck-at-0", "dead", "flip")),
    ),
    parts=lambda spec: ("arbiter",),
    printed_rate=lambda spec, ceramic: 19.0533,
)
