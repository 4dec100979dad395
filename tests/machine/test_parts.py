"""What a fault at each site does, as worked out from the hardware and seen by a short program."""

import pytest
from support.machines import WAIT, build, dead, execute, glitch, run, stuck, times

from mcrsim import Fault, Repair
from mcrsim.design._assumptions import ModeKey


def fault(site, kind, bit=0, **more):
    return Fault(site=site, kind=kind, bit=bit, **more)


# 4000H and 4400H start banks 0 and 1. Counter 0 of an 8253 is at 00H, and the 8259's mask at 11H.
TWO_BANKS = (
    "MVI A,0F3H | STA 4000H | MVI A,3FH | STA 4400H | LDA 4000H | MOV B,A | LDA 4400H | MOV C,A"
)
TWO_CELLS = "LXI H,{0}H | MVI M,1 | INX H | MVI M,2 | MOV C,M | DCX H | MOV B,M"
TWO_EPROMS = "LDA 1100H | MOV B,A | LDA 2100H | MOV C,A"
TABLES = " | HLT | ORG 1100H | DB 0F3H,11H | ORG 2100H | DB 3FH,22H"
PIC = "MVI A,1BH | OUT 10H | XRA A | OUT 11H | OUT 11H"
MASK = f"{PIC} | MVI A,5AH | OUT 11H | IN 11H | MOV B,A | IN 10H | MOV C,A"
SUM = "MVI A,20H | ADI 3 | MOV B,A | MVI C,23H"
LATCH = "MVI A,5AH | OUT 18H | IN 18H | MOV B,A | IN 20H | MOV C,A"
GRANT = "MVI A,3 | OUT 78H | MVI A,4 | OUT 79H | IN 78H | MOV B,A | IN 79H | MOV C,A"
USART = "MVI A,4EH | OUT 9 | MVI A,37H | OUT 9"
SEND = (
    f"MVI A,76H | OUT 3 | MVI A,2 | OUT 1 | XRA A | OUT 1 | {USART} | OUT 8"
    " | wait: DCR A | JNZ wait | IN 9 | MOV B,A | MVI C,0"
)
BOXES = "MVI A,0FH | OUT 41H | OUT 42H | IN 41H | MOV B,A | IN 42H | MOV C,A"
COUNTER = "MVI A,34H | OUT 48H | MVI A,12H | OUT 49H | IN 49H | MOV B,A | IN 48H | MOV C,A"
DMA = "MVI A,0FH | OUT 30H | OUT 30H | OUT 32H | OUT 32H | IN 30H | MOV B,A | IN 32H | MOV C,A"

# The program, the faults, and BC without and with them
EFFECTS = {
    "the ALU spoils a sum but not a move": (SUM, [stuck("sv1.alu", 0, 1)], 0x2323, 0x2123),
    "the ALU's flags follow its wrong result": (
        "XRA A | LXI B,1 | JZ done | INR B | done: NOP",
        [stuck("sv1.alu", 1, 4)],
        0x0001,
        0x1101,
    ),
    "the decoder turns MVI B into MVI C, and leaves operands alone": (
        "LXI B,0 | MVI B,1",
        [fault("sv1.decoder", "flip", 3, at=39 / 3_072_000)],
        0x0100,
        0x0001,
    ),
    "a bank never selected reads FFH": (TWO_BANKS, [stuck("sv1.ram_select", 1, 1)], 0xF33F, 0xF3FF),
    "bridged selects write both banks": (
        TWO_BANKS,
        [fault("sv1.ram_select", "bridge")],
        0xF33F,
        0x3F3F,
    ),
    "an address pin merges two cells": (
        TWO_CELLS.format(4400),
        [stuck("sv1.ram_address", 0, 0, address=0x47FF)],
        0x0102,
        0x0202,
    ),
    "but not in the next bank": (
        TWO_CELLS.format(4800),
        [stuck("sv1.ram_address", 0, 0, address=0x47FF)],
        0x0102,
        0x0102,
    ),
    "unless it is of every bank": (
        TWO_CELLS.format(4800),
        [stuck("sv1.ram_address", 1, 0)],
        0x0102,
        0x0202,
    ),
    "an EPROM never selected reads FFH": (
        TWO_EPROMS + TABLES,
        [stuck("sv1.eprom_select", 1, 2)],
        0xF33F,
        0xF3FF,
    ),
    "an EPROM always selected pulls the others low": (
        TWO_EPROMS + TABLES,
        [stuck("sv1.eprom_select", 0, 2)],
        0xF33F,
        0x333F,
    ),
    "an address pin of one EPROM": (
        TWO_EPROMS + TABLES,
        [stuck("sv1.eprom_address", 1, 0, address=0x2FFF)],
        0xF33F,
        0xF322,
    ),
    "without MEMW a cell keeps its value": (
        "LXI H,4000H | MVI M,0 | MOV B,M | MVI M,0FFH | MOV A,M | XRA B | MOV C,A | MVI B,0",
        [stuck("sv1.control", 1, 1)],
        0x00FF,
        0x0000,
    ),
    "without I/OR inputs read FFH": (LATCH, [stuck("sv1.control", 1, 2)], 0x5A81, 0xFFFF),
    "without I/OW a latch keeps its value": (LATCH, [stuck("sv1.control", 1, 3)], 0x5A81, 0x0081),
    "one I/O select": (LATCH, [stuck("sv1.io_select", 1, 3)], 0x5A81, 0xFF81),
    "the mask's latch": (LATCH, [stuck("sv1.bus_mask", 1, 0)], 0x5A81, 0x5B81),
    "the transceiver": (GRANT, [stuck("sv1.bus_driver", 0, 1)], 0x0304, 0x0104),
    "the MCRBUS's A0 driver": (GRANT, [stuck("sv1.bus_address", 1, 0)], 0x0304, 0x0404),
    "the MCRBUS's A0": (GRANT, [stuck("mcrbus.address_bus", 1, 0)], 0x0304, 0x0404),
    "a request shows in the 8259's IRR": (MASK, [stuck("sv1.requests", 1, 6)], 0x5A00, 0x5A40),
    "a chip's pins spoil every register": (MASK, [stuck("sv1.8259", 1, 7)], 0x5A00, 0xDA80),
    "one register": (MASK, [stuck("sv1.8259", 1, 7, address=1)], 0x5A00, 0xDA00),
    "one dead register": (MASK, [dead("sv1.8259", 0, address=1)], 0x5A00, 0xFF00),
    "without CTS the 8251 keeps its byte": (SEND, [stuck("sv1.console", 0, 0)], 0x8500, 0x8400),
    "DSR is in the 8251's status": (SEND, [stuck("sv1.console", 0, 1)], 0x8500, 0x0500),
    "one register of a mailbox": (BOXES, [stuck("pe1.mailbox", 0, 0, address=2)], 0x0F0F, 0x0F0E),
    "the address counter": (COUNTER, [stuck("pe1.address_counter", 1, 15)], 0x1234, 0x9234),
    "two registers of one chip": (
        DMA,
        [stuck("pe1.8257", 0, 0, address=0), stuck("pe1.8257", 1, 7, address=2)],
        0x0F0F,
        0x0E8F,
    ),
    "two faults in one register, and one in the pins": (
        DMA,
        [
            stuck("pe1.8257", 0, 0, address=2),
            stuck("pe1.8257", 1, 6),
            stuck("pe1.8257", 0, 1, address=2),
        ],
        0x0F0F,
        0x4F4C,
    ),
    "one of two scoped faults ends": (
        DMA,
        [stuck("pe1.8257", 0, 0, address=0, duration=1e-6), stuck("pe1.8257", 1, 7, address=2)],
        0x0F0F,
        0x0F8F,
    ),
}


@pytest.mark.parametrize(("source", "faults", "sound", "broken"), EFFECTS.values(), ids=EFFECTS)
def test_what_a_program_sees(tmp_path, source, faults, sound, broken):
    board = "pe1" if faults[0].site.startswith("pe1") else "sv1"
    for script, expected in (([], sound), (faults, broken)):
        registers = execute(tmp_path, source, *script, board=board, time_s=0.003).registers(board)
        assert f"{registers['b']:02X}{registers['c']:02X}" == f"{expected:04X}"


def test_a_stuck_out0_gives_no_ticks(tmp_path):
    """Counter 0 divides 1.536 MHz by 1,536, and B counts RST 7.5."""
    source = (
        "LXI SP,4100H | MVI B,0 | MVI A,36H | OUT 3 | XRA A | OUT 0 | MVI A,6 | OUT 0"
        " | MVI A,1BH | SIM | idle: EI | HLT | JMP idle | ORG 3CH | INR B | RET"
    )

    def ticks(*script, until=0.0105):
        return execute(tmp_path, source, *script, time_s=until).registers("sv1")["b"]

    assert ticks() == ticks(stuck("sv1.timer_outputs", 0, 1)) == 10
    assert ticks(stuck("sv1.timer_outputs", 0, 0, at=0.0042)) == 4
    # A flip turns OUT0's next fall into a rise, so the fifth tick comes half a period early.
    assert ticks(until=0.0048) == 4
    assert ticks(fault("sv1.timer_outputs", "flip", at=0.0042), until=0.0048) == 5


@pytest.mark.parametrize(
    "broken",
    [
        stuck("pe2.intr", 0),
        stuck("pe2.requests", 0, 2),
        stuck("pe2.control", 1, 4),
    ],
    ids=["INT", "the request of a command", "INTA"],
)
def test_a_port_that_cannot_take_a_command_is_replaced(broken):
    result = run(1, broken, ports=2, load=0, test_period=0.4)
    assert (result.alarms, result.spare_serves_line) == (("pe2",), 2)


# The arbiter


def after_a_mismatch(*faults):
    """At 0.1 s. With no fault, both Supervisors pass and are reset."""
    return run(0.2 + WAIT, *faults, glitch(0.1), ports=1, load=0)


@pytest.mark.parametrize("signal", ["resdiag", "trap"])
@pytest.mark.parametrize(("bit", "blamed", "other"), [(0, "sv1", "sv2"), (1, "sv2", "sv1")])
def test_a_sound_supervisor_is_blamed_if_its_cable_stays_low(signal, bit, blamed, other):
    result = after_a_mismatch(stuck(f"arbiter.{signal}", 0, bit))
    assert (result.arbiter_states, result.alarms) == ((0, 1, 2), (blamed,))
    assert result.active_supervisor == other
    assert bool(times(result, f"{blamed} passes")) == (signal == "resdiag")


def test_resdiag_stuck_high_passes_a_dead_supervisor_again_and_again():
    result = run(2, stuck("arbiter.resdiag", 1, 1), dead("sv2.cpu", 0.1), ports=1)
    assert result.arbiter_states[:6] == (0, 1, 0, 1, 0, 1)
    assert result.outcome != "degraded"
    assert not times(result, "sv2 passes")


def test_habsv_stuck_low_takes_the_active_supervisor_off_the_bus_unnoticed():
    """Both then read FFH from it, so they still agree."""
    result = run(2, stuck("arbiter.habsv", 0, 0, at=0.2), ports=2)
    assert (result.outcome, result.active_supervisor) == ("silent-outage", None)
    assert (result.arbiter_states, result.unserved_lines) == ((0,), (1, 2))


def test_the_standby_s_habsv_stuck_low_shows_only_when_it_must_take_over():
    latent = stuck("arbiter.habsv", 0, 1)
    assert run(1, latent, ports=1).outcome == "latent"
    result = run(2, latent, dead("sv1.cpu", 0.2), ports=1)
    assert (result.outcome, result.arbiter_states) == ("outage", (0, 1, 2))
    assert result.active_supervisor is None


def test_a_timer_that_never_ends_leaves_both_supervisors_waiting():
    result = run(3, stuck("arbiter.timer", 0), glitch(0.1), ports=1)
    assert (result.outcome, result.arbiter_states) == ("silent-outage", (0, 1))
    assert len(times(result, "raises RESDIAG")) == 2


def test_a_timer_that_has_always_ended_gives_no_time_to_pass():
    result = after_a_mismatch(stuck("arbiter.timer", 1))
    assert (result.arbiter_states, result.alarms) == ((0, 1, 3), ("sv1", "sv2"))
    assert times(result, "no Supervisor") == pytest.approx(times(result, "TRAP to"), abs=1e-6)


def test_a_supervisor_that_misses_arbreset_falls_out_of_step_at_once():
    result = after_a_mismatch(stuck("arbiter.arbreset", 0, 1))
    assert result.arbiter_states == (0, 1, 0, 1)
    assert times(result, "TRAP to")[1:] == pytest.approx(times(result, "ARBRESET"), abs=1e-4)


@pytest.mark.parametrize("side", ["input1", "input2"])
def test_a_bad_input_of_the_comparator_accuses_two_sound_boards(side):
    result = run(0.2 + WAIT, stuck(f"arbiter.{side}", 1, 3, at=0.1), ports=1, load=0)
    assert result.arbiter_states == (0, 1, 0, 1)
    assert times(result, "sv1 passed, sv2 passed")


def test_the_gates_to_the_internal_port_are_not_the_comparator_s_inputs():
    sound = run(0.2, ports=1)
    for kind, outcome in (("stuck-at-0", "latent"), ("flip", "masked")):
        result = run(0.2, fault("arbiter.internal_port", kind, 3, at=0.1), ports=1)
        assert (result.outcome, result.trace_digest) == (outcome, sound.trace_digest)


@pytest.mark.parametrize(
    ("ports", "address", "line"),
    [(4, 0x72, 3), (4, 0x4C, None), (5, 0x72, 3), (5, 0x64, 5), (6, 0x72, None), (6, 0x6C, 6)],
)
def test_the_switch_answers_at_pe7_s_addresses_while_that_slot_is_free(ports, address, line):
    machine = build(ports=ports)
    machine.run_until(0.01)
    mcr = machine._simulation.mcr
    mcr.backplane.supervisor_write(address, 0, machine._simulation.now)
    machine.run_until(0.0101)
    assert mcr.switch.spare_line == line


def test_an_arbiter_stuck_in_state_2_compares_nothing():
    result = run(1, stuck("arbiter.state", 1, 1), dead("sv2.cpu", 0.1), ports=1)
    assert (result.outcome, result.arbiter_states) == ("latent", (0, 2))


def test_the_arbiter_s_clock_stops_both_supervisors_with_no_mismatch():
    result = run(2, dead("arbiter.clock", 0.2), ports=2)
    assert (result.outcome, result.arbiter_states) == ("silent-outage", (0,))


def test_a_flip_into_state_2_is_still_there_until_a_general_reset():
    flip = fault("arbiter.state", "flip", 1, at=0.1)
    result = run(2, flip, ports=1)
    assert (result.outcome, result.arbiter_states) == ("latent", (0, 2))
    result = run(2, flip, Repair(at=0.2, board="sv2"), ports=1, load=0)
    assert (result.outcome, result.arbiter_states) == ("masked", (0, 2, 0))


@pytest.mark.parametrize(
    "key", ["switch.r* noise", "switch.* flip", "*_spare noise", "arbiter.i* bridge", "?x* dead"]
)
def test_a_pattern_for_the_data_lines_alone_may_also_match_their_neighbours(key):
    """Users' assumptions hold such patterns, and each site that one matches must take its kind."""
    ModeKey.parse(key).check()
