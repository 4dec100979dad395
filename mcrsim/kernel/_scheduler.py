"""Advances any number of boards together, in order of time.

An instruction is indivisible, and takes its place in that order by its starting tick and then by
its board's number. So the order is the same however long a board is allowed to run at once.
"""

from collections.abc import Sequence

from mcrsim.chips import Memory
from mcrsim.chips._bus import Bus
from mcrsim.kernel._event_queue import EventQueue


class Scheduled(Bus):
    """A board, as the scheduler sees it. It keeps its own entries in the event queue."""

    def __init__(self, queue: EventQueue) -> None:
        super().__init__(Memory())
        self.number = queue.add_board()
        self.queue = queue
        self.lockstep: Lockstep | None = None  # while it leads a group

    def step(self, limit: int) -> None:
        """Do the next thing that is due: an event, or a run of instructions before `limit`."""


class Lockstep:
    """Boards with consecutive numbers that take their turn together while it is enabled."""

    def __init__(self, queue: EventQueue, leader: Scheduled, size: int) -> None:
        self.queue = queue
        self.leader = leader
        self.size = size
        self.enabled = False

    def engage(self, enabled: bool) -> None:
        self.enabled = enabled
        self.leader.lockstep = self if enabled else None
        first = self.leader.number
        for number in range(first, first + self.size):
            self.queue.leader[number] = first if enabled else number

    def step(self, now: int, limit: int, far_limit: int) -> None:
        """Do what the boards have due at `now`, and any more that starts before `limit`.

        Work that no other board can affect may go on until `far_limit`.
        """


class Scheduler:
    def __init__(self, queue: EventQueue, boards: Sequence[Scheduled]) -> None:
        self.queue = queue
        self.boards = sorted(boards, key=_number_of)
        self.count = len(boards)
        self.burst = 1 << 40  # the most ticks that a board may run at once
        # A group in lockstep may run ahead of the other boards, up to the next known event. That
        # is safe only while nothing can answer another board's event by breaking the group.
        self.runs_ahead = True

    def advance(self, until: int) -> None:
        """Do all that starts before `until`, but stop as soon as a process has a new alarm."""
        while not self.queue.new_alarms:
            first = 0
            now = self.queue.due[0]
            limit = until
            for number in range(1, self.count):
                due = self.queue.due[number]
                if due < now:
                    if self.queue.leader[number] != first:
                        limit = min(limit, now)
                        first = self.queue.leader[number]
                    now = due
                elif due < limit and self.queue.leader[number] != first:
                    limit = due + 1  # it has the higher number, so it loses a tie
            if now >= until:
                return
            end = min(until, now + self.burst)
            limit = min(limit, end)
            board = self.boards[first]
            if board.lockstep is None:
                board.step(limit)
            else:
                board.lockstep.step(now, limit, end if self.runs_ahead else limit)


def _number_of(board: Scheduled) -> int:
    return board.number
