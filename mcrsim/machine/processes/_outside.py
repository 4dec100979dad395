"""Lines whose far end is real, and the scoreboard that follows their frames.

Such a frame may hold anything, and may be sent twice. So the scoreboard books it under a label
that is shaped like a generated frame.
"""

from bisect import bisect_left, insort
from collections import OrderedDict, deque

from mcrsim.chips import NEVER
from mcrsim.kernel import LINES, Clock, EventQueue, Process, ticks
from mcrsim.machine.processes._line import ticks_on_wire
from mcrsim.machine.processes._switch import Switch
from mcrsim.machine.service import ANY, Failure, FrameMaker, Route, Scoreboard, Timeline, label
from mcrsim.scenario import Scenario, traffic_start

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
        """Of identical frames, the oldest that is not overdue, so that the lost ones stay lost."""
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


class OutsideLine:
    def __init__(
        self,
        line: int,
        scenario: Scenario,
        queue: EventQueue,
        switch: Switch,
        scoreboard: OutsideScoreboard,
    ) -> None:
        self.waiting_bytes = 0
        self.scoreboard = scoreboard
        self._line = line
        self._bit_rate = scenario.traffic.bit_rate
        self._queue = queue
        self._switch = switch
        self._waiting: deque[bytes] = deque()
        self._free_at = ticks(traffic_start(scenario))
        scoreboard.outgoing[line] = []

    def offer(self, wire: bytes, now: int) -> None:
        """Send a frame, with its FCS, as soon as those before it have gone."""
        self._waiting.append(wire)
        self.waiting_bytes += len(wire)
        self._free_at = max(self._free_at, now)
        self._queue.wake(LINES + self._line, self._free_at)

    def take_outgoing(self) -> list[bytes]:
        """The frames that have come out since the last call, damaged ones too."""
        wires, self.scoreboard.outgoing[self._line] = self.scoreboard.outgoing[self._line], []
        return wires

    def process(self, clock: Clock) -> Process:
        while True:
            yield clock.sleep(LINES + self._line, self._free_at if self._waiting else NEVER)
            wire = self._waiting.popleft()
            self.waiting_bytes -= len(wire)
            self._free_at = clock.tick + ticks_on_wire(wire, self._bit_rate)
            self.scoreboard.expect_from(self._line, wire, self._free_at)
            self._switch.carry_in(self._line, wire, clock.tick)
