"""Interrupts, the serial pins, HLT and RESET IN. Memory holds NOPs past each program."""

from itertools import product

import pytest
from support.cpu import FETCH, INTA, READ, STACK, WRITE, CpuRig

CALL, RST_2 = 0xCD, 0xD7
VECTORS = {"trap": 0x24, "7.5": 0x3C, "6.5": 0x34, "5.5": 0x2C, "intr": 0x10}  # by priority
MASKS = {"7.5": 0b100, "6.5": 0b010, "5.5": 0b001}
MASKABLE = ["7.5", "6.5", "5.5", "intr"]
MAIN = 0x1234

# The accumulator for SIM, and from RIM.
SOD, SOE, R75, MSE = 0x80, 0x40, 0x10, 0x08
SID, I75, I65, I55, IE = 0x80, 0x40, 0x20, 0x10, 0x08


def drive(rig, *high):
    """Raise these interrupt pins and lower the others. The device on INTR gives RST 2."""
    rig.cpu.set_trap("trap" in high)
    rig.cpu.set_rst75("7.5" in high)
    rig.cpu.set_level_interrupts("6.5" in high, "5.5" in high, "intr" in high)
    rig.inta_bytes = [RST_2]


def started(source="NOP", *, masks=0, enabled=True, shown=True):
    """About to run the source at MAIN, at time 0."""
    prologue = f"MVI A,{MSE | masks} | SIM | {'EI' if enabled else 'DI'} | JMP {MAIN}"
    rig = CpuRig(f"ORG 100H | {prologue} | ORG {MAIN} | {source}", pc=0x100, shown=shown)
    rig.step(4)
    rig.cpu.time = 0
    rig.cycles.clear()
    return rig


def run_here(rig, *opcodes):
    rig.put(rig["pc"], *opcodes)
    rig.step(len(opcodes))


def rim(rig):
    run_here(rig, 0x20)
    return rig["a"]


def sim(rig, a):
    rig.set(a=a)
    run_here(rig, 0x30)


def enable(rig):
    run_here(rig, 0xFB, 0x00)


def interrupted(rig):
    """Take one step. The pin whose vector it reached, if any."""
    rig.step()
    return {vector: pin for pin, vector in VECTORS.items()}.get(rig["pc"])


@pytest.mark.parametrize("pin", ["trap", "7.5", "6.5", "5.5"])
def test_a_restart_is_six_idle_states_and_two_writes(pin):
    rig = started()
    before = rig.registers()
    drive(rig, pin)
    assert rig.step() == 12
    assert rig.cycles == [(WRITE, STACK - 1, 0x12, 6), (WRITE, STACK - 2, 0x34, 9)]
    assert rig.registers() == before | {"pc": VECTORS[pin], "sp": STACK - 2}
    assert not rig.cpu.interrupts_enabled


@pytest.mark.parametrize(("masks", "enabled"), list(product(range(8), (False, True))))
def test_priorities_and_masks(masks, enabled):
    for levels in product((False, True), repeat=5):
        high = [pin for pin, level in zip(VECTORS, levels, strict=True) if level]
        due = [pin for pin in high if pin == "trap" or (enabled and not masks & MASKS.get(pin, 0))]
        rig = started(masks=masks, enabled=enabled)
        drive(rig, *high)
        assert interrupted(rig) == (due[0] if due else None), high


@pytest.mark.parametrize("pin", VECTORS)
def test_a_request_within_an_instruction_waits_for_its_end(pin):
    rig = started("LXI B,0BEEFH")
    transfer = rig.transfer

    def raise_the_pin_at_the_second_cycle(*cycle):
        if len(rig.cycles) == 1:
            drive(rig, pin)
        return transfer(*cycle)

    rig.transfer = raise_the_pin_at_the_second_cycle
    rig.cpu.run(10 + 12)
    assert (rig["bc"], rig["pc"], rig.word(rig["sp"])) == (0xBEEF, VECTORS[pin], MAIN + 3)


@pytest.mark.parametrize("pin", MASKABLE)
class TestEnable:
    def test_ei_takes_effect_after_the_next_instruction(self, pin):
        rig = started("EI | NOP", enabled=False)
        drive(rig, pin)
        assert [interrupted(rig) for _ in range(3)] == [None, None, pin]
        assert rig.word(rig["sp"]) == MAIN + 2

    def test_each_ei_in_a_row_delays_it(self, pin):
        rig = started("EI | EI | NOP", enabled=False)
        drive(rig, pin)
        assert [interrupted(rig) for _ in range(4)] == [None, None, None, pin]

    def test_di_takes_effect_at_once(self, pin):
        rig = started("EI | DI", enabled=False)
        drive(rig, pin)
        rig.step(5)
        assert rig["pc"] == MAIN + 5

    def test_ei_then_hlt_cannot_miss_a_request(self, pin):
        rig = started("EI | HLT", enabled=False)
        drive(rig, pin)
        rig.cpu.run(4 + 5 + 12)
        assert (rig["pc"], rig.word(rig["sp"])) == (VECTORS[pin], MAIN + 2)


@pytest.mark.parametrize("pin", MASKS)
def test_unmasking_lets_a_waiting_request_in(pin):
    rig = started(masks=7)
    drive(rig, pin)
    rig.step(3)
    sim(rig, MSE | 7 ^ MASKS[pin])
    assert interrupted(rig) == pin


@pytest.mark.parametrize("pin", VECTORS)
def test_only_rst75_remembers_a_pulse(pin):
    rig = started()
    drive(rig, pin)
    drive(rig)
    assert interrupted(rig) == (pin if pin == "7.5" else None)


@pytest.mark.parametrize("pin", VECTORS)
def test_a_pin_that_stays_high_repeats_unless_it_needs_an_edge(pin):
    rig = started()
    drive(rig, pin)
    assert interrupted(rig) == pin
    enable(rig)
    drive(rig, pin)
    assert interrupted(rig) == (None if pin in ("trap", "7.5") else pin)


@pytest.mark.parametrize("pin", ["trap", "7.5"])
def test_a_new_edge_interrupts_again(pin):
    rig = started()
    for _ in range(3):
        drive(rig, pin)
        assert interrupted(rig) == pin
        drive(rig)
        enable(rig)


def test_driving_trap_high_twice_keeps_the_request():
    rig = started()
    drive(rig, "trap")
    drive(rig, "trap")
    assert interrupted(rig) == "trap"


def test_ei_does_not_delay_trap():
    rig = started("EI", enabled=False)
    rig.step()
    drive(rig, "trap")
    assert interrupted(rig) == "trap"


def test_trap_leaves_the_rst75_latch_set():
    rig = started()
    drive(rig, "trap", "7.5")
    assert interrupted(rig) == "trap"
    enable(rig)
    assert interrupted(rig) == "7.5"


@pytest.mark.parametrize("enabled", [False, True])
def test_only_the_first_rim_after_trap_shows_the_earlier_enable_flag(enabled):
    rig = started(enabled=enabled)
    drive(rig, "trap")
    rig.step(3)
    assert [rim(rig), rim(rig)] == [IE * enabled, 0]


@pytest.mark.parametrize("pin", MASKABLE)
def test_rim_after_any_other_interrupt_shows_them_disabled(pin):
    rig = started()
    drive(rig, pin)
    assert interrupted(rig) == pin
    assert not rim(rig) & IE


def test_rim_shows_the_enable_flag_straight_after_ei():
    rig = started("EI", enabled=False)
    rig.step()
    assert rim(rig) == IE


@pytest.mark.parametrize(("pin", "bit"), [("7.5", I75), ("6.5", I65), ("5.5", I55), ("intr", 0)])
def test_rim_shows_a_request_even_if_masked(pin, bit):
    rig = started(masks=7, enabled=False)
    drive(rig, pin)
    assert rim(rig) == bit | 7
    drive(rig)
    assert rim(rig) == bit & I75 | 7


def test_rim_reads_sid():
    rig = started(enabled=False)
    for level in (True, False):
        rig.cpu.sid = level
        assert rim(rig) == SID * level


def test_every_sim():
    for a in range(256):
        rig = started(masks=5, enabled=False)
        drive(rig, "7.5")
        sim(rig, a)
        assert rig["a"] == a
        assert rim(rig) == (0 if a & R75 else I75) | (a & 7 if a & MSE else 5)
        assert rig.cpu.sod == (a & (SOD | SOE) == SOD | SOE)


def test_the_board_hears_of_each_change_of_sod_as_sim_ends():
    rig = started()
    for a in (SOE, SOE | SOD, SOE | SOD, 0, SOE, SOD):
        sim(rig, a)
    assert rig.sod_changes == [(True, 8), (False, 20)]


def test_the_board_hears_that_a_reset_lowers_sod():
    rig = started()
    sim(rig, SOE | SOD)
    rig.cpu.reset()
    assert rig.sod_changes == [(True, 4), (False, 4)]


@pytest.mark.parametrize("number", range(8))
def test_intr_with_rst(number):
    rig = started()
    drive(rig, "intr")
    opcode = 0xC7 | number << 3
    rig.inta_bytes = [opcode]
    assert rig.step() == 12
    assert rig.cycles == [
        (INTA, MAIN, opcode, 0),
        (WRITE, STACK - 1, 0x12, 6),
        (WRITE, STACK - 2, 0x34, 9),
    ]
    assert (rig["pc"], rig.cpu.interrupts_enabled) == (8 * number, False)


def test_intr_with_call_takes_three_acknowledges_and_then_reads_memory_again():
    shown, direct = started(), started(shown=False)
    for rig in (shown, direct):
        rig.put(0x5678, 0x06, 0x99)  # MVI B,99H
        drive(rig, "intr")
        rig.inta_bytes = [CALL, 0x78, 0x56]
        rig.cpu.run(18 + 7)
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
    rig = started()
    rig.cpu.set_level_interrupts(False, False, True)
    rig.step()
    assert rig["pc"] == 0x38


@pytest.mark.parametrize(("instruction", "states"), [([0x00], 4), ([0x06, 9], 7), ([0xCA, 9], 7)])
def test_pc_stands_still_through_any_acknowledged_instruction(instruction, states):
    """NOP, MVI B and a JZ that is not taken, as a faulty bus might supply."""
    rig = started()
    drive(rig, "intr")
    rig.inta_bytes = list(instruction)
    assert rig.step() == states
    assert [cycle[:3] for cycle in rig.cycles] == [(INTA, MAIN, byte) for byte in instruction]
    assert (rig["pc"], rig["sp"]) == (MAIN, STACK)


@pytest.mark.parametrize("pin", VECTORS)
def test_hold_comes_before_an_interrupt(pin):
    rig = started()
    rig.dma_cycles = 2
    rig.cpu.set_hold(0)
    drive(rig, pin)
    assert interrupted(rig) == pin
    assert (rig.holds, rig.cpu.time) == ([0], 8 + 12)


def test_hold_is_granted_during_hlt():
    rig = started("HLT")
    rig.cpu.set_hold(50)
    rig.cpu.run(100)
    assert rig.holds == [50]


@pytest.mark.parametrize("pin", VECTORS)
def test_an_interrupt_ends_hlt_and_returns_past_it(pin):
    rig = started("HLT")
    rig.cpu.run(1000)
    assert (rig.cpu.asleep(), rig.cpu.time, len(rig.cycles)) == (True, 5, 1)
    drive(rig, pin)
    assert not rig.cpu.asleep()
    assert interrupted(rig) == pin
    assert (rig.cpu.halted, rig.word(rig["sp"])) == (False, MAIN + 1)


@pytest.mark.parametrize(
    ("enabled", "pins"), [(False, MASKABLE), (True, MASKS)], ids=["disabled", "masked"]
)
def test_a_refused_request_does_not_end_hlt(enabled, pins):
    rig = started("HLT", masks=7 * enabled, enabled=enabled)
    rig.step()
    drive(rig, *pins)
    assert rig.step() == 0
    assert rig.cpu.asleep()


def test_it_powers_up_disabled_and_masked():
    rig = CpuRig()
    assert (rig["pc"], rig.cpu.sod, rim(rig)) == (0, False, 0b111)


def test_reset_clears_control_state_and_keeps_the_registers():
    rig = started(f"MVI A,{SOD | SOE} | SIM | HLT")
    rig.set(bc=0x0102, de=0x0304, hl=0x0506, flags=0xD5)
    rig.step(3)
    drive(rig, "trap", "7.5")
    before = rig.registers()
    assert rig.cpu.sod
    rig.cpu.reset()
    assert rig.registers() == before | {"pc": 0}
    assert (rig.cpu.halted, rig.cpu.sod) == (False, False)
    drive(rig, "trap", "7.5")  # still high, which is no new edge
    assert (rim(rig), rig["pc"]) == (0b111, 1)


def test_reset_forgets_the_enable_flag_that_trap_saved():
    rig = started()
    drive(rig, "trap")
    rig.step()
    rig.cpu.reset()
    assert not rim(rig) & IE


def test_wiring_survives_a_reset():
    rig = started()
    drive(rig, "6.5", "5.5", "intr")
    rig.cpu.sid = True
    rig.cpu.set_hold(0)
    rig.cpu.reset()
    assert rim(rig) == SID | I65 | I55 | 0b111
    assert (rig.holds, rig.cycles) == ([0], [(FETCH, 0, 0x20, 0)])
    enable(rig)
    assert interrupted(rig) == "intr"
    sim(rig, SOD | SOE)
    assert len(rig.sod_changes) == 1
