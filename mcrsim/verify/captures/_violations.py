"""The timing limits of a trace, the wording of its violations, and the electrical hazards."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mcrsim.arbiter import PULSED_OUTPUTS, ArbiterOutputs
from mcrsim.verify.vectors import REGISTER_SIGNALS, HighInputs, describe_outputs, signal_labels

ROUNDING = 1e-10  # seconds
_MOST_EDGES_SHOWN = 12
# The 8085's data sheet asks for a reset of three clock periods, which is 977 ns at 3.072 MHz.
SHORTEST_RESET = 970e-9
# The simulator resets a board in no time, and draws that as a pulse of one T-state.
SHORTEST_SIMULATED_RESET = 325e-9
_ONE_ROUNDED_SAMPLE = 0.9  # sample periods


@dataclass(frozen=True)
class TimingLimits:
    """In seconds."""

    wait: float
    wait_tolerance: float
    tolerance: float  # between a cause and each of its effects
    pulse: float  # the longest that an output pulse may last
    shortest_pulse: float | None = None  # None stands for the shortest reset that an 8085 needs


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
    edges = [(edge.signal, edge.level) for edge in seen[:_MOST_EDGES_SHOWN]]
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


class HazardMonitor:
    """Watches for two drivers on the MCRBUS, and for a reset that is too short to work.

    These harm the Supervisors even if the order of the edges follows the rule.
    """

    def __init__(self, shortest_reset: float, sample_period: float) -> None:
        self.warnings: list[str] = []
        self._shortest, self._period = shortest_reset, sample_period
        self._levels: Mapping[str, int] = {}
        self._rose: dict[str, float] = {}  # omits a pulse that was already high at the start

    def see(self, now: float, levels: Mapping[str, int]) -> Violation | None:
        before, self._levels = self._levels, levels
        if levels.get("habsv1") and levels.get("habsv2"):
            text = "HABSV1 and HABSV2 are both high, so two Supervisors drive the MCRBUS"
            return Violation(now, text)
        for name in PULSED_OUTPUTS:
            if levels.get(name):
                if before.get(name) == 0:
                    self._rose[name] = now
            elif name in self._rose and (violation := self._measure(name, now)):
                return violation
        return None

    def _measure(self, name: str, now: float) -> Violation | None:
        """A sampled pulse may be up to one sample period longer or shorter than it looks."""
        rose = self._rose.pop(name)
        width, needed = now - rose, self._shortest - ROUNDING
        text = f"{name.upper()} lasts {width:.3g} s, and an 8085 needs {self._shortest:g} s"
        # A pulse that is clearly shorter than one sample cannot have been sampled at the stated
        # rate, so its width is taken as it is.
        uncertainty = self._period if width > _ONE_ROUNDED_SAMPLE * self._period else 0
        if width + uncertainty < needed:
            return Violation(rose, f"{text} to reset")
        if width - self._period < needed and not self.warnings:
            self.warnings.append(
                f"at {rose:.9g} s {text}; samples {self._period:.3g} s apart "
                "cannot show that it is long enough"
            )
        return None
