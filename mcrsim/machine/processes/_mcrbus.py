"""The MCRBUS's handshake between two ports. The compiled boards move the bytes themselves."""

from mcrsim.boards import Backplane, PortBoard
from mcrsim.kernel import Clock, Process

_HOLD, _HLDA = 1, 2


class Mcrbus:
    def __init__(self, backplane: Backplane, boards: list[PortBoard]) -> None:
        self._backplane = backplane
        self._slots = {board.slot: board for board in boards}
        self._source: PortBoard | None = None
        self._destination: PortBoard | None = None

    def process(self, clock: Clock) -> Process:
        bus = self._backplane
        while True:
            yield clock.sleep(bus.own_process)
            source = self._slots.get(bus.source())
            if source is not None and not bus.is_offering(source.slot):
                source = None
            hold = bus.handshake.carry(_HOLD * (source is not None)) & _HOLD
            destination = self._slots.get(bus.destination()) if hold else None

            if source is not self._source or destination is not self._destination:
                self._release(clock.tick)
                self._source, self._destination = source, destination
                if destination is not None:
                    destination.set_hold(True, clock.tick)

            bus.hold = bool(hold)
            # No port has slot 0, so for that destination there is no HLDA to wait for.
            hlda = destination.held if destination else bus.hold and not bus.destination()
            bus.hlda = bool(bus.handshake.carry(_HLDA * hlda) & _HLDA)
            if source is not None and source.sending != bus.hlda:
                source.sending, source.destination = bus.hlda, destination
                source.poke(clock.tick)

    def _release(self, now: int) -> None:
        if self._source is not None:
            self._source.sending, self._source.destination = False, None
        if self._destination is not None:
            self._destination.set_hold(False, now)
