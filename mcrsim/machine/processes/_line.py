"""The far end of a serial line, as a sender of frames."""

from mcrsim.chips import NEVER
from mcrsim.kernel import LINES, TICKS_PER_SECOND, Clock, Process, ticks
from mcrsim.machine.processes._switch import Switch
from mcrsim.machine.service import FrameMaker, Scoreboard, bits_on_wire, with_fcs
from mcrsim.scenario import Scenario, traffic_start


def ticks_on_wire(wire: bytes, bit_rate: int) -> int:
    return -(-bits_on_wire(wire) * TICKS_PER_SECOND // bit_rate)


class Line:
    def __init__(
        self,
        line: int,
        scenario: Scenario,
        maker: FrameMaker,
        switch: Switch,
        scoreboard: Scoreboard,
    ) -> None:
        traffic = scenario.traffic
        self._line = line
        self._bit_rate = traffic.bit_rate
        self._load = traffic.load
        self._maker = maker
        self._switch = switch
        self._scoreboard = scoreboard
        self._number = 0
        self._next_at = ticks(traffic_start(scenario)) if traffic.load else NEVER

    def process(self, clock: Clock) -> Process:
        """Send whether or not anything listens: there is no flow control and no retry."""
        while True:
            yield clock.sleep(LINES + self._line, self._next_at)
            frame, gap = self._maker.make(self._line, self._number)
            wire = with_fcs(frame)
            length = ticks_on_wire(wire, self._bit_rate)
            self._scoreboard.expect(wire, clock.tick + length)
            self._switch.carry_in(self._line, wire, clock.tick)
            self._number += 1
            idle = length * gap * (1 - self._load) / self._load
            self._next_at = int(min(clock.tick + length + idle, NEVER))
