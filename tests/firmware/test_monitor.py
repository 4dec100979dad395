"""The monitor, as an operator sees it."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.machines import address, dead, finish, frame_for, glitch, stuck
from support.operator_desk import PROMPT, Operator

BANNER = "\nMCR monitor 1. Type help.\n"
QUICK = settings(derandomize=True, deadline=None, database=None, max_examples=15)


@pytest.fixture(scope="module")
def desk():
    """Shared by the tests that leave the machine as it was."""
    desk = Operator(load=0, test_period=51.0).wake()
    yield desk
    assert desk.machine.result().arbiter_states == (0,)


# Typing


def test_the_first_key_wakes_it_and_is_not_lost():
    assert Operator().screen("in 20\r", 2) == f"{BANNER}{PROMPT}in 20\n0A\n{PROMPT}"


@pytest.mark.parametrize("end", ["\r", "\n", "\r\n", "\r\0"])
def test_any_line_end_is_one_line_end(desk, end):
    assert desk.screen(f"in 20{end}") + desk.wait(0.02) == f"in 20\n0A\n{PROMPT}"


@pytest.mark.parametrize(
    ("keys", "echo"),
    [
        ("  IN\t0020H ", "  IN 0020H "),
        ("i 20", "i 20"),
        ("\bin 3\b2x\x7f0", "in 3\b \b2x\b \b0"),
        ("ab\x15in 20", "ab\b \b\b \bin 20"),
        ("in\x1b[A \x1b[1;5C2\x1bOP\x1b[3~0", "in 20"),
        ("in 20\xe9\b", "in 20~\b \b"),
    ],
)
def test_a_line_can_be_edited(desk, keys, echo):
    assert desk.screen(f"{keys}\r") == f"{echo}\n0A\n{PROMPT}"


def test_ctrl_c_abandons_a_line(desk):
    assert desk.screen("write 5000 1\x03") == f"write 5000 1^C\n{PROMPT}"
    assert desk.ask("dump 5000 1") == "5000: 00"


def test_a_line_that_is_too_long_is_not_obeyed(desk):
    shown = desk.screen("write 5010" + " 0001" * 13 + "\r")
    assert "\a" in shown
    assert shown.endswith(f"error: numbers are hexadecimal, 0 to FFFF\n{PROMPT}")
    assert desk.ask("dump 5010 1") == "5010: 00"


@pytest.mark.parametrize(
    ("command", "error"),
    [
        ("dumps 0", "no such command; type help"),
        ("dump", "too few or too many numbers; type help"),
        ("status 1", "too few or too many numbers; type help"),
        ("write 5020" + " 1" * 30, "too few or too many numbers; type help"),
        ("dump 10000", "numbers are hexadecimal, 0 to FFFF"),
        ("dump 1g", "numbers are hexadecimal, 0 to FFFF"),
        ("dump 1h1", "numbers are hexadecimal, 0 to FFFF"),
        ("dump 0 0", "the count is 1 to 100"),
        ("dump 0 101", "the count is 1 to 100"),
        ("write 5020 1 100", "a byte or a port is 0 to FF"),
        ("out 100 1", "a byte or a port is 0 to FF"),
        ("write 0 0", "0000 reads back as C3"),
        ("in 22", "HABSV would break lockstep"),
        ("switch 0", "no such line or slot"),
        ("switch 3", "no such line or slot"),
        ("restore 101", "no such line or slot"),
        ("restore 3", "that port is not out"),
    ],
)
def test_a_bad_command_is_refused_whole(desk, command, error):
    assert desk.ask(command) == f"error: {error}"
    assert desk.machine.memory("sv1", 0x5020) == b"\0"


def test_help_lists_every_command(desk):
    shown = desk.ask("?")
    names = "help status counters dump write sum in out test go switch restore Numbers"
    assert [row.split()[0] for row in shown.splitlines()] == names.split()


@QUICK
@given(st.binary(max_size=40))
def test_noise_never_loses_the_prompt(desk, noise):
    # Without these letters it cannot spell a command that changes anything.
    desk.type(noise.translate(None, b"gGhH?oOsStTwWdDcC").decode("latin-1") + "\x03\x03")
    while desk.wait(0.02):
        pass
    assert desk.ask("in 20") == "0A"


def test_a_paste_loses_nothing_in_the_busiest_machine():
    desk = Operator(ports=6, load=0.6).wake()
    lines = [f"write {0x5000 + index:X} {index:X}\r" for index in range(24)]
    assert "~" not in desk.screen("".join(lines), len(lines))
    assert desk.machine.memory("sv2", 0x5000, 24) == bytes(range(24))


def test_a_flood_is_marked_where_characters_were_lost():
    desk = Operator(load=0).wake()
    desk.type("test\r" + "\0" * 300)
    assert desk.wait(0.3) == f"test\npassed\n{PROMPT}~"


# Memory and ports


@QUICK
@given(st.integers(0x5100, 0x5FF0), st.binary(min_size=1, max_size=16))
def test_what_is_written_is_in_both_boards_and_is_dumped_and_summed(desk, at, data):
    assert desk.ask(f"write {at:x} {data.hex(' ')}") == ""
    assert [desk.machine.memory(board, at, len(data)) for board in ("sv1", "sv2")] == [data] * 2
    assert desk.ask(f"dump {at:X} {len(data):X}") == f"{at:04X}: {data.hex(' ').upper()}"
    assert desk.ask(f"sum {at:X} {len(data):X}") == f"{sum(data):04X}"


def test_a_dump_has_four_rows_unless_told(desk):
    rom = desk.machine.memory("sv1", 0, 0x40)
    rows = [f"{at:04X}: {rom[at : at + 16].hex(' ').upper()}" for at in range(0, 0x40, 16)]
    assert desk.ask("dump 0").splitlines() == rows


def test_a_port_is_written_and_read(desk):
    assert [desk.ask(line) for line in ("out 18 c0", "in 18", "out 18 0")] == ["", "C0", ""]


def test_go_shows_the_registers(desk):
    desk.ask("write 4300 01 34 12 11 78 56 21 bc 9a 3e de c9")
    assert desk.ask("go 4300") == "returned AF=DE00 BC=1234 DE=5678 HL=9ABC"


# Counters


@QUICK
@given(st.integers(0, 2**32 - 1))
def test_a_counter_is_shown_in_decimal(desk, count):
    desk.ask(f"write {address('sv1', 'DISCARDED'):X} {count.to_bytes(4, 'little').hex(' ')}")
    assert desk.counters()["frames discarded"] == count


def test_the_counters_count_what_happened():
    desk = Operator(load=0, test_period=2.4).wake()
    for destination in (2, 2, 9, 1, 2, 9):
        desk.simulation.mcr.switch.carry_in(1, frame_for(destination), desk.simulation.now)
        desk.wait(0.01)
    desk.machine.schedule(dead("pe2.cpu", desk.machine.time_s))
    desk.ask("test")
    desk.machine.run_until(2.05)
    assert desk.counters() == {
        "seconds up": 2,
        "frames granted": 4,
        "frames discarded": 2,
        "own tests passed": 1,
        "port tests begun": 3,
        "port failures": 1,
    }


def test_a_counter_carries_through_all_four_bytes():
    desk = Operator(load=0).wake()
    desk.ask(f"write {address('sv1', 'UPTIME'):X} ff ff ff 0")
    assert desk.counters()["seconds up"] == 2**24 // 40


# The machine around it


@pytest.mark.parametrize("arbiter", ["thesis", "hardened"])
def test_reading_all_of_ram_and_the_diagnosis_keep_lockstep_and_every_frame(arbiter):
    desk = Operator(arbiter=arbiter, load=0.5).wake()
    assert len(desk.ask("sum 4000 2000")) == 4
    assert desk.ask("test") == "passed"
    result = finish(desk.machine, desk.machine.time_s + 0.2)
    assert (result.arbiter_states, result.frames.lost) == ((0,), 0)
    assert result.frames.delivered > 50


def test_typing_through_a_trap_fails_neither_supervisor():
    desk = Operator(glitch(0.3), load=0).wake()
    desk.type("x\b" * 400)
    assert desk.machine.result().arbiter_states == (0, 1, 0)
    assert BANNER in desk.screen("\x03", 2)
    assert desk.ask("status").startswith("redundant, in lockstep, restarted since the general")


def test_typing_does_not_fail_or_put_off_the_simplex_supervisors_own_test():
    desk = Operator(architecture="simplex", test_period=0.8).wake()
    desk.type("x\b" * 600)
    desk.wait(0.4)
    desk.screen("\x03")
    assert desk.counters()["own tests passed"] >= 1
    assert desk.machine.result().alarms == ()


@pytest.mark.parametrize("victim", ["sv1", "sv2"])
def test_it_comes_back_after_a_failover_in_the_middle_of_a_test(victim):
    desk = Operator(dead(f"{victim}.cpu", 0.4)).wake()
    desk.type("test\r")
    assert desk.wait(1) == "test\n"
    assert desk.screen("\0") == BANNER + PROMPT
    assert desk.ask("status").startswith("redundant, one Supervisor alone\n")
    assert desk.ask("in 22") == "01"


def test_the_diagnosis_brings_out_a_latent_fault_in_one_of_the_pair():
    desk = Operator(stuck("sv1.ram", 0, address=0x5000), load=0).wake()
    desk.type("test\r")
    result = finish(desk.machine, 1.2)
    assert (result.arbiter_states, result.alarms) == ((0, 1, 2), ("sv1",))


def test_a_supervisor_in_service_reports_its_failure_and_stops():
    desk = Operator(stuck("sv1.ram", 0, address=0x5000), architecture="simplex", load=0).wake()
    desk.type("test\r")
    _, failure, last, _ = desk.wait(0.6).split("\n")
    assert (failure[:16], failure[-7:], last) == ("ram_cells FAILED", "HL=5000", "stopped")
    assert desk.machine.result().alarms == ("sv1",)


def test_without_cts_output_is_dropped_and_the_supervisor_goes_on():
    no_cts = stuck("sv1.console", 0, duration=1.4)
    desk = Operator(no_cts, architecture="simplex", test_period=0.8)
    desk.type("status\r")
    assert desk.wait(1.4) == ""
    assert desk.counters()["own tests passed"] == 1
    assert desk.machine.result().frames.lost == 0


def test_a_line_is_switched_outlasts_arbreset_and_is_restored():
    desk = Operator().wake()
    assert desk.ask("switch 2") == ""
    assert desk.ask("status").splitlines()[1:] == [
        "slot  line  port",
        "1     1     good",
        "2     -     out",
        "3     2     good (the spare)",
    ]
    assert desk.ask("switch 1") == "error: no spare is free"
    assert desk.counters()["port failures"] == 0
    desk.machine.schedule(glitch(desk.machine.time_s))
    desk.wait(1)
    result = desk.machine.result()
    assert (result.spare_serves_line, result.alarms, result.unserved_lines) == (2, ("pe2",), ())
    assert desk.wake().ask("restore 2") == ""
    desk.wait(0.6)
    result = desk.machine.result()
    assert (result.spare_serves_line, result.alarms, result.unserved_lines) == (None, (), ())


def test_the_simplex_machine_has_no_spare():
    assert Operator(architecture="simplex").wake().ask("switch 1") == "error: no spare is free"
