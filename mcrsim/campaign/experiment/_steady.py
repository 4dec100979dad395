"""Tells when a broken machine has fallen into a routine, and projects that to the window's end.

Like settling this is no proof. It holds that a route that has lost every frame, or none, through a
whole round of tests and of every buffer, will go on so.
"""

from collections.abc import Sequence

from mcrsim.boards import RAM
from mcrsim.campaign.experiment._settling import PORT_TEST
from mcrsim.campaign.experiment._timing import Grid
from mcrsim.kernel import ticks
from mcrsim.machine import Mcr, Simulation, last_change, lit_lamps, shipped_symbols
from mcrsim.machine.service import Route, Scoreboard
from mcrsim.scenario import Scenario

_TICK = ticks(0.025)  # the Supervisor's
# A fault in these can put a frame, or part of one, in the wrong place.
_ADDRESSING = {"8257", "address_counter", "address_bus", "ram_select", "ram_address", "ram"}

Offered = Sequence[dict[bytes, int]]  # by step: its frames, and when each finishes arriving


class Steadiness:
    def __init__(self, scenario: Scenario, now: int) -> None:
        """Counts from `now`. Start afresh after a leap, since a fault that lay idle may yet act."""
        rate = scenario.traffic.bit_rate * scenario.traffic.load
        through_every_buffer = 8 * len(RAM) / max(rate, 1)
        self._span = max(
            ticks(scenario.machine.test_period) + PORT_TEST, ticks(through_every_buffer)
        )
        self._since = now
        self._paused = 0

    def is_steady(self, simulation: Simulation, stirred_at: int) -> bool:
        """Ask it after every step, so that it sees each pause in service."""
        injector, scoreboard, now = simulation.injector, simulation.mcr.scoreboard, simulation.now
        paused, self._paused = self._paused, scoreboard.tally.paused.total()
        if paused != self._paused or not injector.is_finished:
            self._since = now
        if now - self._since < self._span:
            return False
        stopped = _stopped_routes(scoreboard, now)
        changes = (stirred_at, last_change(injector), scoreboard.last_loss(), *stopped.values())
        self._since = max(self._since, *changes)
        if now - self._since < self._span + _longest_wait_for_a_port(simulation.mcr):
            return False
        if _may_spoil_a_frame(simulation):
            return False
        # Whether a flip counts as latent is known only at the end.
        return bool(stopped) or all(each.kind != "flip" for each in injector.faults_in_force())


def offered_frames(simulation: Simulation, grid: Grid) -> Offered:
    """What the far ends send, which no fault changes. Uses up a simulation at power-up."""
    for board in simulation.mcr.boards.values():
        board.clock_dead = True
    scoreboard, offered = simulation.mcr.scoreboard, []
    for index in range(grid.last):
        simulation.run_until((index + 1) * grid.step)
        offered.append(scoreboard.awaited)
        scoreboard.awaited = {}
    return offered


def project(simulation: Simulation, offered: Offered, end: int) -> Simulation:
    """Runs only the scoreboard: each frame to come is delivered unless its route has stopped."""
    scoreboard = simulation.mcr.scoreboard
    stopped, lost = _stopped_routes(scoreboard, simulation.now), scoreboard.overtaken()

    def pass_on(wire: bytes, at: int) -> None:
        source, _, line = wire[:3]
        if (source, line) not in stopped:
            scoreboard.hear(line, wire, at)

    for wire, sent_at in list(scoreboard.awaited.items()):
        if wire not in lost:
            pass_on(wire, max(sent_at, simulation.now))
    for frames in offered:
        for wire, sent_at in frames.items():
            scoreboard.expect(wire, sent_at)
            pass_on(wire, sent_at)
    return Simulation(simulation.injector, end)


def _may_spoil_a_frame(simulation: Simulation) -> bool:
    """A wrong frame can be rare, so a board that is still in use and could make one is watched."""
    mcr = simulation.mcr
    lamps = lit_lamps(mcr)
    return any(
        mcr.scoreboard.tally.corrupted or (site.part in _ADDRESSING and fault.kind != "dead")
        for fault in simulation.injector.faults_in_force()
        if fault != mcr.preset_fault and (site := mcr.sites[fault.site]).board not in lamps
    )


def _longest_wait_for_a_port(mcr: Mcr) -> int:
    """0, unless the Supervisor is owed an answer: that port may have hung in its test."""
    if mcr.supervisors.active is None:
        return 0
    names, memory = shipped_symbols(), mcr.boards[mcr.supervisors.active].memory
    owed = any(memory.read(names["WAITED"] + port.board.slot) for port in mcr.ports)
    return owed * names["TEST_TICKS"] * _TICK


def _stopped_routes(scoreboard: Scoreboard, now: int) -> dict[Route, int]:
    """To when each stopped."""
    return {
        route: progress.waiting_since
        for route, progress in scoreboard.progress.items()
        if progress.waiting_since and progress.waiting_since < now - scoreboard.timeout
    }
