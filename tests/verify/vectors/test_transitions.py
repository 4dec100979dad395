from support.arbiter_traces import transitions

from mcrsim import ArbiterOutputs
from mcrsim.arbiter._rules import ArbiterLogic
from mcrsim.verify.vectors._transitions import TransitionGraph, describe_outputs, signal_labels


def test_the_thesis_has_the_transitions_of_its_state_table():
    found = {
        (
            describe_outputs(each.before),
            " ".join(signal_labels(each.cause)),
            describe_outputs(each.after),
        )
        for each in transitions().all
    }
    comparing, waiting = "state 0 (HABSV1)", "state 1 (TRAP)"
    ends = {
        "WAIT_OVER": "state 3 (LAMP1, LAMP2)",
        "WAIT_OVER RESDIAG1": "state 2 (HABSV1, LAMP2)",
        "WAIT_OVER RESDIAG2": "state 2 (HABSV2, LAMP1)",
    }
    assert found == {
        (comparing, "MISMATCH", waiting),
        (waiting, "WAIT_OVER RESDIAG1 RESDIAG2", "state 0 (HABSV1, ARBRESET)"),
        *((waiting, cause, end) for cause, end in ends.items()),
        *((state, "GENERAL_RESET", comparing) for state in (waiting, *ends.values())),
    }


def test_two_causes_at_once_are_evidence_of_neither():
    hardened = transitions("hardened")
    start = hardened.held[0]
    assert len(hardened.exercised_by(start, frozenset({"mismatch", "resdiag1"}))) == 1
    assert not hardened.exercised_by(start, frozenset({"mismatch", "bus_silent"}))


def test_a_rule_may_come_back_to_a_state_and_leave_it_another_way():
    def rule(outputs, inputs):
        if inputs.general_reset or (outputs.state == 1 and inputs.resdiag1):
            return ArbiterOutputs(0)
        if outputs.state == 0 and (inputs.mismatch or inputs.resdiag1):
            return ArbiterOutputs(1 if inputs.mismatch else 2)
        return outputs

    high = frozenset({"mismatch", "resdiag1"})
    moves = TransitionGraph(ArbiterLogic("odd", rule)).moves_until_stable(ArbiterOutputs(0), high)
    assert [after.state for _, after in moves] == [1, 0, 2]
