"""The Supervisor's care of the ports: failures, the spare, and repairs."""

import pytest
from support.machines import (
    T_STATE,
    TICK,
    FarEnds,
    build,
    dead,
    finish,
    fork,
    frame_for,
    glitch,
    run,
    run_to,
    time_on_wire,
    times,
    transferring,
)

from mcrsim import Fault, Repair

BUSY = {"load": 0.7, "min_bytes": 5, "max_bytes": 40}


def state(result):
    return result.outcome, result.alarms, result.spare_serves_line, result.unserved_lines


def assert_lossless_from_now(machine):
    before = finish(machine, machine.time_s + 1).frames
    after = finish(machine, machine.time_s + 1).frames
    assert after.delivered > before.delivered
    assert (after.lost, after.corrupted, after.duplicated) == (before.lost, 0, 0)


def bad_checksum(board, at):
    """In unused EPROM, so that only the diagnosis can find it."""
    return Fault(at=at, site=f"{board}.eprom", kind="flip", address=0x3000)


# Up to four lines have the narrow switch, and more have the wide one.
@pytest.mark.parametrize(
    ("ports", "line"), [(ports, line) for ports in range(1, 7) for line in range(1, ports + 1)]
)
def test_the_spare_takes_any_line_and_gives_it_back(ports, line):
    board = f"pe{line}"
    machine = build(dead(f"{board}.cpu", 0.2), Repair(at=1.6, board=board), ports=ports)
    lost = finish(machine, 1.2).frames.lost
    result = finish(machine, 1.6)
    assert state(result) == ("degraded", (board,), line, ())
    assert result.frames.lost == lost
    assert state(finish(machine, 3.0)) == ("recovered", (), None, ())


def test_a_port_that_stops_under_traffic_is_replaced_within_13_ticks():
    """At worst it has no room just then: 8 ticks to notice, and 4 to go unanswered."""
    machine = build(**BUSY)
    for moment in range(10):
        at = 0.2 + 0.0026 * moment
        machine.run_until(at)
        result = finish(fork(machine, dead("pe3.clock", at)), at + 13 * TICK)
        assert (result.alarms, result.spare_serves_line) == (("pe3",), 3)


@pytest.mark.parametrize("period", [1.0, 5.0])
@pytest.mark.parametrize("board", ["pe1", "pe4", "spare"])
def test_an_idle_port_that_stops_is_found_by_its_next_test(board, period):
    result = run(6, dead(f"{board}.cpu", 0.1), load=0, test_period=period)
    [lit] = times(result, "lights")
    assert result.alarms == (board,)
    assert 0.1 < lit < period + 5 * TICK


def test_a_port_that_stops_during_its_test_is_given_two_seconds():
    [lit] = times(run(3, dead("pe1.cpu", 0.8), load=0), "lights")
    assert lit == pytest.approx(5 / 8 + 2, abs=2 * TICK)


def test_a_second_failure_leaves_the_spare_where_it_is():
    result = run(3, dead("pe2.cpu", 0.2), dead("pe4.cpu", 0.6))
    assert state(result) == ("outage", ("pe2", "pe4"), 2, (4,))


def test_an_unserved_line_does_not_hold_up_the_others():
    machine = build(dead("pe2.cpu", 0.2), dead("pe4.cpu", 0.6), load=0.6)
    frames = finish(machine, 10).frames
    # Six of the twelve routes do not touch line 4.
    assert frames.delivered / frames.sent == pytest.approx(0.5, abs=0.08)


def test_an_idle_spare_that_fails_costs_no_frame():
    result = run(2, bad_checksum("spare", 0.1), test_period=1.0)
    assert state(result) == ("degraded", ("spare",), None, ())
    assert result.frames.lost == 0


def test_a_failed_spare_is_given_no_line():
    result = run(3, dead("spare.cpu", 0.1), dead("pe1.cpu", 1.0), test_period=1.0)
    assert state(result) == ("outage", ("pe1", "spare"), None, (1,))


def test_a_spare_that_fails_in_service_loses_the_line_until_it_is_replaced():
    machine = build(dead("pe3.cpu", 0.2), dead("spare.cpu", 0.5), Repair(at=2.5, board="spare"))
    assert state(finish(machine, 2.5)) == ("outage", ("pe3", "spare"), None, (3,))
    assert state(finish(machine, 4)) == ("degraded", ("pe3",), 3, ())
    assert_lossless_from_now(machine)


@pytest.mark.parametrize("ports", [4, 6])
def test_a_repair_frees_the_spare_for_the_other_failed_line(ports):
    script = dead("pe1.cpu", 0.2), dead("pe3.cpu", 0.6), Repair(at=1.0, board="pe1")
    machine = build(*script, ports=ports)
    assert state(finish(machine, 3)) == ("degraded", ("pe3",), 3, ())
    assert_lossless_from_now(machine)


def test_a_port_stays_out_when_its_fault_passes():
    """Only a reset board is tried again."""
    result = run(3, dead("pe2.cpu", 0.2, duration=0.5), test_period=0.4)
    assert state(result) == ("degraded", ("pe2",), 2, ())


def test_a_faulty_replacement_is_not_let_in():
    script = dead("pe2.cpu", 0.2), Repair(at=0.5, board="pe2"), bad_checksum("pe2", 0.501)
    result = run(3, *script)
    assert state(result) == ("degraded", ("pe2",), 2, ())
    assert times(result, "gives up") == []


def test_replacing_the_idle_spare_costs_no_frame():
    result = run(2, Repair(at=0.5, board="spare"))
    assert (result.frames.lost, result.alarms) == (0, ())


def test_a_port_replaced_during_its_test_comes_back():
    result = run(3, Repair(at=0.8, board="pe1"))
    assert len(times(result, "lights")) == 1
    assert state(result) == (None, (), None, ())


def test_a_general_reset_finds_a_failed_port_again():
    result = run(3, dead("pe2.cpu", 0.2), Repair(at=1.0, board="sv1"))
    assert len(times(result, "the spare takes line 2")) == 2
    assert state(result) == ("degraded", ("pe2",), 2, ())


# ARBRESET, and the standby taking over, both restart the Supervisor's firmware from nothing.
RESTARTS = {"arbreset": glitch(1.0), "failover": dead("sv1.cpu", 1.0)}


@pytest.mark.parametrize("restart", RESTARTS.values(), ids=RESTARTS)
def test_a_restarted_supervisor_keeps_the_spare_on_its_line(restart):
    """Choosing afresh would give it line 4."""
    result = run(3, dead("pe2.cpu", 0.2), dead("pe4.cpu", 0.6), restart)
    assert len(result.arbiter_states) == 3
    assert (result.spare_serves_line, result.alarms[-2:]) == (2, ("pe2", "pe4"))
    assert len(times(result, "the spare")) == 1


@pytest.mark.parametrize("restart", RESTARTS.values(), ids=RESTARTS)
def test_a_restart_during_the_test_of_a_new_board_only_delays_it(restart):
    result = run(3, dead("pe1.cpu", 0.2), Repair(at=0.8, board="pe1"), restart)
    assert "pe1" not in result.alarms
    assert result.spare_serves_line is None


def test_a_restart_at_any_point_of_a_switch_over_ends_with_the_line_served():
    machine = build(dead("pe1.cpu", 0.2))
    [switched] = times(finish(fork(machine), 0.5), "the spare takes")
    for lead in range(6000, -2000, -500):
        at = switched - lead * T_STATE
        machine.run_until(at)
        result = finish(fork(machine, glitch(at)), 2)
        assert state(result) == ("degraded", ("pe1",), 1, ()), lead


def test_a_grant_does_not_outlive_a_port_that_is_swapped_in_mid_transfer():
    """Or the new board's first frame would go where the old board's last was going."""
    machine = build(**BUSY)
    machine.run_until(0.2)
    for _ in range(30):
        machine.run_until(machine.time_s + 0.002)
        run_to(machine, lambda: transferring(machine))
        result = finish(fork(machine, Repair(at=machine.time_s, board="pe1")), 0.6)
        assert (result.frames.corrupted, result.alarms) == (0, ())


def test_an_offer_for_its_old_line_is_not_granted_to_a_spare_that_is_moving():
    """Its last frame from line 1 comes in at every phase of the tick that moves it to line 2."""
    script = dead("pe1.cpu", 0), dead("pe2.cpu", 0.15), Repair(at=0.4, board="pe1")
    keys = {"test_period": 0.8}
    [moves] = times(run(1, *script, load=0, **keys), "the spare gives up line 1")
    last, first = frame_for(3), frame_for(4)
    for lead in range(1500, -500, -50):
        ends = FarEnds(*script, **keys)
        ends.machine.run_until(moves - time_on_wire(last) - lead * T_STATE)
        ends.start(1, last)
        ends.wait(0.01)
        ends.send(2, first)
        assert ends.heard(after=0.1) in ([(4, first)], [(3, last), (4, first)]), lead
        assert ends.machine.result().alarms == ("pe2",)


@pytest.mark.parametrize("load", [0.3, 0], ids=["a stuck transfer", "a late answer"])
def test_a_port_swapped_just_before_it_is_blamed_comes_back(load):
    machine = build(dead("pe1.cpu", 0.1), ports=2, load=load, test_period=1.0)
    [lit] = times(finish(fork(machine), 0.4), "lights")
    for lead in (0.02, 0.001, 0.0004):
        machine.run_until(lit - lead)
        result = finish(fork(machine, Repair(at=lit - lead, board="pe1")), lit + 0.6)
        assert result.alarms == (), lead
