"""The operator's terminal, on the Supervisors' 8251s: 9600 bit/s, eight bits, no parity."""

from mcrsim.boards import ConsoleCable
from mcrsim.kernel import TICKS_PER_SECOND
from mcrsim.machine._mcr import Mcr

BAUD = 9600
CHARACTER_TICKS = 10 * TICKS_PER_SECOND // BAUD  # with its start and stop bits


class Console:
    """`now` is always the tick that the simulation has been run to."""

    def __init__(self, mcr: Mcr) -> None:
        self._boards = list(mcr.supervisors.boards.values())
        self._cable = ConsoleCable()
        self._free_at = 0
        for board in self._boards:
            board.cable = self._cable

    def type(self, byte: int, now: int) -> bool:
        """Every Supervisor hears it on this tick. False if the last one is still on the wire."""
        if now < self._free_at:
            return False
        self._free_at = now + CHARACTER_TICKS
        for board in self._boards:
            board.usart.receive(byte, now)
            board.poke(now)
        return True

    def take_output(self, now: int) -> bytes:
        """What the active Supervisor has sent since the last call, up to 4,096 characters."""
        for board in self._boards:
            board.drive_cable(now)
        return self._cable.take()
