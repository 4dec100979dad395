from arbiter_traces import transitions

from mcrsim.verify._transitions import describe, spell


def test_the_thesis_has_the_transitions_of_its_state_table():
    found = {
        (describe(each.before), " ".join(spell(each.cause)), describe(each.after))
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
    assert len(hardened.shown_by(start, frozenset({"mismatch", "resdiag1"}))) == 1
    assert not hardened.shown_by(start, frozenset({"mismatch", "bus_silent"}))
