"""Parity and Hamming memory, as firmware and a campaign meet them."""

import random
import re
from collections import Counter
from itertools import combinations
from pathlib import Path

import pytest
from support.machines import (
    FarEnds,
    build,
    dead,
    execute,
    finish,
    fork,
    frame_for,
    random_fault,
    run,
    scenario,
    sites,
    stuck,
    times,
)

from mcrsim import Fault, Repair
from mcrsim.campaign.sampling._sampler import causes
from mcrsim.chips._bus import IO_READ, IO_WRITE, MEMORY_READ, MEMORY_WRITE
from mcrsim.design._assumptions import default_assumptions, load_assumptions
from mcrsim.design._parts_file import find_parts_list
from mcrsim.report._editable_files import copy_parts_list
from mcrsim.scenario._rates import board_rates

CELL, CHECK_CELL, STATUS = 0x4100, 0x6100, 0x80
CORRECTED, UNCORRECTABLE = 1, 2
MEMORIES = ["parity", "hamming"]
OWN_PARTS = ("check_ram", "check_bits", "ram_status", "ram_error", "corrector")
MANUAL = (Path(__file__).parents[2] / "docs/hardware.md").read_text("utf-8")


def read_back(board, byte, wrong_bits):
    """Bits 0 to 7 are the data's, and the rest are check bits."""
    board.transfer(MEMORY_WRITE, CELL, byte, 0)
    board.transfer(IO_WRITE, STATUS, 0, 0)
    for bit in wrong_bits:
        board.memory.contents[CELL if bit < 8 else CHECK_CELL] ^= 1 << bit % 8
    return board.transfer(MEMORY_READ, CELL, 0, 0), board.transfer(IO_READ, STATUS, 0, 0)


def test_parity_reports_exactly_the_odd_numbers_of_wrong_bits():
    board = build(memory="parity")._mcr.boards["pe1"]
    for byte in range(256):
        for count in range(4):
            for bits in combinations(range(9), count):
                wrong = byte ^ sum(1 << bit for bit in bits if bit < 8)
                assert read_back(board, byte, bits) == (wrong, UNCORRECTABLE * (count % 2))
        board.transfer(MEMORY_WRITE, CELL, byte, 0)
        assert (byte.bit_count() + (board.memory.contents[CHECK_CELL] & 1)) % 2 == 1


def test_hamming_corrects_every_single_error_and_reports_every_double_one():
    board = build(memory="hamming")._mcr.boards["sv1"]
    for byte in range(256):
        assert read_back(board, byte, ()) == (byte, 0)
        for bit in range(13):
            assert read_back(board, byte, [bit]) == (byte, CORRECTED)
        for bits in combinations(range(13), 2):
            wrong = byte ^ sum(1 << bit for bit in bits if bit < 8)
            assert read_back(board, byte, bits) == (wrong, UNCORRECTABLE)


def flip(board, bit, part="ram"):
    return Fault(at=0.15, site=f"{board}.{part}", kind="flip", address=CELL, bit=bit)


@pytest.mark.parametrize("board", ["sv1", "pe1"])
@pytest.mark.parametrize(
    ("memory", "faults", "status"),
    [
        ("parity", lambda b: [], None),
        ("parity", lambda b: [flip(b, 3)], 2),
        ("parity", lambda b: [flip(b, 0, "check_ram")], 2),
        ("parity", lambda b: [stuck(f"{b}.check_bits", 1, at=0.15)], 2),
        ("parity", lambda b: [stuck(f"{b}.ram_error", 1, at=0.15)], 0),
        ("parity", lambda b: [flip(b, 3), stuck(f"{b}.check_bits", 0, at=0.14)], None),
        ("parity", lambda b: [flip(b, 3), dead(f"{b}.ram_error", 0.14)], None),
        ("parity", lambda b: [flip(b, 3), dead(f"{b}.ram_status", 0.14)], None),
        ("hamming", lambda b: [flip(b, 3)], None),
        ("hamming", lambda b: [flip(b, 3), flip(b, 4, "check_ram")], 2),
        ("hamming", lambda b: [flip(b, 3), flip(b, 6)], 2),
    ],
)
def test_the_manuals_firmware_is_interrupted(tmp_path, board, memory, faults, status):
    source = re.search(r"```asm\n(.*?)```", MANUAL, re.S)[1]
    machine = execute(tmp_path, source, *faults(board), board=board, memory=memory, time_s=0.1499)
    assert machine.registers(board)["pc"] > 0x40
    machine.run_until(0.151)
    registers = machine.registers(board)
    assert (registers["a"] if registers["pc"] == 0x2F else None) == status
    assert status is not None or registers["a"] == (
        0x08 if memory == "parity" and faults(board) else 0
    )


def test_cells_that_were_never_written_hold_errors_that_the_timeline_leaves_out(tmp_path):
    source = "LXI H,4000H | next: MOV A,M | INR L | JNZ next | IN 80H | MOV B,A | OUT 80H | IN 80H"
    machine = execute(tmp_path, source, memory="hamming", time_s=0.003)
    assert [machine.registers("sv1")[name] for name in "ba"] == [CORRECTED | UNCORRECTABLE, 0]
    assert machine.result().timeline == ()
    assert machine.memory("sv1", 0x5FFF, 3)[1:] == b"\xff\xff"


def test_a_chip_of_check_ram_is_one_bit_of_4096_addresses():
    machine = build(stuck("pe1.check_ram", 1, 2, address=0x5123, extent="chip"), memory="hamming")
    machine.run_until(1e-6)
    board, flagged = machine._mcr.boards["pe1"], []
    for address in range(0x4000, 0x6000):
        board.transfer(MEMORY_WRITE, address, 0, 0)
        board.transfer(IO_WRITE, STATUS, 0, 0)
        assert board.transfer(MEMORY_READ, address, 0, 0) == 0
        flagged += [address] * board.transfer(IO_READ, STATUS, 0, 0)
    assert flagged == list(range(0x5000, 0x6000))


@pytest.mark.parametrize("memory", ["plain", *MEMORIES])
def test_a_stuck_bit_in_the_buffers_spoils_a_frame_unless_it_is_corrected(memory):
    """Frames reach RAM only by DMA, so this shows that DMA goes through the code too."""
    ends, wire = FarEnds(memory=memory), frame_for(2, length=100)
    for port in "pe1", "pe2":
        for address in range(0x4100, 0x6000, 61):
            ends.machine.schedule(stuck(f"{port}.ram", 1, 7, address=address, at=0.1))
    ends.send(1, wire)
    assert (ends.heard() == [(2, wire)]) == (memory == "hamming")
    told = {"plain": [], "parity": ["finds"] * 2, "hamming": ["corrects"] * 2}[memory]
    timeline = ends.machine.result().timeline
    assert [event.text.split()[4] for event in timeline if event.kind == "memory"][:2] == told


@pytest.mark.parametrize("memory", MEMORIES)
def test_a_sound_machine_behaves_as_with_plain_memory(memory):
    script = [Fault(at=0.3, site="arbiter.comparator", kind="flip"), Repair(at=0.9, board="pe1")]
    keys = {"ports": 2, "load": 0.7, "test_period": 0.4}
    result, plain = run(1.5, *script, memory=memory, **keys), run(1.5, *script, **keys)
    assert (result.frames, result.arbiter_states) == (plain.frames, (0, 1, 0))
    assert [event.text for event in result.timeline] == [event.text for event in plain.timeline]


@pytest.mark.parametrize("memory", MEMORIES)
def test_no_fault_of_the_option_makes_a_run_depend_on_short_cuts_or_snapshots(memory):
    keys = {"ports": 2, "load": 0.7, "start": 0.03, "max_bytes": 20, "memory": memory}
    rng, notices = random.Random(memory), 0
    for site in sites(**keys):
        for kind in site.kinds * (site.board in ("sv1", "pe1") and site.part in OWN_PARTS):
            fault = random_fault(rng, site, rng.uniform(0.03, 0.05), kind)
            machine = build(fault, **keys, shortcuts=False)
            machine.run_until(rng.uniform(0.03, 0.09))
            result = run(0.09, fault, **keys)
            assert finish(fork(machine), 0.09) == result, fault
            notices += bool(times(result, "the RAM of"))
    assert notices > 3


# Failures per million hours, from tables A.1 and A.2 of the thesis
SHARED = 0.5129 + 0.5037 + 0.6281
CORRECTOR = 2 * 0.6281 + 2 * 0.4977 + 1.1375


@pytest.mark.parametrize(
    ("memory", "parts", "added"),
    [
        ("parity", "commercial", 2 * 6.7403 + 0.7175 + SHARED),
        ("parity", "ceramic", 2 * 1.1956 + 0.7175 + SHARED),
        ("hamming", "commercial", 10 * 6.7403 + 5 * 0.7175 + SHARED + CORRECTOR),
    ],
)
def test_the_chips_are_counted_and_drawn(memory, parts, added):
    def rates(**keys):
        made = scenario(parts=parts, **keys)
        return board_rates(made.machine, made.rates)

    for given in {}, {"parts_list": "thesis"}:
        plain, checked = rates(rates=given), rates(rates=given, memory=memory)
        gained = {kind: checked[kind] - plain[kind] for kind in plain}
        expected = {"supervisor": added, "port": added, "arbiter": 0, "switch": 0}
        assert gained == pytest.approx(expected, rel=0.02 if given else 1e-9)

    drawn = Counter()
    for cause in causes(scenario(parts=parts, memory=memory), load_assumptions(None)):
        if cause.site.part in OWN_PARTS and cause.persistence != "transient":
            drawn[cause.board] += cause.rate * 1e6
    boards = ["sv1", "sv2", "pe1", "pe2", "pe3", "pe4", "spare"]
    assert drawn == pytest.approx(dict.fromkeys(boards, added), rel=0.02)


def test_assumptions_can_replace_the_options_modes(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text(default_assumptions().read_text() + '[modes.parity]\n"ram_error stuck" = 1\n')
    found = causes(scenario(memory="parity"), load_assumptions(path))
    assert {cause.site.part for cause in found if cause.site.part in OWN_PARTS} == {"ram_error"}


def test_a_pattern_skips_an_options_site_that_cannot_fail_so(tmp_path):
    path = tmp_path / "mine.toml"
    own = (
        '[modes.parity]\n"*ram bridge" = 1\n"ram_error stuck" = 1\n[modes.haming]\n"alu dead" = 1\n'
    )
    path.write_text(default_assumptions().read_text() + own)
    assumptions = load_assumptions(path)
    found = causes(scenario(memory="parity"), assumptions)
    assert {cause.site.part for cause in found if cause.mode == "*ram bridge"} == {"ram"}
    assert (assumptions.unused_modes(), load_assumptions(None).unused_modes()) == (["haming"], [])


def test_a_parts_lists_factors_reach_the_added_chips_in_toml_and_in_csv(tmp_path):
    toml, csv = tmp_path / "mine.toml", tmp_path / "mine.csv"
    toml.write_text("environment = 10\n[factors]\n2147 = { rate = 1 }\n")
    copy_parts_list(find_parts_list(toml), csv)
    made = [scenario(memory="hamming", rates={"parts_list": str(path)}) for path in (toml, csv)]
    from_toml, from_csv = (board_rates(each.machine, each.rates) for each in made)
    assert from_csv == pytest.approx(from_toml)
    drawn = causes(made[1], load_assumptions(None))
    persistent = [each for each in drawn if each.persistence != "transient"]
    rate = sum(each.rate for each in persistent if (each.board, each.chip) == ("pe1", "2147"))
    assert rate == pytest.approx(10e-6)


def test_a_flipped_check_bit_leaves_the_data_and_a_reset_clears_the_status(tmp_path):
    source = "MVI A,5AH | STA 4100H | next: LDA 4100H | JMP next"
    machine = execute(tmp_path, source, flip("sv1", 3, "check_ram"), memory="hamming", time_s=0.16)
    board = machine._mcr.boards["sv1"]
    assert (machine.memory("sv1", CELL), board.transfer(IO_READ, STATUS, 0, 0)) == (b"Z", CORRECTED)
    board.reset(machine._simulation.now)
    assert board.transfer(IO_READ, STATUS, 0, 0) == 0
