"""The fingerprint notices a change in any chip, and taking it changes nothing."""

from functools import cache

import pytest
from support.campaigns import job

from mcrsim.boards._sites import REGISTERS
from mcrsim.campaign.experiment._fingerprint import fingerprint
from mcrsim.kernel._time import ticks
from mcrsim.machine._simulation import Simulation

NOW = ticks(0.3)
CHIPS = {"timer": 2, "usart": 0, "pic": 1}  # with a register to write to
PORT_CHIPS = {"second_timer": 2, "second_usart": 0, "dma": 0, "hdlc": 0}


@cache
def saved():
    simulation = Simulation.power_up(job().scenario, job().roms)
    simulation.run_until(NOW)
    return simulation.save()


def notices(change):
    changed = Simulation.restore(saved())
    change(changed.mcr)
    return fingerprint(changed) != fingerprint(Simulation.restore(saved()))


def test_a_copy_is_alike_and_memory_is_left_to_the_caller():
    assert not notices(lambda mcr: None)
    assert not notices(lambda mcr: mcr.boards["pe1"].memory.write(0x5F00, 0x5A))


@pytest.mark.parametrize("board", ["sv1", "sv2", "pe1", "pe2", "spare"])
def test_any_chip_of_any_board(board):
    chips = CHIPS if board.startswith("sv") else CHIPS | PORT_CHIPS
    for chip, register in chips.items():
        assert notices(lambda mcr, c=chip: setattr(getattr(mcr.boards[board], c), "dead", True))
        assert notices(
            lambda mcr, c=chip, r=register: getattr(mcr.boards[board], c).write(r, 0x5A, NOW)
        ), chip


@pytest.mark.parametrize("index", range(len(REGISTERS)))
def test_a_register_that_is_stuck_or_wrong(index):
    def flip(mcr):
        cpu = mcr.boards["pe2"].cpu
        if index < 8:
            cpu.set_register(index, cpu.get_register(index) ^ 1)
        else:
            setattr(cpu, REGISTERS[index], getattr(cpu, REGISTERS[index]) ^ 1)

    assert notices(flip)
    assert notices(lambda mcr: mcr.boards["pe2"].cpu.stick_bits(index, 1, 0))


def test_what_lies_between_the_boards():
    assert notices(lambda mcr: setattr(mcr.switch.board, "latch", 1))
    assert notices(lambda mcr: setattr(mcr.arbiter.board, "clock_dead", True))
    assert notices(lambda mcr: setattr(mcr.ports[0].board.rxd, "noisy", True))
    assert notices(lambda mcr: mcr.backplane.supervisor_write(0x40, 0x20, NOW))


def test_the_machine_runs_on_as_before():
    plain, marked = Simulation.restore(saved()), Simulation.restore(saved())
    for tick in range(NOW, ticks(1.5), ticks(0.0731)):
        marked.run_until(tick)
        fingerprint(marked)
    for simulation in (plain, marked):
        simulation.run_until(ticks(1.5))
    assert fingerprint(marked) == fingerprint(plain)
    for name, board in plain.mcr.boards.items():
        assert marked.mcr.boards[name].memory.contents == board.memory.contents
