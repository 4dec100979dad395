"""The SimPy processes in which boards fail and are repaired, under each maintenance policy."""

from collections.abc import Callable, Iterator

import simpy
from numpy.random import Generator
from simpy.events import ProcessGenerator

from mcrsim.lifetime.simulation._draws import equally_likely, exponential
from mcrsim.lifetime.simulation._system_state import BoardState, SystemState
from mcrsim.lifetime.simulation._workshop import Workshop


class Policy:
    """Takes failed boards to the workshop, while the machine stays powered. Time is in hours."""

    def __init__(self, env: simpy.Environment, state: SystemState, workshop: Workshop) -> None:
        self._env = env
        self._state = state
        self._workshop = workshop
        self._repairs: dict[BoardState, simpy.Event] = {}
        self._silence: simpy.Event | None = None

    def start_ideal_failures(self, lives: Callable[[float], Iterator[float]]) -> float:
        """Start a process for each board, whose failures are detected at once.

        `lives` takes a mean life and returns a board's successive lives. The result is the sum of
        the boards' failure rates.
        """
        for board in self._state.boards:
            if board.failure_rate > 0:
                self._env.process(self._live(board, lives(1 / board.failure_rate)))
        return sum(board.failure_rate for board in self._state.boards)

    def report(self, *boards: BoardState) -> None:
        """Have these failed boards repaired."""
        for board in boards:
            self._start_repair(board)

    def overlook(self, board: BoardState, hours: float) -> None:
        """Report a failed board only after `hours`, or sooner if a technician ends a repair."""
        self._silence = self._env.timeout(hours, board)
        self._silence.callbacks.append(self._notice)

    def _live(self, board: BoardState, lives: Iterator[float]) -> ProcessGenerator:
        env = self._env
        for life in lives:
            yield env.timeout(life)
            self._state.fail(board)
            yield env.timeout(self._workshop.book(board.pool, env.now))
            self._state.restore(board)

    def _start_repair(self, board: BoardState) -> None:
        # This uses a callback, because a process would double the number of events.
        hours = self._workshop.book(board.pool, self._env.now)
        repair = self._repairs[board] = self._env.timeout(hours, board)
        repair.callbacks.append(self._finish_repair)

    def _finish_repair(self, repair: simpy.Event) -> None:
        board = repair.value
        assert isinstance(board, BoardState)
        del self._repairs[board]
        self._state.restore(board)
        if self._silence:
            self._silence.callbacks.clear()
            self._notice(self._silence)

    def _notice(self, silence: simpy.Event) -> None:
        assert isinstance(silence.value, BoardState)
        self._silence = None
        self.report(silence.value)


class ThesisPolicy(Policy):
    """What the thesis's chains imply: a crew per board while up, and an overhaul when down.

    The machine is off during an overhaul, and comes back in any of its working conditions with
    equal chance. Each condition is reached at the repair rate, so the redundant MCR, which has
    four, comes back four times as fast as the simplex one.
    """

    def __init__(
        self, env: simpy.Environment, state: SystemState, workshop: Workshop, rng: Generator
    ) -> None:
        super().__init__(env, state, workshop)
        conditions: list[list[BoardState]] = [[]]
        for pool in state.pools.values():
            conditions = [
                earlier + pool.boards[:lost]
                for lost in range(pool.spares + 1)
                for earlier in conditions
            ]
        self._left_failed = equally_likely(rng, conditions)
        self._overhaul_times = exponential(rng, workshop.mttr_h / len(conditions))

    def report(self, *boards: BoardState) -> None:
        if self._state.serving:
            super().report(*boards)
        else:
            self._env.process(self._overhaul())

    def _live(self, board: BoardState, lives: Iterator[float]) -> ProcessGenerator:
        # An exponential life has no memory, so ignoring the failures that come while the board is
        # off or already failed is the same as stopping its clock.
        state = self._state
        for life in lives:
            yield self._env.timeout(life)
            if state.serving and not board.failed:
                state.fail(board)
                if state.serving:
                    self._start_repair(board)
                else:
                    yield from self._overhaul()

    def _overhaul(self) -> ProcessGenerator:
        while self._repairs:
            _, abandoned = self._repairs.popitem()
            abandoned.callbacks.clear()
        yield self._env.timeout(next(self._overhaul_times))

        # Apply the failures before the repairs. Otherwise every board could be good for an instant,
        # which would wrongly end the cycle.
        left_failed = next(self._left_failed)
        for board in left_failed:
            if not board.failed:
                self._state.fail(board)
            self._start_repair(board)
        self._state.inspect()
        for board in self._state.boards:
            if board.failed and board not in left_failed:
                self._state.restore(board)
