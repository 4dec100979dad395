"""The properties that an arbiter should have, and the faults that each assumes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from mcrsim.arbiter import State
from mcrsim.scenario import Hazard
from mcrsim.verify.proof._abstract_machine import FailureMode


@dataclass(frozen=True)
class EndState:
    """How a machine behaves after its last fault or repair, in the model or at the cycle level."""

    faults: int  # those injected since the last repair, plus those that the repair left
    faulty: frozenset[str]  # the Supervisors with a permanent or recurring fault
    healthy: frozenset[str]  # the other Supervisors
    hazards: frozenset[Hazard]  # including those that arose on the way to this state
    resolved: bool  # no mismatch and no diagnosis is pending
    # Each of the following holds for ever, and not just at some moments.
    comparing: bool
    connected: frozenset[str]
    serving: frozenset[str]
    lamps: frozenset[str]


@dataclass(frozen=True)
class Assumption:
    """The faults under which a property must hold: at most `most`, of the kinds given.

    Repairs may come at any time, and each restarts the count of faults.
    """

    most: int
    failures: tuple[FailureMode, ...] = ()
    arbiter: Literal["sound", "blind", "any"] = "sound"

    def __str__(self) -> str:
        kinds = {"sound": [], "blind": ["comparator stuck at equal"], "any": ["in the arbiter"]}
        count = "one fault" if self.most == 1 else f"up to {self.most} faults"
        failures = ["in a Supervisor"] if self.failures == _ANY else self.failures
        return f"{count}: {', '.join([*failures, *kinds[self.arbiter]])}"


@dataclass(frozen=True)
class Property:
    name: str
    claim: str
    assumes: Assumption
    holds_for: Callable[[EndState], bool]


def _never(hazard: Hazard) -> Callable[[EndState], bool]:
    return lambda end_state: hazard not in end_state.hazards


def _is_fully_working(end_state: EndState) -> bool:
    return end_state.comparing and bool(end_state.serving) and not end_state.lamps


def _healthy_serves(end_state: EndState) -> bool:
    return not end_state.healthy or not end_state.healthy.isdisjoint(end_state.serving)


def _serves_or_lights_a_lamp(end_state: EndState) -> bool:
    return bool(end_state.serving or end_state.lamps)


def is_comparing(state: int, mismatch: bool) -> bool:
    """The comparator stops at a mismatch, until the rule responds to it."""
    return state == State.COMPARING and not mismatch


def is_waiting(state: int, mismatch: bool) -> bool:
    return mismatch or state == State.DIAGNOSING


_PERMANENT: tuple[FailureMode, ...] = ("diagnosable", "undiagnosable", "clock-dead")
_ANY: tuple[FailureMode, ...] = ("transient", *_PERMANENT, "recurring")

# The thesis's arbiter satisfies the first eight.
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
        Assumption(4, ("transient", *_PERMANENT)),
        lambda end_state: end_state.resolved,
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
        _is_fully_working,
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
        lambda end_state: (
            end_state.faulty - end_state.connected <= end_state.lamps <= end_state.faulty
        ),
    ),
    Property(
        "repair-restores",
        "Once all is repaired the pair serves and is compared again",
        Assumption(2, _ANY, "any"),
        lambda end_state: end_state.faults > 0 or _is_fully_working(end_state),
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
        lambda end_state: bool(end_state.serving),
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
        lambda end_state: end_state.faults == 0 or bool(end_state.lamps),
    ),
    Property(
        "survivor-watched",
        "A Supervisor that has stopped does not stay connected",
        Assumption(2, ("diagnosable",)),
        lambda end_state: end_state.connected <= end_state.serving,
    ),
    Property(
        "no-silent-loss",
        "Service is not lost for good with every lamp dark",
        Assumption(4, _ANY),
        _serves_or_lights_a_lamp,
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
        _serves_or_lights_a_lamp,
    ),
)
