from dataclasses import replace
from random import Random

import pytest

from mcrsim.arbiter._rules import SHIPPED_ARBITERS, ArbiterLogic
from mcrsim.arbiter._signals import (
    AT_RESET,
    HELD_OUTPUTS,
    PULSED_OUTPUTS,
    ArbiterInputs,
    ArbiterOutputs,
)
from mcrsim.arbiter._table import RuleRow, RuleTable, reachable, tabulate_rule


def random_logic(seed):
    """A rule that keeps its outputs half of the time, and reads only some of its inputs."""
    random = Random(seed)
    heard = random.sample(SHIPPED_ARBITERS["thesis"].inputs, 3)
    choices = [
        ArbiterOutputs(
            random.randrange(4),
            **dict.fromkeys(random.sample([*HELD_OUTPUTS, *PULSED_OUTPUTS], 2), True),
        )
        for _ in range(4)
    ]

    def rule(outputs, inputs):
        key = seed, int(outputs.state), outputs.trap, [getattr(inputs, name) for name in heard]
        return Random(str(key)).choice([*choices, *[outputs] * 4])

    return ArbiterLogic("random", rule)


@pytest.mark.parametrize("logic", [*SHIPPED_ARBITERS.values(), *map(random_logic, range(15))])
def test_a_table_does_what_its_rule_does(logic):
    table = RuleTable(tabulate_rule(logic))
    for outputs in reachable(logic, upsets=True):
        for inputs in logic.every_input():
            assert table(outputs, inputs) == logic.rule(outputs, inputs)


def test_the_thesis_rule_needs_six_rows():
    assert len(tabulate_rule(SHIPPED_ARBITERS["thesis"])) == 6


def test_the_first_row_wins_and_no_row_holds():
    table = RuleTable(
        [
            RuleRow((("mismatch", 1), ("habsv1", 1)), 1, ("trap",)),
            RuleRow((("mismatch", 1),), 3, (), count=2),
        ]
    )
    mismatch, counted = ArbiterInputs(mismatch=True), replace(AT_RESET, count=1)
    assert table(counted, mismatch) == ArbiterOutputs(1, trap=True, count=1)
    assert table(ArbiterOutputs(2), mismatch) == ArbiterOutputs(3, count=2)
    assert table(counted, ArbiterInputs()) == counted
