"""The shipped scenarios. Their campaigns and lifetimes are too long to run here."""

from itertools import pairwise

import pytest

import mcrsim
from mcrsim.scenario._loader import scenario_examples

SCENARIOS = {name: mcrsim.load(name) for name in scenario_examples()}
# An example of lifetimes or analysis alone has no scripted run, and so expects nothing.
NAMES = [name for name, scenario in SCENARIOS.items() if scenario.expect]


def test_every_example_has_a_title():
    assert [name for name, scenario in SCENARIOS.items() if not scenario.title] == []


@pytest.mark.parametrize("name", NAMES)
def test_an_example_meets_its_expectations(name):
    scenario = SCENARIOS[name].model_copy(update={"campaign": None, "lifetime": None})
    results = mcrsim.run(scenario)
    assert results.expect
    assert [check for check in results.expect if not check.holds] == []
    assert results.run.settled


def test_the_examples_show_every_transition_of_the_arbiter():
    visited = [SCENARIOS[name].expect.arbiter_states or () for name in NAMES]
    shown = {step for states in visited for step in pairwise(states)}
    assert shown == {(0, 1), (1, 0), (1, 2), (1, 3), (2, 0), (3, 0)}


def test_an_expectation_can_fail():
    results = mcrsim.run(mcrsim.load("failover", {"fault.1.site": "sv2.ram"}))
    assert [check.key for check in results.expect if not check.holds] == [
        "active_supervisor",
        "alarms",
    ]
    assert not results.ok
