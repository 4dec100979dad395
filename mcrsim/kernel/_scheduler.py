"""Advances all the boards together, in time order.

An instruction is indivisible, and takes its place in that order by its starting tick and then by
its board's number. So the order is the same however long a board is allowed to run at once.
"""

from mcrsim.boards._comparator import Comparator
from mcrsim.boards._processor import Board
from mcrsim.kernel._event_queue import EventQueue


class Scheduler:
    def __init__(
        self, queue: EventQueue, boards: list[Board | None], comparator: Comparator | None
    ) -> None:
        self.queue = queue
        self.boards = boards  # by number; the simplex machine has no board 1
        self.count = len(boards)
        self.comparator = comparator
        self.burst = 1 << 40  # the most ticks that a board may run at once

    def take_no_shortcuts(self) -> None:
        """One instruction at a time, on each board, with every cycle through every wire."""
        self.burst = 1
        for board in filter(None, self.boards):
            board.shortcuts = False

    def advance(self, until: int) -> None:
        """Do all that starts before `until`, but stop as soon as a process has a new alarm."""
        while not self.queue.new_alarms:
            paired = self.comparator is not None and self.comparator.enabled
            first = 0
            now = self.queue.due[0]
            if paired:  # then the two take their turns as one
                now = min(now, self.queue.due[1])
            limit = until
            for number in range(1 + paired, self.count):
                due = self.queue.due[number]
                if due < now:
                    limit = min(limit, now)
                    now = due
                    first = number
                elif due < limit:
                    limit = due + 1  # it has the higher number, so it loses a tie
            if now >= until:
                return
            end = min(until, now + self.burst)
            if first == 0 and paired and self.comparator is not None:
                if not self.comparator.run_as_one(now, min(limit, end), end):
                    self.comparator.step(now)
            else:
                board = self.boards[first]
                if board is not None:
                    board.step(min(limit, end))
