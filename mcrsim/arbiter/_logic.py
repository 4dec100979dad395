"""An arbiter's design, as everything that uses one sees it: a rule and its circuits."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from mcrsim.arbiter._circuits import CIRCUITS, NEEDS, Circuit
from mcrsim.arbiter._rules import hardened_rule, thesis_rule
from mcrsim.arbiter._signals import AT_RESET, INPUTS, ArbiterInputs, ArbiterOutputs, Rule


@dataclass(frozen=True)
class Logic:
    name: str
    rule: Rule  # takes the held outputs, and gives the next ones with their pulses
    circuits: tuple[Circuit, ...] = ()

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of those that are wired. The rest stay low."""
        return tuple(name for name in INPUTS if name not in NEEDS or NEEDS[name] in self.circuits)

    @property
    def at_power_up(self) -> ArbiterOutputs:
        return self.rule(AT_RESET, ArbiterInputs(general_reset=True)).held()

    def every_input(self) -> Iterator[ArbiterInputs]:
        for levels in product((False, True), repeat=len(self.inputs)):
            yield ArbiterInputs(**dict(zip(self.inputs, levels, strict=True)))


SHIPPED = {
    "thesis": Logic("thesis", thesis_rule),
    "hardened": Logic("hardened", hardened_rule, CIRCUITS),
}
