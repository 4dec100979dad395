"""An External Port, as its serial cable sees it."""

from typing import TYPE_CHECKING

from mcrsim.boards import PortBoard, SerialLink
from mcrsim.chips import Wires
from mcrsim.kernel import PORTS, Clock, Process

if TYPE_CHECKING:
    from mcrsim.machine.processes._switch import Switch

CTS, CD = 1, 2


class Port:
    def __init__(self, name: str, board: PortBoard) -> None:
        self.name = name
        self.board = board
        self.line: int | None = None
        self.rxd = SerialLink()
        self.txd = SerialLink()
        self.modem = Wires()

    def connect(self, line: int | None, levels: int, unclocked: int, now: int) -> None:
        """Join the port to a line, or to none. A frame under way is lost with its carrier.

        `levels` and `unclocked` are sets of CTS and CD. The 8273 has no clock pins here, so a
        transmitter without TxC is stopped by CTS, and a receiver without RxC by CD.
        """
        if line != self.line:
            self._set_modem(0, unclocked, now)
        self.line = line
        self._set_modem(levels, unclocked, now)
        self.board.poke(now)

    def _set_modem(self, levels: int, unclocked: int, now: int) -> None:
        levels = self.modem.carry(levels) & ~unclocked
        self.board.hdlc.set_modem(bool(levels & CTS), bool(levels & CD), now)

    def receive(self, wire: bytes, now: int) -> None:
        """A frame, with its FCS, starts to arrive."""
        arriving = self.rxd.carry(wire)
        if arriving and not self.board.clock_dead:
            self.board.hdlc.receive(arriving, now)
            self.board.poke(now)

    def process(self, clock: Clock, switch: "Switch") -> Process:
        while True:
            yield clock.sleep(PORTS + self.board.slot)
            hdlc = self.board.hdlc
            if hdlc.frame_sent:
                leaving = self.txd.carry(hdlc.take_frame())
                if leaving and not hdlc.dead:
                    switch.carry_out(self, leaving, clock.tick)
