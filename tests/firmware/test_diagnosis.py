"""Each test of the self-diagnosis catches its own kind of fault, on both kinds of board."""

from itertools import combinations

import pytest
from support.machines import (
    T_STATE,
    WAIT,
    address,
    build,
    diagnosing,
    finish,
    glitch,
    program,
    routine,
    run,
    run_to,
    times,
    word,
)

from mcrsim import Fault
from mcrsim.chips._bus import Bus
from mcrsim.chips._i8085 import I8085
from mcrsim.chips._memory import Memory

BOARDS = pytest.mark.parametrize("board", ["sv2", "pe1"])
STUCK = ("stuck-at-0", "stuck-at-1")
RAM, BANK = 0x4000, 0x400


def diagnose(board, part, kind, **where):
    """Put the fault in just after the diagnosis has begun, so that nothing else trips on it."""
    trigger = [glitch(0)] if board == "sv2" else []
    machine = build(*trigger, ports=1, load=0, test_period=0.8)
    machine.run_until(0 if trigger else 0.1)
    run_to(machine, lambda: diagnosing(machine, board), step=4 * T_STATE)
    machine.schedule(Fault(at=machine.time_s, site=f"{board}.{part}", kind=kind, **where))
    machine.run_until(machine.time_s + WAIT)
    return machine


def caught_by(board, part, kind, **where):
    """The test that failed. A failure never returns, so its caller's address is on the stack."""
    machine = diagnose(board, part, kind, **where)
    assert machine.result().alarms == (board,)
    assert routine(machine, board) == "DIAGNOSIS_FAILED"
    after_the_call = word(machine, board, address(board, "STACK") - 4)
    return program(board).labels[word(machine, board, after_the_call - 2)]


@BOARDS
@pytest.mark.parametrize("register", "abcdehl")
def test_a_stuck_bit_in_a_register(board, register):
    for bit in range(8):
        for kind in STUCK:
            assert caught_by(board, "cpu", kind, register=register, bit=bit) == "TEST_CPU"


@BOARDS
@pytest.mark.parametrize("bit", [0, 2, 4, 6, 7], ids=["CY", "P", "AC", "Z", "S"])
def test_a_stuck_flag(board, bit):
    for kind in STUCK:
        assert caught_by(board, "cpu", kind, register="flags", bit=bit) == "TEST_CPU"


@BOARDS
def test_a_changed_bit_in_any_block_of_eprom(board):
    for block in range(16):
        # Past the code: the checksum itself, and each of the four reads in the test's loop.
        cell = 0x400 * block + 0x3FF - block % 5
        assert caught_by(board, "eprom", "flip", address=cell, bit=block % 8) == "TEST_EPROM"


@BOARDS
@pytest.mark.parametrize("kind", [*STUCK, "bridge"])
def test_a_bad_cell_in_any_bank_of_ram(board, kind):
    cells = [RAM + 0x80, *(RAM + BANK * bank + 37 * (bank - 1) for bank in range(1, 7)), 0x5FFF]
    for index, cell in enumerate(cells):
        bit = index % 7 if kind == "bridge" else index
        assert caught_by(board, "ram", kind, address=cell, bit=bit) == "TEST_RAM_CELLS"


@BOARDS
@pytest.mark.parametrize(("kind", "bit"), [("stuck-at-0", 10), ("stuck-at-0", 12), ("bridge", 12)])
def test_an_address_line_that_merges_banks(board, kind, bit):
    assert caught_by(board, "address_bus", kind, bit=bit) == "TEST_RAM_SELECTS"


@BOARDS
@pytest.mark.parametrize("bank", [1, 4, 7])
def test_a_bank_that_is_never_selected_holds_no_value(board, bank):
    assert caught_by(board, "ram_select", "stuck-at-1", bit=bank) == "TEST_RAM_CELLS"


@BOARDS
@pytest.mark.parametrize("bank", [1, 6])
def test_two_banks_that_are_selected_together(board, bank):
    """Each cell of the pair still holds what it was given, so only a second address can tell."""
    assert caught_by(board, "ram_select", "bridge", bit=bank) == "TEST_RAM_SELECTS"


@BOARDS
@pytest.mark.parametrize("kind", [*STUCK, "bridge"])
def test_a_bad_address_pin_in_one_bank(board, kind):
    for bank, bit in ((1, 0), (4, 5), (7, 8)):
        where = {"address": RAM + BANK * bank, "bit": bit}
        assert caught_by(board, "ram_address", kind, **where) == "TEST_RAM_ADDRESSES"


@BOARDS
@pytest.mark.parametrize("chip", [1, 2, 3])
def test_an_eprom_that_is_never_selected(board, chip):
    assert caught_by(board, "eprom_select", "stuck-at-1", bit=chip) == "TEST_EPROM"


@BOARDS
@pytest.mark.parametrize("kind", STUCK)
def test_a_stuck_bit_in_the_alu(board, kind):
    for bit in range(8):
        assert caught_by(board, "alu", kind, bit=bit) == "TEST_CPU"


@pytest.mark.parametrize("kind", STUCK)
def test_a_stuck_bit_in_the_mask_of_the_mcrbus(kind):
    assert caught_by("sv2", "bus_mask", kind, bit=5) == "TEST_OWN_CHIPS"


@BOARDS
@pytest.mark.parametrize(("chip", "bit"), [("8253", 1), ("8251", 2), ("8259", 3)])
def test_a_bad_chip(board, chip, bit):
    assert caught_by(board, chip, "dead") == "TEST_PERIPHERALS"
    assert caught_by(board, chip, "stuck-at-0", bit=bit) == "TEST_PERIPHERALS"


@pytest.mark.parametrize(("chip", "bit"), [("8253b", 1), ("8251b", 2), ("8273", 3)])
def test_a_bad_chip_that_only_a_port_has(chip, bit):
    assert caught_by("pe1", chip, "stuck-at-0", bit=bit) == "TEST_OWN_CHIPS"


def test_a_dead_8273_hangs_the_test_and_the_supervisor_gives_up_on_it():
    machine = diagnose("pe1", "8273", "dead")
    assert routine(machine, "pe1") == "WRITE_COMMAND"
    assert finish(machine, 2.3).alarms == ("pe1",)


@BOARDS
def test_a_sound_board_passes(board):
    machine = diagnose(board, "ram", "flip", address=0x5FFF)
    assert finish(machine, 0.7).alarms == ()
    assert routine(machine, board) == "IDLE"


def test_it_fits_the_arbiters_wait_and_the_thesis_estimate():
    result = run(1, glitch(0.1), load=0)
    [trap] = times(result, "TRAP")
    sv1, sv2 = times(result, "raises RESDIAG")
    assert sv1 == sv2
    assert 1_000_000 * T_STATE < sv1 - trap < 1_435_000 * T_STATE < WAIT


def test_it_leaves_the_ram_as_it_was():
    machine = build(glitch(0.1), load=0, ports=1)

    def above_the_stacks():
        return [machine.memory(board, RAM + 0x100, 0x1F00) for board in ("sv1", "sv2")]

    before = above_the_stacks()
    assert finish(machine, 0.7).arbiter_states == (0, 1, 0)
    assert above_the_stacks() == before


# Faults that no site offers yet: inside the RAM's decoder, and in the MCRBUS's mask. These run
# one routine on a bare 8085.


class Miswired(Bus):
    def __init__(self, memory, decode=lambda cell: cell, mask_stuck=(0, 0)):
        super().__init__(memory)
        self.decode, self.mask_stuck, self.mask = decode, mask_stuck, 0

    def transfer(self, kind, cell, data, now):
        if kind == 0b101:
            self.mask = data & ~self.mask_stuck[0] | self.mask_stuck[1]
        if kind == 0b110:
            return self.mask
        return super().transfer(kind, self.decode(cell), data, now)


def passes(test, **wiring):
    cells = program("sv1").cells
    memory = Memory()
    memory.fit_eprom(0, bytes(cells.get(cell, 0xFF) for cell in range(RAM)))
    memory.fit_ram(RAM, bytes(0x2400))  # with a ninth bank for the stack, out of harm's way
    memory.fit_eprom(0x8000, b"\xcd" + address("sv1", test).to_bytes(2, "little") + b"\x76")
    cpu = I8085(Miswired(memory, **wiring))
    cpu.show_memory_cycles(True)
    cpu.pc, cpu.sp = 0x8000, 0x6400
    cpu.run(1_000_000)
    assert cpu.asleep()
    return cpu.pc == 0x8004


def in_bank(bank, change):
    return lambda cell: change(cell) if (cell - RAM) // BANK == bank else cell


def bridged(low, high):
    both = 1 << low | 1 << high
    return lambda cell: cell if cell & both == both else cell & ~both


@pytest.mark.parametrize("test", ["TEST_RAM_SELECTS", "TEST_RAM_ADDRESSES", "TEST_OWN_CHIPS"])
def test_sound_wiring_passes(test):
    assert passes(test)


def test_any_two_banks_that_share_a_chip_select():
    for first, second in combinations(range(8), 2):
        decode = in_bank(first, lambda cell, by=BANK * (second - first): cell + by)
        assert not passes("TEST_RAM_SELECTS", decode=decode), (first, second)


@pytest.mark.parametrize("line", range(10))
def test_an_address_line_stuck_in_one_bank(line):
    for change in (lambda cell: cell & ~(1 << line), lambda cell: cell | 1 << line):
        assert not passes("TEST_RAM_ADDRESSES", decode=in_bank(line % 8, change))


def test_any_two_address_lines_bridged_in_one_bank():
    for low, high in combinations(range(10), 2):
        decode = in_bank((low + high) % 8, bridged(low, high))
        assert not passes("TEST_RAM_ADDRESSES", decode=decode), (low, high)


def test_a_stuck_bit_in_the_mask_of_the_ports_interrupts():
    for bit in range(8):
        assert not passes("TEST_OWN_CHIPS", mask_stuck=(1 << bit, 0))
        assert not passes("TEST_OWN_CHIPS", mask_stuck=(0, 1 << bit))
