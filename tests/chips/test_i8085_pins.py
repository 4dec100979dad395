"""Interrupts, the serial pins, HLT and RESET IN. Memory holds NOPs past each program."""

from itertools import product

import pytest
from support.cpu import FETCH, INTA, READ, STACK, WRITE, Bench

CALL, RST_2 = 0xCD, 0xD7
VECTORS = {"trap": 0x24, "7.5": 0x3C, "6.5": 0x34, "5.5": 0x2C, "intr": 0x10}  # by priority
MASKS = {"7.5": 0b100, "6.5": 0b010, "5.5": 0b001}
MASKABLE = ["7.5", "6.5", "5.5", "intr"]
MAIN = 0x1234

# The accumulator for SIM, and from RIM.
SOD, SOE, R75, MSE = 0x80, 0x40, 0x10, 0x08
SID, I75, I65, I55, IE = 0x80, 0x40, 0x20, 0x10, 0x08


def drive(bench, *high):
    """Raise these interrupt pins and lower the others. The device on INTR gives RST 2."""
    bench.cpu.set_trap("trap" in high)
    bench.cpu.set_rst75("7.5" in high)
    bench.cpu.set_level_interrupts("6.5" in high, "5.5" in high, "intr" in high)
    bench.inta_bytes = [RST_2]


def started(source="NOP", *, masks=0, enabled=True, shown=True):
    """About to run the source at MAIN, at time 0."""
    prologue = f"MVI A,{MSE | masks} | SIM | {'EI' if enabled else 'DI'} | JMP {MAIN}"
    bench = Bench(f"ORG 100H | {prologue} | ORG {MAIN} | {source}", pc=0x100, shown=shown)
    bench.step(4)
    bench.cpu.time = 0
    bench.cycles.clear()
    return bench


def run_here(bench, *opcodes):
    bench.put(bench["pc"], *opcodes)
    bench.step(len(opcodes))


def rim(bench):
    run_here(bench, 0x20)
    return bench["a"]


def sim(bench, a):
    bench.set(a=a)
    run_here(bench, 0x30)


def enable(bench):
    run_here(bench, 0xFB, 0x00)


def interrupted(bench):
    """Take one step. The pin whose vector it reached, if any."""
    bench.step()
    return {vector: pin for pin, vector in VECTORS.items()}.get(bench["pc"])


@pytest.mark.parametrize("pin", ["trap", "7.5", "6.5", "5.5"])
def test_a_restart_is_six_idle_states_and_two_writes(pin):
    bench = started()
    before = bench.registers()
    drive(bench, pin)
    assert bench.step() == 12
    assert bench.cycles == [(WRITE, STACK - 1, 0x12, 6), (WRITE, STACK - 2, 0x34, 9)]
    assert bench.registers() == before | {"pc": VECTORS[pin], "sp": STACK - 2}
    assert not bench.cpu.interrupts_enabled


@pytest.mark.parametrize(("masks", "enabled"), list(product(range(8), (False, True))))
def test_priorities_and_masks(masks, enabled):
    for levels in product((False, True), repeat=5):
        high = [pin for pin, level in zip(VECTORS, levels, strict=True) if level]
        due = [pin for pin in high if pin == "trap" or (enabled and not masks & MASKS.get(pin, 0))]
        bench = started(masks=masks, enabled=enabled)
        drive(bench, *high)
        assert interrupted(bench) == (due[0] if due else None), high


@pytest.mark.parametrize("pin", VECTORS)
def test_a_request_within_an_instruction_waits_for_its_end(pin):
    bench = started("LXI B,0BEEFH")
    transfer = bench.transfer

    def raise_the_pin_at_the_second_cycle(*cycle):
        if len(bench.cycles) == 1:
            drive(bench, pin)
        return transfer(*cycle)

    bench.transfer = raise_the_pin_at_the_second_cycle
    bench.cpu.run(10 + 12)
    assert (bench["bc"], bench["pc"], bench.word(bench["sp"])) == (0xBEEF, VECTORS[pin], MAIN + 3)


@pytest.mark.parametrize("pin", MASKABLE)
class TestEnable:
    def test_ei_takes_effect_after_the_next_instruction(self, pin):
        bench = started("EI | NOP", enabled=False)
        drive(bench, pin)
        assert [interrupted(bench) for _ in range(3)] == [None, None, pin]
        assert bench.word(bench["sp"]) == MAIN + 2

    def test_each_ei_in_a_row_delays_it(self, pin):
        bench = started("EI | EI | NOP", enabled=False)
        drive(bench, pin)
        assert [interrupted(bench) for _ in range(4)] == [None, None, None, pin]

    def test_di_takes_effect_at_once(self, pin):
        bench = started("EI | DI", enabled=False)
        drive(bench, pin)
        bench.step(5)
        assert bench["pc"] == MAIN + 5

    def test_ei_then_hlt_cannot_miss_a_request(self, pin):
        bench = started("EI | HLT", enabled=False)
        drive(bench, pin)
        bench.cpu.run(4 + 5 + 12)
        assert (bench["pc"], bench.word(bench["sp"])) == (VECTORS[pin], MAIN + 2)


@pytest.mark.parametrize("pin", MASKS)
def test_unmasking_lets_a_waiting_request_in(pin):
    bench = started(masks=7)
    drive(bench, pin)
    bench.step(3)
    sim(bench, MSE | 7 ^ MASKS[pin])
    assert interrupted(bench) == pin


@pytest.mark.parametrize("pin", VECTORS)
def test_only_rst75_remembers_a_pulse(pin):
    bench = started()
    drive(bench, pin)
    drive(bench)
    assert interrupted(bench) == (pin if pin == "7.5" else None)


@pytest.mark.parametrize("pin", VECTORS)
def test_a_pin_that_stays_high_repeats_unless_it_needs_an_edge(pin):
    bench = started()
    drive(bench, pin)
    assert interrupted(bench) == pin
    enable(bench)
    drive(bench, pin)
    assert interrupted(bench) == (None if pin in ("trap", "7.5") else pin)


@pytest.mark.parametrize("pin", ["trap", "7.5"])
def test_a_new_edge_interrupts_again(pin):
    bench = started()
    for _ in range(3):
        drive(bench, pin)
        assert interrupted(bench) == pin
        drive(bench)
        enable(bench)


def test_driving_trap_high_twice_keeps_the_request():
    bench = started()
    drive(bench, "trap")
    drive(bench, "trap")
    assert interrupted(bench) == "trap"


def test_ei_does_not_delay_trap():
    bench = started("EI", enabled=False)
    bench.step()
    drive(bench, "trap")
    assert interrupted(bench) == "trap"


def test_trap_leaves_the_rst75_latch_set():
    bench = started()
    drive(bench, "trap", "7.5")
    assert interrupted(bench) == "trap"
    enable(bench)
    assert interrupted(bench) == "7.5"


@pytest.mark.parametrize("enabled", [False, True])
def test_only_the_first_rim_after_trap_shows_the_earlier_enable_flag(enabled):
    bench = started(enabled=enabled)
    drive(bench, "trap")
    bench.step(3)
    assert [rim(bench), rim(bench)] == [IE * enabled, 0]


@pytest.mark.parametrize("pin", MASKABLE)
def test_rim_after_any_other_interrupt_shows_them_disabled(pin):
    bench = started()
    drive(bench, pin)
    assert interrupted(bench) == pin
    assert not rim(bench) & IE


def test_rim_shows_the_enable_flag_straight_after_ei():
    bench = started("EI", enabled=False)
    bench.step()
    assert rim(bench) == IE


@pytest.mark.parametrize(("pin", "bit"), [("7.5", I75), ("6.5", I65), ("5.5", I55), ("intr", 0)])
def test_rim_shows_a_request_even_if_masked(pin, bit):
    bench = started(masks=7, enabled=False)
    drive(bench, pin)
    assert rim(bench) == bit | 7
    drive(bench)
    assert rim(bench) == bit & I75 | 7


def test_rim_reads_sid():
    bench = started(enabled=False)
    for level in (True, False):
        bench.cpu.sid = level
        assert rim(bench) == SID * level


def test_every_sim():
    for a in range(256):
        bench = started(masks=5, enabled=False)
        drive(bench, "7.5")
        sim(bench, a)
        assert bench["a"] == a
        assert rim(bench) == (0 if a & R75 else I75) | (a & 7 if a & MSE else 5)
        assert bench.cpu.sod == (a & (SOD | SOE) == SOD | SOE)


def test_the_board_hears_of_each_change_of_sod_as_sim_ends():
    bench = started()
    for a in (SOE, SOE | SOD, SOE | SOD, 0, SOE, SOD):
        sim(bench, a)
    assert bench.sod_changes == [(True, 8), (False, 20)]


def test_the_board_hears_that_a_reset_lowers_sod():
    bench = started()
    sim(bench, SOE | SOD)
    bench.cpu.reset()
    assert bench.sod_changes == [(True, 4), (False, 4)]


@pytest.mark.parametrize("number", range(8))
def test_intr_with_rst(number):
    bench = started()
    drive(bench, "intr")
    opcode = 0xC7 | number << 3
    bench.inta_bytes = [opcode]
    assert bench.step() == 12
    assert bench.cycles == [
        (INTA, MAIN, opcode, 0),
        (WRITE, STACK - 1, 0x12, 6),
        (WRITE, STACK - 2, 0x34, 9),
    ]
    assert (bench["pc"], bench.cpu.interrupts_enabled) == (8 * number, False)


def test_intr_with_call_takes_three_acknowledges_and_then_reads_memory_again():
    shown, direct = started(), started(shown=False)
    for bench in (shown, direct):
        bench.put(0x5678, 0x06, 0x99)  # MVI B,99H
        drive(bench, "intr")
        bench.inta_bytes = [CALL, 0x78, 0x56]
        bench.cpu.run(18 + 7)
    assert shown.cycles == [
        (INTA, MAIN, CALL, 0),
        (INTA, MAIN, 0x78, 6),
        (INTA, MAIN, 0x56, 9),
        (WRITE, STACK - 1, 0x12, 12),
        (WRITE, STACK - 2, 0x34, 15),
        (FETCH, 0x5678, 0x06, 18),
        (READ, 0x5679, 0x99, 22),
    ]
    assert direct.state() == shown.state()


def test_intr_with_no_device_reads_rst_7_from_the_pull_ups():
    bench = started()
    bench.cpu.set_level_interrupts(False, False, True)
    bench.step()
    assert bench["pc"] == 0x38


@pytest.mark.parametrize(("instruction", "states"), [([0x00], 4), ([0x06, 9], 7), ([0xCA, 9], 7)])
def test_pc_stands_still_through_any_acknowledged_instruction(instruction, states):
    """NOP, MVI B and a JZ that is not taken, as a faulty bus might supply."""
    bench = started()
    drive(bench, "intr")
    bench.inta_bytes = list(instruction)
    assert bench.step() == states
    assert [cycle[:3] for cycle in bench.cycles] == [(INTA, MAIN, byte) for byte in instruction]
    assert (bench["pc"], bench["sp"]) == (MAIN, STACK)


@pytest.mark.parametrize("pin", VECTORS)
def test_hold_comes_before_an_interrupt(pin):
    bench = started()
    bench.dma_cycles = 2
    bench.cpu.set_hold(0)
    drive(bench, pin)
    assert interrupted(bench) == pin
    assert (bench.holds, bench.cpu.time) == ([0], 8 + 12)


def test_hold_is_granted_during_hlt():
    bench = started("HLT")
    bench.cpu.set_hold(50)
    bench.cpu.run(100)
    assert bench.holds == [50]


@pytest.mark.parametrize("pin", VECTORS)
def test_an_interrupt_ends_hlt_and_returns_past_it(pin):
    bench = started("HLT")
    bench.cpu.run(1000)
    assert (bench.cpu.asleep(), bench.cpu.time, len(bench.cycles)) == (True, 5, 1)
    drive(bench, pin)
    assert not bench.cpu.asleep()
    assert interrupted(bench) == pin
    assert (bench.cpu.halted, bench.word(bench["sp"])) == (False, MAIN + 1)


@pytest.mark.parametrize(
    ("enabled", "pins"), [(False, MASKABLE), (True, MASKS)], ids=["disabled", "masked"]
)
def test_a_refused_request_does_not_end_hlt(enabled, pins):
    bench = started("HLT", masks=7 * enabled, enabled=enabled)
    bench.step()
    drive(bench, *pins)
    assert bench.step() == 0
    assert bench.cpu.asleep()


def test_it_powers_up_disabled_and_masked():
    bench = Bench()
    assert (bench["pc"], bench.cpu.sod, rim(bench)) == (0, False, 0b111)


def test_reset_clears_control_state_and_keeps_the_registers():
    bench = started(f"MVI A,{SOD | SOE} | SIM | HLT")
    bench.set(bc=0x0102, de=0x0304, hl=0x0506, flags=0xD5)
    bench.step(3)
    drive(bench, "trap", "7.5")
    before = bench.registers()
    assert bench.cpu.sod
    bench.cpu.reset()
    assert bench.registers() == before | {"pc": 0}
    assert (bench.cpu.halted, bench.cpu.sod) == (False, False)
    drive(bench, "trap", "7.5")  # still high, which is no new edge
    assert (rim(bench), bench["pc"]) == (0b111, 1)


def test_reset_forgets_the_enable_flag_that_trap_saved():
    bench = started()
    drive(bench, "trap")
    bench.step()
    bench.cpu.reset()
    assert not rim(bench) & IE


def test_wiring_survives_a_reset():
    bench = started()
    drive(bench, "6.5", "5.5", "intr")
    bench.cpu.sid = True
    bench.cpu.set_hold(0)
    bench.cpu.reset()
    assert rim(bench) == SID | I65 | I55 | 0b111
    assert (bench.holds, bench.cycles) == ([0], [(FETCH, 0, 0x20, 0)])
    enable(bench)
    assert interrupted(bench) == "intr"
    sim(bench, SOD | SOE)
    assert len(bench.sod_changes) == 1
