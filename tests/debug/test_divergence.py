import pytest
from support.machines import T_STATE, dead, glitch, stuck, times
from support.waveforms import subject, tick, with_firmware

from mcrsim import Fault
from mcrsim.debug._divergence import find_divergence

LOOP = "LOOP: LDA 100H | JMP LOOP | ORG 100H | DB 5"  # 23 T-states, with the read at 10
RESET = 32


def eprom_flip(at):
    return Fault(at=at, site="sv2.eprom", kind="flip", address=0x100, bit=1)


@pytest.mark.parametrize("laps", [0, 3, 33_389, 33_390, 33_391])  # the search steps at 0.25 s
def test_it_finds_the_very_cycle(tmp_path, laps):
    lap = RESET + 23 * laps
    run = with_firmware(tmp_path, LOOP, (lap + 99) * T_STATE, eprom_flip(lap * T_STATE))
    found = find_divergence(run)
    assert (found.tick, found.differs, found.mismatch_at) == (lap + 10, True, lap + 12)
    assert [(c.address, c.data) for c in found.cycles.values()] == [(0x100, 5), (0x100, 7)]
    assert sum(step.tick < lap for step in found.steps["sv1"]) == min(2 * laps, 8)
    rises = {signal.name: at for at, signal, level in found.changes if level == 1}
    assert (rises["MISMATCH"], rises["STATE"]) == (lap + 12, lap + 13)


def test_addresses_may_part_long_before_the_arbiter_sees_it(tmp_path):
    source = "LXI H,100H | XRA A | MOV B,M | MOV B,M | SHLD 4000H | HLT | ORG 100H | DB 9,9"
    flip = Fault(at=(RESET + 12) * T_STATE, site="sv2.cpu", kind="flip", register="l", bit=0)
    found = find_divergence(with_firmware(tmp_path, source, 1e-4, flip))
    assert (found.tick - RESET, found.mismatch_at - RESET) == (10 + 4 + 4, 10 + 4 + 14 + 10 + 2)


def test_a_blind_arbiter_hides_nothing():
    found = find_divergence(subject(0.1, dead("sv1.clock", 0.05), ports=1))
    assert (found.differs, found.mismatch_at, found.cycles["sv1"]) == (True, None, None)


def test_a_glitch_of_the_comparator_is_told_from_a_difference():
    run = subject(0.1, glitch(0.05), ports=1)
    found = find_divergence(run)
    assert (found.differs, found.tick + 2) == (False, tick(times(run.result, "TRAP")[0]))
    assert found.cycles["sv1"] == found.cycles["sv2"] is not None


def test_a_fault_that_nothing_reads_parts_nothing():
    assert find_divergence(subject(0.3, stuck("sv1.ram", 1, address=0x5F00), ports=1)) is None


def test_a_window_finds_a_later_one():
    flips = [Fault(at=at, site="sv2.data_bus", kind="flip", bit=5) for at in (0.05, 0.8)]
    run = subject(0.9, *flips, ports=1, load=0)
    first, second = (tick(time_s) - 2 for time_s in times(run.result, "TRAP"))
    assert find_divergence(run).tick == first
    assert find_divergence(run, range(tick(0.7), tick(2))).tick == second
    assert find_divergence(run, range(tick(0.7), tick(0.79))) is None
