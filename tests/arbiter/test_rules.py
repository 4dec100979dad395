"""The rule against the thesis's table, for every reachable output and every input."""

from dataclasses import replace
from itertools import product

from mcrsim.arbiter._rules import thesis_rule
from mcrsim.arbiter._signals import AT_RESET, ArbiterInputs

ANY = None
EVERY_INPUT = [ArbiterInputs(*levels) for levels in product([False, True], repeat=5)]

# state, mismatch, wait over, RESDIAG 1, RESDIAG 2: next state, and the outputs that are high
TABLE = {
    (0, 0, ANY, ANY, ANY): (0, {"habsv1"}),
    (0, 1, ANY, ANY, ANY): (1, {"trap"}),
    (1, ANY, 0, ANY, ANY): (1, {"trap"}),
    (1, ANY, 1, 1, 1): (0, {"habsv1", "arbreset"}),
    (1, ANY, 1, 1, 0): (2, {"habsv1", "lamp2"}),
    (1, ANY, 1, 0, 1): (2, {"habsv2", "lamp1"}),
    (1, ANY, 1, 0, 0): (3, {"lamp1", "lamp2"}),
}


def pins(outputs):
    return outputs.state, {name for name, level in vars(outputs).items() if level is True}


def reachable():
    found = {AT_RESET}
    while new := {thesis_rule(old, inputs) for old in found for inputs in EVERY_INPUT} - found:
        found |= new
    return found


def by_the_table(outputs, inputs):
    if inputs.general_reset:
        return 0, {"habsv1"}
    if outputs.state in (2, 3):
        return pins(outputs)
    facts = outputs.state, inputs.mismatch, inputs.wait_over, inputs.resdiag1, inputs.resdiag2
    [row] = [row for row in TABLE if all(a in (ANY, b) for a, b in zip(row, facts, strict=True))]
    return TABLE[row]


def test_every_transition():
    assert pins(AT_RESET) == (0, {"habsv1"})
    assert len(reachable()) == 6
    for outputs, inputs in product(reachable(), EVERY_INPUT):
        assert pins(thesis_rule(outputs.held(), inputs)) == by_the_table(outputs, inputs), inputs


def test_the_public_lamps_have_the_released_names():
    lit = [replace(AT_RESET, **{lamp: True}).lamps for lamp in ("lamp1", "lamp2", "lamp_arbiter")]
    assert (AT_RESET.lamps, lit) == ([], [["sv1"], ["sv2"], ["arbiter"]])
