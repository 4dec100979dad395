"""The golden run, which has no fault, and fast-forwarding along it.

Suppose that a faulty machine differs from the golden one only in some cells, wires and passive
chips. It then does exactly what the golden one does until one of those is used, so it can be moved
straight to the checkpoint before that use. This saves an experiment most of its time.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mcrsim.boards import RAM, Board
from mcrsim.campaign.experiment._fingerprint import (
    Fingerprint,
    copy_state,
    fingerprint,
    passive_chips,
)
from mcrsim.campaign.experiment._timing import Grid
from mcrsim.campaign.experiment._usage import Cells, Usage, chain
from mcrsim.machine import Simulation
from mcrsim.machine.service import Scoreboard, Tally
from mcrsim.scenario import Fault

_NONE: Cells = np.empty(0, np.intp)


@dataclass(frozen=True)
class _Checkpoint:
    saved: bytes
    fingerprint: Fingerprint
    memories: dict[str, list[bytes]]  # each board's planes of RAM
    tally: Tally


class Golden:
    def __init__(self, simulation: Simulation, grid: Grid) -> None:
        self._grid = grid
        self._usage = Usage(simulation.mcr, grid.last)
        self._checkpoints = [_checkpoint(simulation)]
        for index in range(grid.last):
            with self._usage.recording(index):
                simulation.run_until((index + 1) * grid.step)
            self._checkpoints.append(_checkpoint(simulation))

    def start(self, faults: Sequence[Fault], end: int) -> Simulation:
        """An experiment at the last checkpoint, up to `end`, before any of its faults can show."""
        for fault in faults:
            end = self._usage.first_to_notice(fault, slice(self._grid.before(fault.at), end))
        simulation = Simulation.restore(self._checkpoints[end].saved)
        for fault in faults:
            simulation.injector.schedule(fault)
        simulation.injector.catch_up(simulation.now)
        return simulation

    def reach(self, simulation: Simulation, end: int) -> int:
        """The last checkpoint, up to `end`, before a fault shows or a wrong cell is read."""
        mcr, usage, step = simulation.mcr, self._usage, self._grid.step
        here = simulation.now // step
        for name, board in mcr.boards.items():
            if end > here and (wrong := self._wrong_cells(name, board, here)).size:
                end = usage.first_to_read(name, wrong, slice(here, end))
        for fault in simulation.injector.faults_in_force() if end > here else ():
            site = mcr.sites[fault.site]
            if not site.is_memory:
                for wires in chain(mcr.target(fault.site, simulation.now).wires):
                    end = usage.first_to_show(fault.site, wires, slice(here, end))
            elif site.is_rom or fault.kind != "flip":  # a flip in RAM leaves only a wrong cell
                end = usage.first_to_read_damage(fault, slice(here, end))
        for at, action in simulation.injector.coming() if end > here else ():
            end = usage.first_to_notice(action, slice(at // step, end))
        return end

    def fast_forward(self, simulation: Simulation, reach: int) -> Simulation | None:
        """Move the simulation to its `reach`, or to where it next uses a chip that differs.

        Returns None if it differs from the golden run in more than cells, wires and passive chips.
        """
        here, boards = simulation.now // self._grid.step, simulation.mcr.boards
        ours, golden = fingerprint(simulation), self._checkpoints[here].fingerprint
        wrong_chips = [name for name in boards if ours.chips[name] != golden.chips[name]]
        for name in wrong_chips:
            reach = self._usage.first_to_address_chips(name, slice(here, reach))
        if ours.rest != golden.rest or reach == here:
            return None
        landed = Simulation.restore(self._checkpoints[reach].saved)
        for name, board in boards.items():
            if (wrong := self._wrong_cells(name, board, here)).size:
                wrong = self._usage.unwritten(name, wrong, slice(here, reach))
                for plane in board.ram_planes():
                    cells = wrong + (plane.start - RAM.start)
                    _cells(landed.mcr.boards[name])[cells] = _cells(board)[cells]
        for name in wrong_chips:
            targets = passive_chips(landed.mcr, name)
            for chip, target in zip(passive_chips(simulation.mcr, name), targets, strict=True):
                copy_state(chip, target)
        _carry_over(simulation.mcr.scoreboard, self._checkpoints[here].tally, landed.mcr.scoreboard)
        simulation.injector.move_to(landed.mcr, simulation.now)
        simulation.injector.catch_up(landed.now)
        return Simulation(simulation.injector, landed.now)

    def _wrong_cells(self, name: str, board: Board, index: int) -> Cells:
        """The addresses at which the data, or the check bits, differ from the golden run's."""
        wrong = _NONE
        for plane, golden in zip(
            board.ram_planes(), self._checkpoints[index].memories[name], strict=True
        ):
            if not board.memory.contents.startswith(golden, plane.start):
                differs = _cells(board)[plane.start : plane.stop] != np.frombuffer(golden, np.uint8)
                here = np.flatnonzero(differs) + RAM.start
                wrong = np.union1d(wrong, here) if wrong.size else here
        return wrong


def _checkpoint(simulation: Simulation) -> _Checkpoint:
    mcr = simulation.mcr
    memories = {
        name: [
            bytes(board.memory.contents[plane.start : plane.stop]) for plane in board.ram_planes()
        ]
        for name, board in mcr.boards.items()
    }
    mark, tally = fingerprint(simulation), mcr.scoreboard.tally
    return _Checkpoint(simulation.save(), mark, memories, replace(tally, paused=+tally.paused))


def _cells(board: Board) -> NDArray[np.uint8]:
    return np.frombuffer(board.memory.contents, np.uint8)


def _carry_over(faulty: Scoreboard, golden_then: Tally, golden_later: Scoreboard) -> None:
    """Add the harm done so far to a later scoreboard of the golden run."""
    golden_later.awaited |= faulty.overtaken()
    ours, later = faulty.tally, golden_later.tally
    ours.delivered += later.delivered - golden_then.delivered
    ours.paused += later.paused - golden_then.paused
    golden_later.tally = ours
