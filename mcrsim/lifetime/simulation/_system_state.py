"""The machine seen over hours: which boards work, and a log of its service."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import simpy

from mcrsim.design import Design


@dataclass(slots=True, eq=False)
class PoolState:
    """Boards that can stand in for one another."""

    spares_left: int  # below zero, the machine gives no service


@dataclass(slots=True, eq=False)
class BoardState:
    pool: PoolState
    failure_rate: float
    failed: bool = False


class Cycle(NamedTuple):
    """From all boards good, through a loss of service, until all is next as it began.

    If lives are exponential, a machine of good boards is as good as new and cycles are independent.
    A board with a hidden fault is not good. The workshop too must be as it began.
    """

    hours_to_outage: float
    hours_down: float
    hours: float


class SystemState:
    """Is told of failures and repairs, and cuts its own history into cycles."""

    def __init__(
        self,
        env: simpy.Environment,
        design: Design,
        renewed_at: Callable[[float], float] = lambda hour: hour,
    ) -> None:
        """`renewed_at` gives the first hour, from a given one, when the workshop is as it began."""
        if design.redundant:
            self.supervisors = _fit(design.supervisor_rate, needed=1, spares=1)
            self.ports = _fit(design.port_rate, needed=design.ports, spares=1)
            core = _fit(design.arbiter_rate, needed=1) + _fit(design.switch_rate, needed=1)
            self.arbiter, self.switch = core
        else:
            self.supervisors = _fit(design.supervisor_rate, needed=1)
            self.ports = _fit(design.port_rate, needed=design.ports)
            core = []
        self.boards = self.supervisors + self.ports + core
        self.redundant = design.redundant
        self.serving = True
        self.outages = 0
        self.hidden_faults: set[BoardState] = set()  # boards that are in service but not good
        self.steady_interruption = 0.0  # hours for each hour of service

        self._env = env
        self._renewed_at = renewed_at
        self._boards_failed = 0
        self._boards_lacking = 0  # failed, with no spare to stand in
        self._culprit: BoardState | None = (
            None  # failed, and holds the machine down despite any spare
        )
        self._cycles: list[Cycle] = []
        self._cycle_began = 0.0
        self._hours_to_outage: float | None = None
        self._outage_began = 0.0
        self._hours_down = 0.0  # in this cycle
        self._hours_down_earlier = 0.0
        self._hours_interrupted = 0.0

    @property
    def hours_down(self) -> float:
        """In all outages up to this moment."""
        under_way = 0.0 if self.serving else self._env.now - self._outage_began
        return self._hours_down_earlier + self._hours_down + under_way

    def fail(self, board: BoardState) -> None:
        board.failed = True
        self._boards_failed += 1
        board.pool.spares_left -= 1
        if board.pool.spares_left < 0:
            self._boards_lacking += 1
            if self.serving:
                self._begin_outage()

    def fail_fatally(self, board: BoardState) -> None:
        """Stop a serving machine until this board is mended, whatever spares there are."""
        self._culprit = board
        self._begin_outage()
        self.fail(board)

    def interrupt(self, hours: float) -> None:
        """Count a pause in service that is no outage. The clock stands still meanwhile."""
        self._hours_interrupted += hours

    def restore(self, board: BoardState) -> None:
        board.failed = False
        self._boards_failed -= 1
        board.pool.spares_left += 1
        if board.pool.spares_left <= 0:
            self._boards_lacking -= 1
        if board is self._culprit:
            self._culprit = None
        self._resume_if_able()
        if self._hours_to_outage is not None:
            self._end_cycle_if_renewed(self._env.now)

    def inspect(self) -> None:
        """Clear every hidden fault, and let a spare stand in for any failed board."""
        self.hidden_faults.clear()
        self._culprit = None
        self._resume_if_able()

    def take_cycles(self) -> list[Cycle]:
        """Hand over the cycles that have ended since the last call."""
        cycles, self._cycles = self._cycles, []
        return cycles

    def _begin_outage(self) -> None:
        self.serving = False
        self.outages += 1
        self._outage_began = self._env.now
        if self._hours_to_outage is None:
            self._hours_to_outage = self._env.now - self._cycle_began

    def _resume_if_able(self) -> None:
        if not (self.serving or self._boards_lacking or self._culprit):
            self.serving = True
            self._hours_down += self._env.now - self._outage_began

    def _end_cycle_if_renewed(self, hour: float) -> None:
        if self._hours_to_outage is None or self._boards_failed or self.hidden_faults:
            return
        renewal = self._renewed_at(hour)
        if renewal <= hour:
            self._end_cycle(self._hours_to_outage)
        else:
            wait = self._env.timeout(renewal - hour)
            wait.callbacks.append(lambda _: self._end_cycle_if_renewed(renewal))

    def _end_cycle(self, hours_to_outage: float) -> None:
        now = self._env.now
        hours, down = now - self._cycle_began, self._hours_down
        paused = self._hours_interrupted + self.steady_interruption * (hours - down)
        self._cycles.append(Cycle(hours_to_outage, down + paused, hours + paused))
        self._cycle_began, self._hours_to_outage = now, None
        self._hours_down_earlier += down
        self._hours_down = self._hours_interrupted = 0.0


def _fit(failure_rate: float, needed: int, spares: int = 0) -> list[BoardState]:
    pool = PoolState(spares)
    return [BoardState(pool, failure_rate) for _ in range(needed + spares)]
