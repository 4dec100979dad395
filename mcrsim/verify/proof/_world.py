"""The states of the verifier's model, and what can happen to it from outside."""

from typing import Literal, NamedTuple

from mcrsim.arbiter import ArbiterOutputs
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
