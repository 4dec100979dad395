"""Advances any number of boards together, in order of time.

An instruction is indivisible, and takes its place in that order by its starting tick and then by
its board's number. So the order is the same however long a board is allowed to run at once.
"""

from collections.abc import Sequence

from mcrsim.chips import NEVER, Memory
from mcrsim.chips._bus import Bus
from mcrsim.kernel._event_queue import EventQueue

_NEVER = NEVER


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
        self.number_bits = len(boards).bit_length()
        self.burst = 1 << 40  # the most ticks that a board may run at once
        # A group in lockstep may run ahead of the other boards, up to the next known event. That
        # is safe only while nothing can answer another board's event by breaking the group.
        self.runs_ahead = True

    def advance(self, until: int) -> None:
        """Do all that starts before `until`, but stop as soon as a process has a new alarm."""
        # A key is a tick with a board's number in its low bits, so the least key has the next turn.
        # Which board that is cannot be predicted, and min and max compile to no branches.
        bits = self.number_bits
        horizon = min(until, _NEVER >> bits)
        dues = self.queue.due
        leaders = self.queue.leader
        while not self.queue.new_alarms:
            least = second = horizon << bits
            due = horizon
            for number in range(self.count - 1, -1, -1):
                due = min(due, dues[number])
                # A group's followers are visited just before it, so `due` is the group's earliest.
                if leaders[number] == number:
                    key = (due << bits) | number
                    second = min(second, max(least, key))
                    least = min(least, key)
                    due = horizon
            now = least >> bits
            if now >= horizon:
                return
            first = least - (now << bits)
            limit = ((second - first) >> bits) + 1  # when another board has the turn
            end = min(until, now + self.burst)
            limit = min(limit, end)
            board = self.boards[first]
            if board.lockstep is None:
                board.step(limit)
            else:
                board.lockstep.step(now, limit, end if self.runs_ahead else limit)


def _number_of(board: Scheduled) -> int:
    return board.number
