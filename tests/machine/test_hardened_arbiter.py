"""Each circuit of the hardened arbiter, in the machine."""

import pytest
from support.machines import dead, glitch, run, stuck, times

import mcrsim
from mcrsim import Fault, Repair


def hardened(time_s, *script, **keys):
    return run(time_s, *script, arbiter="hardened", **keys)


@pytest.mark.parametrize("load", [0, 0.8])
def test_without_a_fault_it_changes_nothing(load):
    assert hardened(3, load=load) == run(3, load=load)


@pytest.mark.parametrize(
    ("example", "expected"),
    [
        ("blind-arbiter", {"outcome": "degraded", "active_supervisor": "sv2"}),
        ("missed-by-diagnosis", {"outcome": "degraded", "alarms": ("sv1", "sv2")}),
        ("slow-reset-loop", {"outcome": "degraded", "arbiter_states": (0, 1, 0, 1, 0, 1, 2)}),
        ("wrong-data", {"outcome": "recovered"}),
        ("wrong-address", {"outcome": "recovered"}),
        ("stuck-comparator", {"outcome": "degraded", "alarms": ("sv1", "arbiter")}),
        ("unwatched-survivor", {"active_supervisor": None, "alarms": ("sv1", "sv2")}),
    ],
)
def test_it_closes_the_holes_that_the_examples_show(example, expected):
    result = mcrsim.run(mcrsim.load(example, {"machine.arbiter": "hardened"})).run
    assert {key: getattr(result, key) for key in expected} == expected
    assert result.hazards == ()


def test_the_self_test_finds_a_blind_comparator_at_its_next_beat():
    result = hardened(1, stuck("arbiter.comparator", 0, at=0.23))
    assert times(result, "the lamp of the arbiter lights") == [0.3]
    assert result.detected_after_s == pytest.approx(0.07)


def test_the_self_test_does_not_use_up_a_glitch():
    assert hardened(1, glitch(0.2), load=0).arbiter_states == (0, 1, 0)


def test_the_watchdog_restarts_a_survivor_that_hangs():
    hang = dead("sv1.cpu", 1.0, duration=0.15)
    result = hardened(3, dead("sv2.cpu", 0.1), hang)
    assert times(result, "ARBRESET") == [1.1]
    assert (result.outcome, result.arbiter_states) == ("degraded", (0, 1, 2))


def test_the_other_suspect_takes_over_if_the_first_stops():
    result = hardened(5, glitch(0.1), glitch(0.8), glitch(1.5), dead("sv1.cpu", 2.5))
    assert (result.active_supervisor, result.unserved_lines) == ("sv2", ())


def test_only_a_general_reset_clears_the_count():
    two = glitch(0.1), glitch(0.8)
    assert hardened(6, *two, glitch(5), load=0).arbiter_states[-1] == 2
    assert hardened(6, *two, Repair(at=2, board="sv2"), glitch(5), load=0).arbiter_states[-1] == 0


@pytest.mark.parametrize(
    ("fault", "outcome"),
    [
        (stuck("arbiter.gate", 0, at=0.2), "silent-outage"),
        (stuck("arbiter.watchdog", 1, at=0.2), "outage"),
        (stuck("arbiter.self_test", 1, at=0.2), "degraded"),
        (stuck("arbiter.address1", 1, at=0.2), "degraded"),
        (Fault(at=0.2, site="arbiter.counter", kind="flip"), "latent"),
    ],
    ids=str,
)
def test_its_own_circuits_can_fail(fault, outcome):
    assert hardened(4, fault).outcome == outcome
