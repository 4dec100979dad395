"""The wires between a terminal and the Supervisors' 8251s."""

from support.machines import dead, run
from support.operator_desk import Operator

from mcrsim.machine._console import CHARACTER_TICKS


def test_a_character_holds_the_wire_for_ten_bits_at_9600():
    desk = Operator()
    now = desk.simulation.now
    assert CHARACTER_TICKS / 3_072_000 == 10 / 9600
    assert desk.console.type(0, now)
    assert not desk.console.type(0, now + CHARACTER_TICKS - 1)
    assert desk.console.type(0, now + CHARACTER_TICKS)


def test_a_terminal_at_which_nobody_types_changes_nothing():
    desk = Operator()
    assert desk.wait(0.4) == ""
    assert desk.machine.result().trace_digest == run(0.5, ports=2, load=0.1).trace_digest


def test_output_is_the_same_however_often_it_is_collected():
    often, once = Operator(), Operator()
    for desk in often, once:
        desk.type("status\r")
    shown = "".join(often.wait(1 / 1024) for _ in range(256))
    assert once.wait(0.25) == shown
    assert shown.count("redundant, in lockstep") == 1
    assert often.machine.result().trace_digest == once.machine.result().trace_digest


def test_a_dead_8251_neither_interrupts_nor_is_heard():
    desk = Operator(dead("sv1.8251", 0.05), architecture="simplex")
    desk.type("\r")
    assert desk.wait(0.3) == ""
    assert desk.machine.result().frames.lost == 0
