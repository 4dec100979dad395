"""The digital switch between the lines and the ports. In the simplex machine it is just cables."""

from mcrsim.boards import INWARDS, OUTWARDS, Backplane, ModemSignals, SerialLink, pass_along
from mcrsim.chips import Wires
from mcrsim.kernel import SWITCH, Clock, Process
from mcrsim.machine.processes._port import CD, CTS, Port
from mcrsim.machine.service import Scoreboard, Timeline


class Switch:
    def __init__(
        self,
        ports: list[Port],
        lines: int,
        backplane: Backplane,
        scoreboard: Scoreboard,
        timeline: Timeline,
    ) -> None:
        self.latch = 0  # bit n takes line n + 1 from its own port
        self.latch_outputs = Wires()
        self.dead = False
        self.spare_line: int | None = None
        self.links: dict[str, SerialLink] = {}  # by site
        self.signals = ModemSignals()
        self._lines = range(1, lines + 1)
        self._ports = ports
        self._port_on: dict[int, Port] = {}
        self._backplane = backplane
        self._scoreboard = scoreboard
        self._timeline = timeline
        # From the cable inwards: by direction, line, and whether the spare has it
        self._paths = {
            (way, line, to_spare): [
                self.links.setdefault(site, SerialLink())
                for site in [f"line{line}.{way}", f"switch.{way}{line}"]
                + [f"switch.{way}_spare"] * to_spare
            ]
            for way in ("rxd", "txd")
            for line in self._lines
            for to_spare in (False, True)
        }

    def carry_in(self, line: int, wire: bytes, now: int) -> None:
        to_spare = line == self.spare_line
        if self.signals.disturbed:
            wire = self.signals.spoil(wire, INWARDS, line, to_spare)
        arriving = pass_along(self._paths["rxd", line, to_spare], wire)
        if arriving and line in self._port_on:
            self._port_on[line].receive(arriving, now)

    def carry_out(self, port: Port, wire: bytes, now: int) -> None:
        if port.line is None:
            return
        to_spare = port.line == self.spare_line
        if self.signals.disturbed:
            wire = self.signals.spoil(wire, OUTWARDS, port.line, to_spare)
        if self.signals.stuck and not self.signals.rts_at_modem(port.line, to_spare):
            return
        if leaving := pass_along(reversed(self._paths["txd", port.line, to_spare]), wire):
            self._scoreboard.hear(port.line, leaving, now)

    def process(self, clock: Clock) -> Process:
        while True:
            yield clock.sleep(SWITCH)
            if self._backplane.switch_command >= 0:
                self.latch = 1 << self._backplane.switch_command >> 1
                self._backplane.switch_command = -1
            self._connect(clock.tick)

    def _connect(self, now: int) -> None:
        selected = self.latch_outputs.carry(self.latch)
        taken = [line for line in self._lines if selected >> (line - 1) & 1]
        self._port_on = {line: self._ports[line - 1] for line in self._lines if line not in taken}
        if taken:
            self._port_on[taken[0]] = self._ports[-1]
        if self.dead:
            self._port_on, taken = {}, []
        line_of = {port.name: line for line, port in self._port_on.items()}
        for port in self._ports:
            line = line_of.get(port.name)
            port.connect(line, *self._modem_levels(line, line in taken), now)

        was, self.spare_line = self.spare_line, taken[0] if taken else None
        if was not in (None, self.spare_line):
            self._timeline.add(now, "switch-over", f"the spare gives up line {was}")
        if self.spare_line not in (None, was):
            self._timeline.add(now, "switch-over", f"the spare takes line {self.spare_line}")

    def _modem_levels(self, line: int | None, to_spare: bool) -> tuple[int, int]:
        """Which of CTS and CD are on at a port, and which of their two directions has no clock."""
        signals = self.signals
        if line is None:
            return 0, 0
        if not signals.stuck:
            return CTS | CD, 0
        cts, cd = signals.cts_at_port(line, to_spare), signals.cd_at_port(line, to_spare)
        txc, rxc = (signals.is_running(clock, line, to_spare) for clock in ("txc", "rxc"))
        return CTS * cts | CD * cd, CTS * (not txc) | CD * (not rxc)
