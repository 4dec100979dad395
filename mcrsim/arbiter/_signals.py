"""The signals that an arbiter's rule reads and drives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum


class State(IntEnum):
    """The arbiter's state. The comparator runs only in state 0, and the timer only in state 1."""

    COMPARING = 0
    DIAGNOSING = 1
    ONE_SUPERVISOR = 2
    NO_SUPERVISOR = 3


@dataclass(frozen=True)
class ArbiterInputs:
    general_reset: bool = False
    mismatch: bool = False  # latched until the rule changes any output
    wait_over: bool = False
    resdiag1: bool = False
    resdiag2: bool = False
    bus_silent: bool = False  # from the watchdog: no Supervisor has read the MCRBUS recently
    self_test_failed: bool = False  # the comparator reported two unequal test bytes as equal


@dataclass(frozen=True)
class ArbiterOutputs:
    """The arbiter's outputs, which are also all that it remembers.

    Each is held in a flip-flop, except the pulses `arbreset` and `pe_reset`.
    """

    state: int
    habsv1: bool = False
    habsv2: bool = False
    trap: bool = False
    arbreset: bool = False  # a pulse that resets both Supervisors
    pe_reset: bool = False  # a pulse that resets the ports; a correct arbiter never gives it
    lamp1: bool = False
    lamp2: bool = False
    lamp_arbiter: bool = False
    count: int = 0  # 0 to 3, for the rule's own use

    @property
    def lamps(self) -> list[str]:
        """The boards whose lamps are lit, by their names in the thesis's machine."""
        return lit_lamps(self, ("sv1", "sv2"), "arbiter")

    def held(self) -> "ArbiterOutputs":
        """These outputs as they are once the pulses have ended."""
        return replace(self, arbreset=False, pe_reset=False)


def lit_lamps(outputs: ArbiterOutputs, supervisors: Sequence[str], arbiter: str) -> list[str]:
    """Which of these boards have their lamps lit. The Supervisors are in their signals' order."""
    levels = outputs.lamp1, outputs.lamp2, outputs.lamp_arbiter
    return [name for name, level in zip((*supervisors, arbiter), levels, strict=True) if level]


ArbiterRule = Callable[[ArbiterOutputs, ArbiterInputs], ArbiterOutputs]

AT_RESET = ArbiterOutputs(State.COMPARING, habsv1=True)

INPUT_SIGNALS = tuple(field.name for field in fields(ArbiterInputs))
PULSED_OUTPUTS = ("arbreset", "pe_reset")
HELD_OUTPUTS = ("habsv1", "habsv2", "trap", "lamp1", "lamp2", "lamp_arbiter")
