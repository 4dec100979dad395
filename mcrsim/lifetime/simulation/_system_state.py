"""The state of a simulated machine: which boards work, and whether it gives service."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import simpy

from mcrsim.design import Pool, RepairableSystem


@dataclass(slots=True, eq=False)
class PoolState:
    """Boards that can stand in for one another."""

    spares: int
    spares_left: int  # below zero, the machine gives no service
    boards: list["BoardState"] = field(default_factory=list, repr=False)  # the spares come last


@dataclass(slots=True, eq=False)
class BoardState:
    pool: PoolState
    failure_rate: float
    failed: bool = False


class Cycle(NamedTuple):
    """A regeneration cycle: from all boards good, through an outage, until all is as it began.

    If lives are exponential, a machine of good boards is as good as new, so cycles are independent.
    A board with a hidden fault does not count as good. The workshop too must be as it began.
    """

    hours_to_outage: float
    hours_down: float
    hours: float


class SystemState:
    """Tracks the failures and repairs that it is told of, and cuts its history into cycles."""

    def __init__(
        self,
        env: simpy.Environment,
        system: RepairableSystem,
        renewed_at: Callable[[float], float] = lambda hour: hour,
    ) -> None:
        """`renewed_at` maps an hour to the first from then on when the workshop is as it began."""
        self.pools = {pool.kind: _all_good(pool) for pool in system.pools}
        self.boards = [board for pool in self.pools.values() for board in pool.boards]
        self.serving = True
        self.outages = 0
        self.hidden_faults: set[BoardState] = set()  # boards that are in service but not good
        self.steady_interruption = 0.0  # hours of interruption for each hour of service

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
        """The total length of the outages so far, including one that is under way."""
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
        """Stop a serving machine until this board is repaired, whatever spares there are."""
        self._culprit = board
        self._begin_outage()
        self.fail(board)

    def interrupt(self, hours: float) -> None:
        """Count a pause in service that is not an outage. The simulated clock does not advance."""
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


def _all_good(pool: Pool) -> PoolState:
    state = PoolState(pool.spares, spares_left=pool.spares)
    state.boards = [BoardState(state, pool.rate) for _ in range(pool.needed + pool.spares)]
    return state
