"""What a trace is allowed, and how its departure from the rule is put into words."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mcrsim.arbiter import ArbiterOutputs
from mcrsim.verify.vectors import REGISTERS, High, describe, spell

ROUNDING = 1e-10  # seconds
_MOST_TOLD = 12


@dataclass(frozen=True)
class Timing:
    """In seconds."""

    wait: float
    wait_tolerance: float
    tolerance: float  # between a cause and each of its effects
    pulse: float  # the longest
    shortest_pulse: float | None = None  # None for what an 8085 needs


class Edge(NamedTuple):
    time: float
    signal: str
    level: int
    inputs: High


@dataclass(frozen=True)
class Violation:
    time: float
    text: str


def impossible_start(time: float, levels: Mapping[str, int]) -> Violation:
    shown = ", ".join(f"{name} = {levels[name.lower()]}" for name in spell(levels))
    return Violation(time, f"no state of the rule has {shown}; is a signal active low?")


def long_pulse(name: str, rose: float, timing: Timing) -> Violation:
    text = f"{name.upper()} is a pulse, but has been high for over {timing.pulse:g} s"
    return Violation(rose + timing.pulse, text)


def wrong_response(
    time: float,
    held: ArbiterOutputs,
    high: High,
    expected: Mapping[str, int],
    seen: Sequence[Edge],
    wait_to_go: float | None,
) -> Violation:
    inputs = f"{', '.join(spell(high)) or 'no input'} high"
    if wait_to_go is not None:
        inputs += f" and {wait_to_go:.6g} s of the wait to go"
    edges = [(edge.signal, edge.level) for edge in seen[:_MOST_TOLD]]
    return Violation(
        time,
        f"in {describe(held)} with {inputs}, "
        f"expected {_changes(expected.items())}; saw {_changes(edges)}",
    )


def _changes(changes: Iterable[tuple[str, int]]) -> str:
    told = [
        f"{name.upper()} {f'to {level:d}' if name in REGISTERS else 'up' if level else 'down'}"
        for name, level in changes
    ]
    return ", ".join(told) or "no change"
