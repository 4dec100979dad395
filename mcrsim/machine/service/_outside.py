"""The scoreboard of a machine that has a real device at the far end of some line.

Such a device's frame may hold anything, and may be sent twice. So the scoreboard books it under a
label that is shaped like a generated frame.
"""

from bisect import bisect_left, insort
from collections import OrderedDict

from mcrsim.machine.service._frames import FrameMaker, label
from mcrsim.machine.service._scoreboard import ANY, Failure, Route, Scoreboard
from mcrsim.machine.service._timeline import Timeline

_REMEMBERED = 4096  # delivered frames, to tell a duplicate from a corrupted one


class OutsideScoreboard(Scoreboard):
    def __init__(
        self, maker: FrameMaker, timeout: int, pause_threshold: int, timeline: Timeline
    ) -> None:
        super().__init__(maker, timeout, pause_threshold, timeline)
        self.outgoing: dict[int, list[bytes]] = {}  # for each outside line, until it is taken
        self._labels: dict[bytes, list[tuple[int, bytes]]] = {}  # by frame, in order of arrival
        self._delivered: OrderedDict[bytes, None] = OrderedDict()
        self._booked = 0

    def destination(self, wire: bytes) -> int | None:
        """None if the frame names no line of this machine, which should then discard it."""
        information = wire[2:-2]
        return information[0] if information and information[0] in self.lines else None

    def expect_from(self, source: int, wire: bytes, at: int) -> None:
        if line := self.destination(wire):
            self._booked += 1
            booked_as = label(source, line, self._booked)
            self.expect(booked_as, at)
            insort(self._labels.setdefault(wire, []), (at, booked_as))
            if self._booked % _REMEMBERED == 0:
                self._forget_the_written_off()

    def _forget_the_written_off(self) -> None:
        self._labels = {
            wire: awaited
            for wire, copies in self._labels.items()
            if (awaited := [copy for copy in copies if copy[1] in self.awaited])
        }

    def hear(self, line: int, wire: bytes, now: int) -> None:
        if line in self.outgoing:
            self.outgoing[line].append(wire)
        if self.destination(wire) != line or wire in self.awaited:
            super().hear(line, wire, now)
        elif booked_as := self._take_label(wire, now):
            super().hear(line, booked_as, now)
            self._delivered[wire] = None
            self._delivered.move_to_end(wire)
            if len(self._delivered) > _REMEMBERED:
                self._delivered.popitem(last=False)
        elif wire in self._delivered:
            self._duplicate(ANY, line, now)
        else:
            super().hear(line, wire, now)

    def _take_label(self, wire: bytes, now: int) -> bytes | None:
        """Of identical frames it takes the oldest that is not overdue, so lost ones stay lost."""
        copies = self._labels.get(wire)
        if not copies:
            return None
        timely = bisect_left(copies, (now - self.timeout,))
        _, booked_as = copies.pop(min(timely, len(copies) - 1))
        return booked_as if booked_as in self.awaited else None

    def telling_losses(self, now: int, steady_since: int) -> list[Failure]:
        """A device may fall silent at any time, and its old losses say nothing of its line now."""

        def tells(route: Route, sent_at: int) -> bool:
            last = self.progress[route]
            # It may have come out after all, and been taken for an identical one that was lost.
            doubtful = last.sent_at < sent_at <= last.heard_at
            return sent_at > steady_since + self._pause_threshold and not doubtful

        return [loss for loss in self._lost(now) if loss[0][0] not in self.outgoing or tells(*loss)]
