"""The abstract model against the cycle-level machine, which shares only the rule with it."""

from random import Random

import pytest
from support.wrong_arbiters import explore

from mcrsim.arbiter._rules import SHIPPED_ARBITERS
from mcrsim.asm._assembler import assemble
from mcrsim.files._reading import shipped_folder
from mcrsim.verify.proof._abstract_machine import MOST_RUNS, CountersCleared
from mcrsim.verify.proof._properties import Assumption
from mcrsim.verify.proof._witness import STARTS_S, reproduce

FAILURES = ("transient", "diagnosable", "undiagnosable", "clock-dead")


def assert_machine_agrees(execution, arbiter):
    witness = reproduce(execution, arbiter, "", STARTS_S[0])
    steps = list(map(str, execution.steps))
    assert witness.end_state == execution.end_state, steps
    assert witness.scenario.expect.arbiter_states == execution.arbiter_states, steps


@pytest.mark.parametrize("failure", ["wrong-data", "wrong-address"])
def test_the_machine_holds_back_the_writes_that_the_model_does(failure):
    execution = explore(SHIPPED_ARBITERS["hardened"], Assumption(1, (failure,))).executions[1]
    assert execution.arbiter_states == (0, 1, 0)
    assert_machine_agrees(execution, "hardened")


@pytest.mark.parametrize("arbiter", SHIPPED_ARBITERS)
def test_the_machine_does_what_the_model_says(arbiter):
    executions = explore(SHIPPED_ARBITERS[arbiter], Assumption(2, FAILURES, "any")).executions
    executions = [
        execution
        for execution in executions
        if len(execution.steps) <= 2
        and not any(isinstance(step.event, CountersCleared) for step in execution.steps)
    ]
    for execution in Random(0).sample(executions, 8):
        assert_machine_agrees(execution, arbiter)


def test_the_fault_counter_is_the_firmwares():
    program = assemble(shipped_folder("firmware_models") / "supervisor.asm")
    assert program.symbols["MOST_RUNS"] == MOST_RUNS
