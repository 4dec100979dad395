"""The options of the commands that deal with an arbiter's pins."""

from typing import TYPE_CHECKING, Annotated

import typer

from mcrsim.cli._common import seconds_between

if TYPE_CHECKING:
    from mcrsim.verify.vectors import Transitions, Vectors

WAIT, STEP = "500 ms", "1 ms"

Design = Annotated[
    str, typer.Option(metavar="NAME|FILE", help="thesis, hardened, or a table of your own.")
]
Wait = Annotated[str, typer.Option(metavar="TIME", help="The wait for the self-diagnosis.")]
WaitTolerance = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="How far the timer may be off. [default: 1 % of the wait]"),
]
Step = Annotated[str, typer.Option(metavar="TIME", help="How long each stimulus lasts.")]
Without = Annotated[
    list[str] | None, typer.Option(metavar="SIGNAL,...", help="Signals that are not connected.")
]


def parse_wait(wait: str) -> float:
    return seconds_between(wait, "--wait", 0.001, 10)


def wait_and_tolerance(wait: str, tolerance: str | None) -> tuple[float, float]:
    length = parse_wait(wait)
    if tolerance is None:
        return length, length / 100
    return length, seconds_between(tolerance, "--wait-tolerance", 0, length / 4)


def transitions_of(arbiter: str) -> "Transitions":
    from mcrsim.scenario import find_arbiter, logic_of
    from mcrsim.verify.vectors import Transitions

    return Transitions(logic_of(find_arbiter(arbiter)))


def vectors_of(
    arbiter: str, wait: str, step: str, wait_tolerance: float | None = None
) -> "Vectors":
    from mcrsim.verify.vectors import SECOND, SHORTEST_STEP, make_vectors

    times = parse_wait(wait), seconds_between(step, "--step", SHORTEST_STEP / SECOND, 1)
    return make_vectors(transitions_of(arbiter), *times, wait_tolerance)
