from dataclasses import replace
from random import Random

import pytest

from mcrsim.arbiter._logic import SHIPPED, Logic
from mcrsim.arbiter._signals import AT_RESET, LEVELS, PULSES, ArbiterInputs, ArbiterOutputs
from mcrsim.arbiter._table import Row, Table, reachable, tabulate


def random_logic(seed):
    """It holds its outputs half of the time, and looks at only some of its inputs."""
    random = Random(seed)
    heard = random.sample(SHIPPED["thesis"].inputs, 3)
    choices = [
        ArbiterOutputs(
            random.randrange(4), **dict.fromkeys(random.sample([*LEVELS, *PULSES], 2), True)
        )
        for _ in range(4)
    ]

    def rule(outputs, inputs):
        key = seed, int(outputs.state), outputs.trap, [getattr(inputs, name) for name in heard]
        return Random(str(key)).choice([*choices, *[outputs] * 4])

    return Logic("random", rule)


@pytest.mark.parametrize("logic", [*SHIPPED.values(), *map(random_logic, range(15))])
def test_a_table_does_what_its_rule_does(logic):
    table = Table(tabulate(logic))
    for outputs in reachable(logic, upsets=True):
        for inputs in logic.every_input():
            assert table(outputs, inputs) == logic.rule(outputs, inputs)


def test_the_thesis_rule_needs_six_rows():
    assert len(tabulate(SHIPPED["thesis"])) == 6


def test_the_first_row_wins_and_no_row_holds():
    table = Table(
        [
            Row((("mismatch", 1), ("habsv1", 1)), 1, ("trap",)),
            Row((("mismatch", 1),), 3, (), count=2),
        ]
    )
    mismatch, counted = ArbiterInputs(mismatch=True), replace(AT_RESET, count=1)
    assert table(counted, mismatch) == ArbiterOutputs(1, trap=True, count=1)
    assert table(ArbiterOutputs(2), mismatch) == ArbiterOutputs(3, count=2)
    assert table(counted, ArbiterInputs()) == counted
