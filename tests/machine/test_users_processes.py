"""SimPy for users: `Machine.env`, the machine's events, and frames that a process sends."""

import re
import runpy
import signal

import numpy as np
import pytest
import simpy
from support.command_line import mcrsim as command
from support.machines import (
    T_STATE,
    build,
    dead,
    finish,
    fork,
    on_wire,
    run,
    stuck,
    time_on_wire,
    times,
)

from mcrsim import Fault, InputError, Machine, Repair

SECOND = 3_072_000


def soon(machine, event):
    machine.env.run(until=event | machine.env.timeout(SECOND))
    return event.value


def watch(machine, kind):
    seen = []

    def watcher():
        while True:
            seen.append((yield machine.wait_for(kind)))

    machine.env.process(watcher())
    return seen


def test_a_process_can_do_what_a_script_does():
    fault, repair = stuck("pe2.data_bus", 1, at=0.3), Repair(at=0.7, board="pe2")
    machine = build()

    def script():
        for action in fault, repair:
            yield machine.env.timeout(round(action.at * SECOND) - machine.env.now)
            assert machine.time_s == action.at
            machine.schedule(action)

    assert isinstance(machine.env, simpy.Environment)
    machine.env.run(until=machine.env.process(script()))
    assert machine.time_s == 0.7
    machine.env.run(until=1.5 * SECOND)
    assert machine.result() == finish(build(fault, repair), 1.5)


def test_the_events_agree_with_the_timeline():
    script = dead("pe3.cpu", 0.2), dead("sv1.cpu", 0.4)
    machine = build(*script)
    seen = {kind: watch(machine, kind) for kind in ("mismatch", "lamp", "switch-over", "frame")}
    result = finish(machine, 1.2)
    assert result == finish(build(*script), 1.2)
    [mismatch], [lamp], [spare], [standby] = (
        times(result, text)
        for text in ("TRAP to both", "lamp of pe3 lights", "spare takes", "takes the MCRBUS")
    )
    assert [event.time_s for event in seen["mismatch"]] == [mismatch]
    assert [(event.time_s, event.board) for event in seen["lamp"]] == [
        (lamp, "pe3"),
        (standby, "sv1"),
    ]
    assert [(event.time_s, event.board, event.line) for event in seen["switch-over"]] == [
        (spare, "spare", 3),
        (standby, "sv2", None),
    ]
    assert len(seen["frame"]) == result.frames.delivered > 50
    assert machine.lamps == result.alarms == ("sv1", "pe3")


def test_two_lamps_on_one_tick_are_two_events():
    machine = build(dead("sv1.cpu", 0.2), stuck("sv2.data_bus", 0, at=0.2))
    lamps = watch(machine, "Lamp")
    machine.run_until(1)
    assert [event.board for event in lamps] == ["sv1", "sv2"]
    assert lamps[0].time_s == lamps[1].time_s


def test_a_fault_in_answer_to_an_event_lands_on_its_very_tick():
    """With their interrupts off, the Supervisors would otherwise have run past the frame."""
    machine, script = build(load=0.8), []

    def saboteur():
        while True:
            yield machine.wait_for("frame")
            yield machine.env.timeout(1)
            script.append(Fault(at=machine.time_s, site="arbiter.clock", kind="flip"))
            machine.schedule(script[-1])

    machine.env.process(saboteur())
    result = finish(machine, 2.5)
    assert len(script) > 500
    assert result == finish(build(*script, load=0.8), 2.5)


def test_within_a_tick_timeouts_come_first_and_news_comes_at_once():
    script, seen = [dead("sv1.cpu", 0.2)], []
    [trap] = times(run(0.3, *script), "TRAP to both")
    machine = build(*script)

    def look(event):
        yield event
        seen.append((machine.result().arbiter_states, machine._mcr.boards["sv1"].habsv))

    machine.env.process(look(machine.wait_for("mismatch")))
    machine.env.process(look(machine.env.timeout(trap * SECOND + 0.4)))  # rounded to that tick
    machine.run_until(0.3)
    assert seen == [((0,), True), ((0, 1), True)]


def test_a_lamp_gives_one_event_until_it_has_gone_out():
    script = [dead("sv1.cpu", 0.1), dead("pe1.cpu", 0.7), Repair(at=0.9, board="pe1")]
    machine = build(*script, dead("sv2.cpu", 1.6), arbiter="hardened")
    lamps = watch(machine, "lamp")
    assert "pe1" not in finish(machine, 2.6).alarms
    assert [event.board for event in lamps] == ["sv1", "pe1", "sv2"]


@pytest.mark.parametrize("load", [0, 0.6])
def test_frames_that_a_process_sends_come_out_in_order(load):
    machine = build(load=load)
    everything = watch(machine, "frame")
    messages = [b"", b"twice", b"twice", bytes(range(123))]
    events = [machine.send(np.int64(3), 1, data) for data in messages]
    soon(machine, machine.env.all_of(events))
    assert [(e.value.source, e.value.line, e.value.data) for e in events] == [
        (3, 1, data) for data in messages
    ]
    assert [e.value.time_s for e in events] == sorted({e.value.time_s for e in events})
    result = finish(machine, 1.5)
    assert all(event.value in everything for event in events)
    assert (result.frames.lost, result.frames.corrupted, result.frames.duplicated) == (0, 0, 0)
    assert result.frames.delivered > 100 if load else result.frames.delivered == 4


def test_a_frame_takes_its_time_on_both_lines_and_a_little_more():
    machine = build(load=0)
    machine.run_until(0.21)
    delivered = soon(machine, machine.send(1, 2, b"x" * 100))
    on_a_line = time_on_wire(on_wire(bytes([1, 3, 2, 0, 0, 0, 0]) + b"x" * 100))
    assert 0 < delivered.time_s - 0.21 - 2 * on_a_line < 0.003


def test_a_frame_that_is_lost_is_counted_and_gives_no_event():
    machine = build(dead("line2.txd", 0), load=0)
    event = machine.send(1, 2, b"lost")
    result = finish(machine, 2)
    assert result.frames.lost == 1
    assert any("overload was the cause" in warning for warning in result.warnings)
    assert not event.triggered


def test_a_second_copy_of_a_users_frame_is_a_duplicate_and_not_corruption():
    machine = build(load=0)
    soon(machine, machine.send(1, 2, b"once"))
    wire = on_wire(bytes([1, 3, 2, 0, 0, 0, 0]) + b"once")
    for line in 2, 3:
        machine._mcr.scoreboard.hear(line, wire, machine.env.now)
    frames = machine.result().frames
    assert (frames.delivered, frames.duplicated, frames.corrupted) == (1, 1, 1)


def test_a_snapshot_takes_what_a_process_has_scheduled_but_not_the_process():
    machine, copies = build(load=0), []

    def process():
        yield machine.env.timeout(SECOND // 5)
        machine.schedule(dead("pe3.cpu", 0.3))
        machine.send(1, 2)
        copies.append(fork(machine))
        yield machine.env.timeout(SECOND // 5)
        machine.schedule(dead("sv1.cpu", 0.4))

    machine.env.process(process())
    original = finish(machine, 0.4)
    [copy] = copies
    assert (copy.env is not machine.env, copy.env.now) == (True, SECOND // 5)
    assert finish(copy, 0.4) == original
    assert original.frames.delivered == 1
    assert "sv1" in finish(machine, 1).alarms
    assert "sv1" not in finish(copy, 1).alarms


def test_an_exception_in_a_process_stops_the_run_which_can_then_go_on():
    machine = build()

    def failing():
        yield machine.env.timeout(SECOND / 10 + 0.3)  # rounded to a tick
        raise LookupError

    machine.env.process(failing())
    with pytest.raises(LookupError):
        machine.run_until(0.2)
    assert machine.time_s == 0.1
    machine.env.run(until=SECOND // 2)
    assert machine.result() == finish(build(), 0.5)


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_in_the_middle_of_a_step(presses):
    machine = build()
    scoreboard = machine._mcr.scoreboard

    def press(*arguments):
        del scoreboard.expect
        for _ in range(presses):
            signal.raise_signal(signal.SIGINT)
        scoreboard.expect(*arguments)

    scoreboard.expect = press
    with pytest.raises(KeyboardInterrupt):
        machine.run_until(0.5)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if presses == 1:
        assert machine.time_s == 0.1
        assert finish(machine, 0.5) == finish(build(), 0.5)
    else:
        with pytest.raises(InputError, match="can no longer be trusted"):
            machine.result()


def test_ctrl_c_while_the_processes_are_being_started(monkeypatch):
    machine = build()
    with monkeypatch.context() as patch:
        patch.setattr(
            type(machine._mcr), "processes", lambda *_: signal.raise_signal(signal.SIGINT)
        )
        with pytest.raises(KeyboardInterrupt):
            machine.run_until(0.2)
    assert finish(machine, 0.2) == finish(build(), 0.2)


def run_inside_a_process(machine):
    def process():
        yield machine.env.timeout(1)
        machine.run_until(1)

    machine.env.process(process())
    machine.run_until(2 * T_STATE)


def wait_for_ever(machine):
    for board in machine._mcr.boards.values():
        board.clock_dead = True
    machine.env.run(until=machine.env.event())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.env.timeout(0.5), "a delay of 0.5 is not a time in ticks"),
        (lambda m: m.env.timeout(float("nan")), "a delay of nan is not a time in ticks"),
        (lambda m: m.env.run(), "env.run: needs `until`"),
        (lambda m: m.env.run(until=1e12), "a run cannot pass the limit of 21600 s"),
        (lambda m: m.env.run(until=0), "until must be later than now, 0, not 0"),
        (lambda m: m.env.peek(), "known only by running it"),
        (wait_for_ever, "a run cannot pass the limit of 21600 s"),
        (run_inside_a_process, "a process cannot run the machine"),
        (lambda m: m.wait_for("lamps"), "there is no event 'lamps'; did you mean 'lamp'?"),
        (lambda m: m.send(0, 1), "source: must be a line from 1 to 4, not 0"),
        (lambda m: m.send(1, 5), "destination: must be a line from 1 to 4, not 5"),
        (lambda m: m.send(1, 2, "text"), "data: must be bytes, not 'text'"),
        (lambda m: m.send(1, 2, bytes(124)), "traffic.max_bytes leaves room for 123"),
        (lambda m: [m.send(1, 2) for _ in range(10_001)], "limit of 10,000 waiting frames"),
        (lambda m: Machine.ticks(-1), "time_s: must be 0 or more"),
    ],
)
def test_mistakes(call, message):
    with pytest.raises(InputError, match=re.escape(message)):
        call(build(load=0))


def test_the_shipped_technician(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert command("examples", "technician").status == 0
    names = runpy.run_path("technician.py")
    told = capsys.readouterr().out
    assert re.findall(r"replaces (\w+)", told) == ["pe2", "sv1"]
    assert told.count("line 2 took") == 2
    assert (names["result"].outcome, names["result"].arbiter_states) == ("recovered", (0, 1, 2, 0))
