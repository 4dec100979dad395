"""Boards fail and are mended: the SimPy processes of the maintenance policies."""

from collections.abc import Callable, Iterator

import simpy
from numpy.random import Generator
from simpy.events import ProcessGenerator

from mcrsim.lifetime.simulation._draws import equally_likely, exponential
from mcrsim.lifetime.simulation._system_state import BoardState, SystemState
from mcrsim.lifetime.simulation._workshop import Workshop


class Policy:
    """Takes failed boards to the workshop, while the machine stays powered. Time is in hours."""

    def __init__(self, env: simpy.Environment, machine: SystemState, workshop: Workshop) -> None:
        self._env = env
        self._machine = machine
        self._workshop = workshop
        self._repairs: dict[BoardState, simpy.Event] = {}
        self._silence: simpy.Event | None = None

    def start_ideal_failures(self, lives: Callable[[float], Iterator[float]]) -> float:
        """Let each board fail and be found at once. Gives the sum of the boards' rates.

        `lives` gives the successive lives of a board, from their mean.
        """
        for board in self._machine.boards:
            if board.failure_rate > 0:
                self._env.process(self._live(board, lives(1 / board.failure_rate)))
        return sum(board.failure_rate for board in self._machine.boards)

    def report(self, *boards: BoardState) -> None:
        """Have these failed boards mended."""
        for board in boards:
            self._start_repair(board)

    def overlook(self, board: BoardState, hours: float) -> None:
        """Report a failed board after `hours`, or sooner if a technician ends a repair."""
        self._silence = self._env.timeout(hours, board)
        self._silence.callbacks.append(self._notice)

    def _live(self, board: BoardState, lives: Iterator[float]) -> ProcessGenerator:
        env = self._env
        for life in lives:
            yield env.timeout(life)
            self._machine.fail(board)
            yield env.timeout(self._workshop.book(board.pool, env.now))
            self._machine.restore(board)

    def _start_repair(self, board: BoardState) -> None:
        # A callback rather than a process, which would double the events.
        hours = self._workshop.book(board.pool, self._env.now)
        repair = self._repairs[board] = self._env.timeout(hours, board)
        repair.callbacks.append(self._finish_repair)

    def _finish_repair(self, repair: simpy.Event) -> None:
        board = repair.value
        assert isinstance(board, BoardState)
        del self._repairs[board]
        self._machine.restore(board)
        if self._silence:
            self._silence.callbacks.clear()
            self._notice(self._silence)

    def _notice(self, silence: simpy.Event) -> None:
        assert isinstance(silence.value, BoardState)
        self._silence = None
        self.report(silence.value)


class ThesisPolicy(Policy):
    """What the thesis's models imply: a crew per board while up, and an overhaul when down.

    The machine is off during an overhaul. The simplex one comes back whole after one repair time.
    The redundant one comes back four times as fast, in any of its four working conditions.
    """

    def __init__(
        self, env: simpy.Environment, machine: SystemState, workshop: Workshop, rng: Generator
    ) -> None:
        super().__init__(env, machine, workshop)
        supervisor, port = machine.supervisors[0], machine.ports[0]
        conditions = [[], [supervisor], [port], [supervisor, port]] if machine.redundant else [[]]
        self._left_failed = equally_likely(rng, conditions)
        self._overhaul_times = exponential(rng, workshop.mttr_h / len(conditions))

    def report(self, *boards: BoardState) -> None:
        if self._machine.serving:
            super().report(*boards)
        else:
            self._env.process(self._overhaul())

    def _live(self, board: BoardState, lives: Iterator[float]) -> ProcessGenerator:
        # An exponential life has no memory, so ignoring the failures that come while the board is
        # off or already failed is the same as stopping its clock.
        machine = self._machine
        for life in lives:
            yield self._env.timeout(life)
            if machine.serving and not board.failed:
                machine.fail(board)
                if machine.serving:
                    self._start_repair(board)
                else:
                    yield from self._overhaul()

    def _overhaul(self) -> ProcessGenerator:
        while self._repairs:
            _, abandoned = self._repairs.popitem()
            abandoned.callbacks.clear()
        yield self._env.timeout(next(self._overhaul_times))

        # Failures first, so that the machine is not seen as whole on the way to a lesser condition.
        left_failed = next(self._left_failed)
        for board in left_failed:
            if not board.failed:
                self._machine.fail(board)
            self._start_repair(board)
        self._machine.inspect()
        for board in self._machine.boards:
            if board.failed and board not in left_failed:
                self._machine.restore(board)
