"""What is asked of an arbiter, and under which faults."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from mcrsim.arbiter import State
from mcrsim.scenario import Hazard
from mcrsim.verify.proof._abstract_machine import SUPERVISORS, Ailment


@dataclass(frozen=True)
class Ending:
    """How a machine ends up once nothing more happens to it: the model, or the real one."""

    faults: int  # since the last repair, with those that it left
    faulty: frozenset[str]  # the Supervisors with a lasting fault
    hazards: frozenset[Hazard]  # on the way there, too
    settled: bool  # no mismatch is waiting, and no diagnosis
    # These are so for good.
    comparing: bool
    connected: frozenset[str]
    serving: frozenset[str]
    lamps: frozenset[str]


@dataclass(frozen=True)
class Assumption:
    """Repairs may come at any time, and each starts the count of faults again."""

    most: int
    ailments: tuple[Ailment, ...] = ()
    arbiter: Literal["sound", "blind", "any"] = "sound"

    def __str__(self) -> str:
        kinds = {"sound": [], "blind": ["comparator stuck at equal"], "any": ["in the arbiter"]}
        count = "one fault" if self.most == 1 else f"up to {self.most} faults"
        ailments = ["in a Supervisor"] if self.ailments == _ANY else self.ailments
        return f"{count}: {', '.join([*ailments, *kinds[self.arbiter]])}"


@dataclass(frozen=True)
class Property:
    name: str
    claim: str
    assumes: Assumption
    holds_for: Callable[[Ending], bool]


def _never(hazard: Hazard) -> Callable[[Ending], bool]:
    return lambda ending: hazard not in ending.hazards


def _is_whole(ending: Ending) -> bool:
    return ending.comparing and bool(ending.serving) and not ending.lamps


def _healthy_serves(ending: Ending) -> bool:
    healthy = set(SUPERVISORS) - ending.faulty
    return not healthy or not healthy.isdisjoint(ending.serving)


def _serves_or_says_so(ending: Ending) -> bool:
    return bool(ending.serving or ending.lamps)


def is_comparing(state: int, mismatch: bool) -> bool:
    """The comparator stops at a mismatch, until the rule answers it."""
    return state == State.COMPARING and not mismatch


def is_waiting(state: int, mismatch: bool) -> bool:
    return mismatch or state == State.DIAGNOSING


_LASTING: tuple[Ailment, ...] = ("diagnosable", "undiagnosable", "clock-dead")
_ANY: tuple[Ailment, ...] = ("transient", *_LASTING, "recurring")

# The thesis's arbiter has the first eight.
PROPERTIES = (
    Property(
        "one-driver",
        "Two Supervisors never drive the MCRBUS",
        Assumption(4, _ANY),
        _never("two-drivers"),
    ),
    Property(
        "failed-never-connected",
        "After TRAP a Supervisor stays off the MCRBUS until it passes, or until a general reset",
        Assumption(4, _ANY),
        _never("failed-connected"),
    ),
    Property(
        "mismatch-settled",
        "Every mismatch is settled in bounded time",
        Assumption(4, ("transient", *_LASTING)),
        lambda ending: ending.settled,
    ),
    Property(
        "ports-never-reset",
        "ARBRESET never reaches the ports",
        Assumption(2, _ANY, "any"),
        _never("port-reset"),
    ),
    Property(
        "transient-recovered",
        "After a transient the pair serves and is compared again",
        Assumption(1, ("transient",)),
        _is_whole,
    ),
    Property(
        "healthy-serves",
        "A healthy Supervisor, if there is one, ends up serving",
        Assumption(4, ("transient", "diagnosable")),
        _healthy_serves,
    ),
    Property(
        "failure-shown",
        "The lamp of a failed Supervisor that is off the MCRBUS lights, and no healthy board's",
        Assumption(2, ("diagnosable",)),
        lambda ending: ending.faulty - ending.connected <= ending.lamps <= ending.faulty,
    ),
    Property(
        "repair-restores",
        "Once all is repaired the pair serves and is compared again",
        Assumption(2, _ANY, "any"),
        lambda ending: ending.faults > 0 or _is_whole(ending),
    ),
    Property(
        "dead-clock-survived",
        "The healthy Supervisor ends up serving when the other's clock stops",
        Assumption(1, ("clock-dead",)),
        _healthy_serves,
    ),
    Property(
        "missed-fault-survived",
        "Some Supervisor ends up serving after a fault that the diagnosis misses",
        Assumption(1, ("undiagnosable",)),
        lambda ending: bool(ending.serving),
    ),
    Property(
        "no-reset-loop",
        "The Supervisors are not restarted without end",
        Assumption(4, _ANY),
        _never("reset-loop"),
    ),
    Property(
        "no-wrong-data",
        "A wrong byte from one Supervisor never reaches the MCRBUS",
        Assumption(1, ("wrong-data",)),
        _never("wrong-data"),
    ),
    Property(
        "no-wrong-address",
        "A write to a wrong address never reaches the MCRBUS",
        Assumption(1, ("wrong-address",)),
        _never("wrong-address"),
    ),
    Property(
        "blind-comparator-noticed",
        "A comparator stuck at equal lights a lamp",
        Assumption(1, arbiter="blind"),
        lambda ending: ending.faults == 0 or bool(ending.lamps),
    ),
    Property(
        "survivor-watched",
        "A Supervisor that has stopped does not stay connected",
        Assumption(2, ("diagnosable",)),
        lambda ending: ending.connected <= ending.serving,
    ),
    Property(
        "no-silent-loss",
        "Service is not lost for good with every lamp dark",
        Assumption(4, _ANY),
        _serves_or_says_so,
    ),
    Property(
        "missed-fault-isolated",
        "It is the healthy Supervisor that serves after a fault that the diagnosis misses",
        Assumption(1, ("undiagnosable",)),
        _healthy_serves,
    ),
    Property(
        "one-driver-despite-arbiter",
        "Two Supervisors never drive the MCRBUS, even if the arbiter fails",
        Assumption(1, arbiter="any"),
        _never("two-drivers"),
    ),
    Property(
        "no-silent-loss-despite-arbiter",
        "Service is not lost for good with every lamp dark, even if the arbiter fails",
        Assumption(1, arbiter="any"),
        _serves_or_says_so,
    ),
)
