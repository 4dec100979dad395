"""The thesis's arbiter with one mistake each, and the property that should catch it."""

from dataclasses import replace

from mcrsim import Arbiter, ArbiterOutputs
from mcrsim.arbiter._rules import thesis_rule
from mcrsim.design._description import describe
from mcrsim.verify.proof._model_checker import ModelChecker


def _after(change):
    """The right rule, with its outputs changed whenever it moves."""

    def rule(outputs, inputs):
        after = thesis_rule(outputs, inputs)
        return after if after == outputs else replace(after, **change(after))

    return rule


def _hearing(change):
    """The right rule, with its inputs miswired."""
    return lambda outputs, inputs: thesis_rule(outputs, replace(inputs, **change(outputs, inputs)))


def _waits_for_both(outputs, inputs):
    return {"wait_over": inputs.wait_over and inputs.resdiag1 and inputs.resdiag2}


def _hasty(outputs, inputs):
    return {"wait_over": inputs.wait_over or inputs.resdiag1 or inputs.resdiag2}


def _never_goes_back(outputs, inputs):
    after = thesis_rule(outputs, inputs)
    return ArbiterOutputs(2, habsv1=True, lamp2=True) if after.arbreset else after


WRONG = {
    "keeps sv1 on when sv2 takes over": (
        "one-driver",
        _after(lambda after: {"habsv1": after.habsv1 or after.habsv2}),
    ),
    "has the RESDIAG lines crossed": (
        "failed-never-connected",
        _hearing(lambda _, inputs: {"resdiag1": inputs.resdiag2, "resdiag2": inputs.resdiag1}),
    ),
    "waits until both pass": ("mismatch-settled", _hearing(_waits_for_both)),
    "ignores the comparator": ("mismatch-settled", _hearing(lambda *_: {"mismatch": False})),
    "wires ARBRESET to the ports": (
        "ports-never-reset",
        _after(lambda after: {"pe_reset": after.arbreset}),
    ),
    "never returns to state 0": ("transient-recovered", _never_goes_back),
    "takes the first to pass": ("transient-recovered", _hearing(_hasty)),
    "forgets ARBRESET": ("transient-recovered", _after(lambda _: {"arbreset": False})),
    "forgets TRAP": ("healthy-serves", _after(lambda _: {"trap": False})),
    "does not wait": ("healthy-serves", _hearing(lambda outputs, _: {"wait_over": True})),
    "never connects sv2": ("healthy-serves", _after(lambda _: {"habsv2": False})),
    "has the lamps crossed": (
        "failure-shown",
        _after(lambda after: {"lamp1": after.lamp2, "lamp2": after.lamp1}),
    ),
    "ignores the general reset": ("repair-restores", _hearing(lambda *_: {"general_reset": False})),
}


def wrong_arbiter(mistake):
    return Arbiter.from_rule(WRONG[mistake][1], title=mistake)


def explore(logic, assumes):
    """Every execution of this arbiter's model, in the smallest redundant machine."""
    return ModelChecker(logic, describe(True, 1, logic.circuits), assumes)
