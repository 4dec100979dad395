"""An arbiter's design, as everything that uses one sees it: a rule and its circuits."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from mcrsim.arbiter._circuits import CIRCUITS, NEEDS, Circuit
from mcrsim.arbiter._rules import hardened_rule, thesis_rule
from mcrsim.arbiter._signals import (
    AT_RESET,
    INPUT_SIGNALS,
    ArbiterInputs,
    ArbiterOutputs,
    ArbiterRule,
)


@dataclass(frozen=True)
class ArbiterLogic:
    name: str
    rule: ArbiterRule  # takes the held outputs, and gives the next ones with their pulses
    circuits: tuple[Circuit, ...] = ()

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of those that are wired. The rest stay low."""
        return tuple(
            name for name in INPUT_SIGNALS if name not in NEEDS or NEEDS[name] in self.circuits
        )

    @property
    def at_power_up(self) -> ArbiterOutputs:
        return self.rule(AT_RESET, ArbiterInputs(general_reset=True)).held()

    def every_input(self) -> Iterator[ArbiterInputs]:
        for levels in product((False, True), repeat=len(self.inputs)):
            yield ArbiterInputs(**dict(zip(self.inputs, levels, strict=True)))


SHIPPED_ARBITERS = {
    "thesis": ArbiterLogic("thesis", thesis_rule),
    "hardened": ArbiterLogic("hardened", hardened_rule, CIRCUITS),
}
