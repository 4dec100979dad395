"""An arbiter's logic, and the two shipped designs: the thesis's and the hardened one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from mcrsim.arbiter._circuits import CIRCUITS, NEEDS, Circuit
from mcrsim.arbiter._signals import (
    AT_RESET,
    INPUT_SIGNALS,
    ArbiterInputs,
    ArbiterOutputs,
    ArbiterRule,
    State,
)

# With one more ARBRESET, the firmware's fault counter could run out first, and halt both
# Supervisors.
_MOST_RESETS = 2


def thesis_rule(outputs: ArbiterOutputs, inputs: ArbiterInputs) -> ArbiterOutputs:
    """The transition rule in section 4.2.1 of the thesis."""
    if inputs.general_reset:
        return AT_RESET
    if outputs.state == State.COMPARING and inputs.mismatch:
        return ArbiterOutputs(State.DIAGNOSING, trap=True)
    if outputs.state != State.DIAGNOSING or not inputs.wait_over:
        return outputs
    if inputs.resdiag1 and inputs.resdiag2:
        return ArbiterOutputs(State.COMPARING, habsv1=True, arbreset=True)
    if inputs.resdiag1:
        return ArbiterOutputs(State.ONE_SUPERVISOR, habsv1=True, lamp2=True)
    if inputs.resdiag2:
        return ArbiterOutputs(State.ONE_SUPERVISOR, habsv2=True, lamp1=True)
    return ArbiterOutputs(State.NO_SUPERVISOR, lamp1=True, lamp2=True)


def hardened_rule(outputs: ArbiterOutputs, inputs: ArbiterInputs) -> ArbiterOutputs:
    """The thesis's rule, plus a watchdog, a self-test and a limit on ARBRESETs.

    `count` is the number of ARBRESETs since the last general reset.
    """
    if inputs.general_reset:
        return AT_RESET
    lamp = outputs.lamp_arbiter or (outputs.state == State.COMPARING and inputs.self_test_failed)
    if outputs.state == State.ONE_SUPERVISOR and inputs.bus_silent:
        after = _replace_the_survivor(outputs, inputs)
    else:
        after = thesis_rule(outputs, replace(inputs, mismatch=inputs.mismatch or inputs.bus_silent))
    if after.arbreset and outputs.count >= _MOST_RESETS:
        # The Supervisors keep disagreeing, yet both keep passing the diagnosis. Either may be the
        # faulty one, but one of them has to serve.
        after = ArbiterOutputs(State.ONE_SUPERVISOR, habsv1=True, lamp1=True, lamp2=True)
    return replace(after, lamp_arbiter=lamp, count=outputs.count + after.arbreset)


def _replace_the_survivor(outputs: ArbiterOutputs, inputs: ArbiterInputs) -> ArbiterOutputs:
    if outputs.count < _MOST_RESETS:
        return replace(outputs, arbreset=True)
    if outputs.habsv1 and inputs.resdiag2:
        return replace(outputs, habsv1=False, habsv2=True)
    return ArbiterOutputs(State.NO_SUPERVISOR, lamp1=True, lamp2=True)


@dataclass(frozen=True)
class ArbiterLogic:
    """An arbiter's design: its transition rule, and the optional circuits that it has."""

    name: str
    rule: ArbiterRule  # from the held outputs and the inputs to the next outputs, with pulses
    circuits: tuple[Circuit, ...] = ()

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of the inputs that are wired. An input whose circuit is absent stays low."""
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
