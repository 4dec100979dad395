"""The Supervisor's firmware under the arbiter, and alone in the simplex machine."""

import random

import pytest
from support.machines import (
    T_STATE,
    TICK,
    WAIT,
    address,
    build,
    byte,
    dead,
    diagnosing,
    finish,
    fork,
    glitch,
    routine,
    run,
    run_to,
    times,
)

from mcrsim import Fault, Repair

PERIOD = 2.1  # of the fault counter
SUPERVISORS = ("sv1", "sv2")


def glitches(first, count, every=WAIT + 0.01):
    return [glitch(first + every * index) for index in range(count)]


def counts(machine):
    return [byte(machine, board, "FAULT_COUNT") for board in SUPERVISORS]


# The fault counter


def test_the_count_survives_the_ram_test_and_arbreset():
    machine = build(*glitches(0.1, 3))
    for count in (1, 2, 3):
        result = finish(machine, 0.095 + count * (WAIT + 0.01))
        assert result.arbiter_states == (0, *(1, 0) * count)
        assert counts(machine) == [count, count]


def test_a_fourth_run_in_one_period_is_refused_without_testing():
    machine = build(*glitches(0.1, 4))
    machine.run_until(1.68)
    assert [routine(machine, board) for board in SUPERVISORS] == ["DIAGNOSIS_FAILED"] * 2
    result = finish(machine, 3)
    assert result.arbiter_states == (0, 1, 0, 1, 0, 1, 0, 1, 3)
    assert len(times(result, "raises RESDIAG")) == 2 * 3


@pytest.mark.parametrize("periods", [1, 2])
def test_the_count_clears_when_its_period_ends(periods):
    machine = build(glitch(periods * PERIOD - 1), load=0)
    machine.run_until(periods * PERIOD - TICK)
    assert counts(machine) == [1, 1]
    machine.run_until(periods * PERIOD + 2 * TICK)
    assert counts(machine) == [0, 0]


def test_three_runs_in_every_period_can_go_on_for_ever():
    result = run(7, *glitches(0.1, 9, every=PERIOD / 3), load=0)
    assert result.arbiter_states == (0, *(1, 0) * 9)


def test_a_general_reset_clears_the_count():
    machine = build(*glitches(0.1, 2), Repair(at=1.2, board="arbiter"), load=0)
    machine.run_until(1.2)
    assert counts(machine) == [2, 2]
    machine.run_until(1.21)
    assert counts(machine) == [0, 0]


@pytest.mark.parametrize("at", [0.3 * step for step in range(7)])
def test_a_fault_that_the_tests_miss_is_stopped_wherever_in_the_period_it_starts(at):
    k_flag = Fault(at=at, site="sv2.cpu", kind="stuck-at-1", register="flags", bit=5)
    result = run(at + 4.5, k_flag, ports=1, load=0)
    assert result.arbiter_states[-1] == 3
    assert 4 <= result.arbiter_states.count(1) <= 8


# ARBRESET and failover


def test_arbreset_leaves_the_ports_alone():
    """A port that was reset or configured again would start its rings afresh."""
    machine = build(glitch(0.5))
    tail = address("pe1", "INBOUND_TAIL")
    machine.run_until(0.5)
    run_to(machine, lambda: machine.result().arbiter_states == (0, 1, 0), step=0.001, within=1)
    before = machine.memory("pe1", tail + 1)
    machine.run_until(machine.time_s + 3 * TICK)
    assert machine.memory("pe1", tail + 1) >= before > b"\x42"
    assert finish(machine, 3).frames.lost == 0


def test_a_mismatch_at_any_moment_costs_no_frame():
    rng = random.Random(3)
    machine = build(min_bytes=5, max_bytes=20, load=0.25, test_period=1.0, ports=3)
    for at in sorted(rng.uniform(0.1, 1.1) for _ in range(8)):
        machine.run_until(at)
        result = finish(fork(machine, glitch(at)), at + 1.5)
        assert (result.outcome, result.arbiter_states) == ("recovered", (0, 1, 0)), at
        assert (result.frames.lost, result.frames.duplicated) == (0, 0), at


def test_a_mismatch_during_start_up_is_recovered_from():
    for t_states in (0, *range(33, 400, 61), *range(400, 4000, 450)):
        result = run(0.8, glitch(t_states * T_STATE), start=0.6, ports=2)
        assert (result.outcome, result.arbiter_states) == ("recovered", (0, 1, 0)), t_states
        assert result.frames.delivered > 0


@pytest.mark.parametrize("at", [0, 0.3])
@pytest.mark.parametrize(("victim", "survivor"), [SUPERVISORS, SUPERVISORS[::-1]])
def test_the_survivor_serves_alone_and_loses_no_frame(victim, survivor, at):
    result = run(3, dead(f"{victim}.cpu", at), start=0.1 if at else 0.6)
    assert (result.outcome, result.arbiter_states) == ("degraded", (0, 1, 2))
    assert (result.active_supervisor, result.alarms) == (survivor, (victim,))
    assert result.frames.lost == 0 < result.frames.delivered


def test_the_survivor_still_looks_after_the_ports():
    script = dead("sv1.cpu", 0.1), dead("pe2.cpu", 1.0), Repair(at=1.5, board="pe2")
    result = run(3.5, *script)
    assert times(result, "the spare takes line 2") < times(result, "the spare gives up line 2")
    assert (result.alarms, result.unserved_lines) == (("sv1",), ())


@pytest.mark.parametrize("bit", range(8))
@pytest.mark.parametrize("kind", ["stuck-at-0", "stuck-at-1"])
def test_a_supervisor_with_a_stuck_data_line_never_claims_to_be_well(kind, bit):
    result = run(0.7, Fault(at=0.1, site="sv1.data_bus", kind=kind, bit=bit), load=0)
    assert (result.arbiter_states, result.active_supervisor) == ((0, 1, 2), "sv2")


@pytest.mark.parametrize("board", ["sv1", "sv2", "arbiter", "switch", "mcrbus"])
@pytest.mark.parametrize("at", [0, 0.3, 0.1 + WAIT], ids=["power-up", "diagnosis", "verdict"])
def test_a_general_reset_at_an_awkward_moment_starts_the_machine_cleanly(board, at):
    script = [glitch(0.1)] if at else []
    machine = build(*script, Repair(at=at, board=board), ports=2)
    before = finish(machine, at + 0.8)
    after = finish(machine, at + 1.3)
    assert after.arbiter_states == ((0, 1, 0) if at else (0,))
    assert after.alarms == after.unserved_lines == ()
    assert after.frames.delivered > before.frames.delivered > 0


# Simplex


def test_the_simplex_supervisor_tests_itself_once_a_period():
    machine = build(architecture="simplex", load=0, test_period=1.0)
    seen = []
    for tenth in range(35):
        machine.run_until(0.1 * tenth + 0.06)
        seen.append(diagnosing(machine, "sv1"))
    assert [tenth for tenth in range(1, 35) if seen[tenth] > seen[tenth - 1]] == [10, 20, 30]


def test_the_simplex_supervisor_stops_with_its_lamp_lit_until_it_is_replaced():
    bad_cell = Fault(at=0.2, site="sv1.ram", kind="stuck-at-0", address=0x5000)
    machine = build(bad_cell, Repair(at=2.5, board="sv1"), architecture="simplex", test_period=1.0)
    assert finish(machine, 1.0).outcome == "latent"
    result = finish(machine, 2.5)
    assert (result.outcome, result.alarms) == ("outage", ("sv1",))
    assert result.unserved_lines == (1, 2, 3, 4)
    result = finish(machine, 4.5)
    assert (result.outcome, result.alarms, result.unserved_lines) == ("recovered", (), ())


@pytest.mark.parametrize("line", [1, 7])
def test_a_simplex_port_takes_only_its_line_down_and_its_repair_resets_the_machine(line):
    board = f"pe{line}"
    script = dead(f"{board}.cpu", 0.2), Repair(at=1.5, board=board)
    machine = build(*script, architecture="simplex", ports=7)
    result = finish(machine, 1.5)
    assert (result.outcome, result.alarms, result.unserved_lines) == ("outage", (board,), (line,))
    result = finish(machine, 3)
    assert (result.outcome, result.unserved_lines) == ("recovered", ())
    assert times(result, "general reset") == [1.5]
