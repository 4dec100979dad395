"""A scoreboard with the test in place of the machine."""

from mcrsim.kernel._time import ticks
from mcrsim.machine.service._frames import FrameMaker, with_fcs
from mcrsim.machine.service._scoreboard import Scoreboard
from mcrsim.machine.service._service import ServiceRule, line_service
from mcrsim.machine.service._timeline import Timeline

TIMEOUT, PAUSE_THRESHOLD, GAP = ticks(0.4), ticks(0.1), ticks(0.02)
LINES = (1, 2, 3, 4)


def never(source, line, number):
    return False


class Books:
    def __init__(self, size=16, lines=4):
        self.maker = FrameMaker(0, lines, size, size)
        self.timeline = Timeline()
        self.scoreboard = Scoreboard(self.maker, TIMEOUT, PAUSE_THRESHOLD, self.timeline)
        self.now = self.number = 0

    def send(self, source=1):
        wire = with_fcs(self.maker.make(source, self.number)[0])
        self.scoreboard.expect(wire, self.now)
        return wire

    def carry(self, seconds, drops=never, spoils=never, doubles=never):
        """Every line sends a frame each 20 ms, and all but those dropped come out at once."""
        for _ in range(ticks(seconds) // GAP):
            self.now += GAP
            for source in LINES[: self.maker.lines]:
                wire = self.send(source)
                line, frame = wire[2], (source, wire[2], self.number)
                if spoils(*frame):
                    self.scoreboard.hear(
                        line, with_fcs(wire[:-3] + bytes([wire[-3] ^ 1])), self.now
                    )
                    if doubles(*frame):
                        self.scoreboard.hear(line, wire, self.now)
                elif not drops(*frame):
                    self.scoreboard.hear(line, wire, self.now)
                if doubles(*frame):
                    self.scoreboard.hear(line, wire, self.now)
            self.number += 1
        return self

    def count(self, later=0):
        return self.scoreboard.count(self.now + later)

    def service(self, threshold=0.05, lasts=True, since=0, test_period=2):
        rule = ServiceRule(threshold, ticks(test_period))
        return tuple(line_service(self.scoreboard, rule, ticks(since), self.now, lasts))[:2]
