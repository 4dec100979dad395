"""The abstract model against the cycle-level machine, which shares only the rule with it."""

from random import Random

import pytest

from mcrsim.arbiter._rules import SHIPPED_ARBITERS
from mcrsim.asm._assembler import assemble
from mcrsim.files._reading import shipped_folder
from mcrsim.verify.proof._abstract_machine import MOST_RUNS, NewPeriod
from mcrsim.verify.proof._properties import Assumption
from mcrsim.verify.proof._state_space import Search
from mcrsim.verify.proof._witness import STARTS_S, act_out

AILMENTS = ("transient", "diagnosable", "undiagnosable", "clock-dead")


def assert_machine_agrees(story, arbiter):
    witness = act_out(story, arbiter, "", STARTS_S[0])
    told = list(map(str, story.steps))
    assert witness.ending == story.ending, told
    assert witness.scenario.expect.arbiter_states == story.arbiter_states, told


@pytest.mark.parametrize("ailment", ["wrong-data", "wrong-address"])
def test_the_machine_holds_back_the_writes_that_the_model_does(ailment):
    story = Search(SHIPPED_ARBITERS["hardened"], Assumption(1, (ailment,))).stories[1]
    assert story.arbiter_states == (0, 1, 0)
    assert_machine_agrees(story, "hardened")


@pytest.mark.parametrize("arbiter", SHIPPED_ARBITERS)
def test_the_machine_does_what_the_model_says(arbiter):
    stories = Search(SHIPPED_ARBITERS[arbiter], Assumption(2, AILMENTS, "any")).stories
    stories = [
        story
        for story in stories
        if len(story.steps) <= 2
        and not any(isinstance(step.happening, NewPeriod) for step in story.steps)
    ]
    for story in Random(0).sample(stories, 8):
        assert_machine_agrees(story, arbiter)


def test_the_fault_counter_is_the_firmwares():
    program = assemble(shipped_folder("firmware_models") / "supervisor.asm")
    assert program.symbols["MOST_RUNS"] == MOST_RUNS
