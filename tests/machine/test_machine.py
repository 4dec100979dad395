"""The machine as users hold it."""

import math

import pytest
from support.machines import T_STATE, build, dead, finish, run, times

from mcrsim import Fault, InputError, Machine, Repair


def refusal(call, *arguments):
    with pytest.raises(InputError) as raised:
        call(*arguments)
    return str(raised.value)


def test_the_default_machine_is_redundant_with_traffic():
    result = finish(Machine(), 1)
    assert (result.arbiter_states, result.active_supervisor) == ((0,), "sv1")
    assert result.frames.delivered > 50


def test_a_new_machine_has_done_nothing():
    machine = build(dead("sv1.cpu", 0))
    result = finish(machine, 0)
    assert (machine.time_s, result.timeline, result.frames.sent) == (0, (), 0)


def test_what_is_due_at_the_end_of_a_step_belongs_to_the_next():
    machine = build(dead("pe1.cpu", 0.01))
    assert times(finish(machine, 0.01), "dead") == []
    assert times(finish(machine, 0.01 + T_STATE), "dead") == [0.01]


def test_asking_for_the_result_changes_nothing():
    machine = build(dead("pe1.cpu", 0.2))
    for tenth in range(20):
        finish(machine, tenth / 10)
    assert finish(machine, 2) == run(2, dead("pe1.cpu", 0.2))


def test_the_seed_sets_the_ram_of_each_board():
    def ram(seed):
        machine = build(seed=seed)
        return [machine.memory(board, 0x4000, 0x2000) for board in ("sv1", "sv2", "pe1", "spare")]

    assert ram(1) == ram(1)
    assert len({*ram(1), *ram(2)}) == 8


@pytest.mark.parametrize(
    ("time_s", "shown"), [(0.005, "0.005"), (-1, "-1"), (1e9, "1e+09"), (math.nan, "nan")]
)
def test_time_runs_only_forwards_and_not_for_ever(time_s, shown):
    machine = build()
    machine.run_until(0.01)
    assert refusal(machine.run_until, time_s) == (
        f"{shown} s is not between now, 0.01 s, and the limit of 21600 s"
    )


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (dead("pe1.cpu", 0), "0 s is not between now, 0.01 s, and the limit of 21600 s"),
        (dead("sv2.cpu", 1), "site: this machine has no site 'sv2.cpu'; did you mean 'sv1.cpu'?"),
        (Fault(at=1, site="pe1.ram", kind="flip"), "address: is needed, to say where in pe1.ram"),
        (
            Repair(at=1, board="spare"),
            "board: this machine has no board 'spare'; it has sv1, pe1, mcrbus, line1",
        ),
    ],
)
def test_a_bad_action_is_refused(action, message):
    machine = build(architecture="simplex", ports=1)
    machine.run_until(0.01)
    assert refusal(machine.schedule, action) == message
    assert finish(machine, 1.1).timeline == ()


def test_bad_probes_are_refused():
    machine = build(ports=1)
    assert refusal(machine.registers, "arbiter") == (
        "'arbiter' is not a processor board: sv1, sv2, pe1, spare"
    )
    assert refusal(machine.memory, "sv1", 0xFFFF, 2) == (
        "2 bytes at FFFFH do not lie in the address space"
    )


def test_the_timeline_stops_at_its_limit(tmp_path):
    flasher = tmp_path / "flasher.asm"
    flasher.write_text("LOOP: XRI 2\nOUT 79H\nJMP LOOP\n")
    timeline = run(0.03, supervisor=flasher).timeline
    assert len(timeline) == 2001
    assert timeline[-1].text == "the timeline stops here, at its limit of 2000 events"
