"""What a trace is allowed, and how its departure from the rule is put into words."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mcrsim.arbiter import ArbiterOutputs
from mcrsim.verify.vectors import REGISTER_SIGNALS, HighInputs, describe_outputs, signal_labels

ROUNDING = 1e-10  # seconds
_MOST_TOLD = 12


@dataclass(frozen=True)
class TimingLimits:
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
    inputs: HighInputs


@dataclass(frozen=True)
class Violation:
    time: float
    text: str


def impossible_start(time: float, levels: Mapping[str, int]) -> Violation:
    shown = ", ".join(f"{name} = {levels[name.lower()]}" for name in signal_labels(levels))
    return Violation(time, f"no state of the rule has {shown}; is a signal active low?")


def long_pulse(name: str, rose: float, timing: TimingLimits) -> Violation:
    text = f"{name.upper()} is a pulse, but has been high for over {timing.pulse:g} s"
    return Violation(rose + timing.pulse, text)


def wrong_response(
    time: float,
    held: ArbiterOutputs,
    high: HighInputs,
    expected: Mapping[str, int],
    seen: Sequence[Edge],
    wait_to_go: float | None,
) -> Violation:
    inputs = f"{', '.join(signal_labels(high)) or 'no input'} high"
    if wait_to_go is not None:
        inputs += f" and {wait_to_go:.6g} s of the wait to go"
    edges = [(edge.signal, edge.level) for edge in seen[:_MOST_TOLD]]
    return Violation(
        time,
        f"in {describe_outputs(held)} with {inputs}, "
        f"expected {_changes(expected.items())}; saw {_changes(edges)}",
    )


def _changes(changes: Iterable[tuple[str, int]]) -> str:
    return ", ".join(_change(name, level) for name, level in changes) or "no change"


def _change(name: str, level: int) -> str:
    if name in REGISTER_SIGNALS:
        return f"{name.upper()} to {level:d}"
    return f"{name.upper()} {'up' if level else 'down'}"
