"""The five signals that the switch carries for each line beside its data: CD, CTS, RTS, RxC, TxC.

The modem at the far end keeps CD on, supplies both clocks, and answers RTS with CTS at once. An
8273 raises RTS whenever it has a frame to send. So nothing here changes until a fault is imposed,
and only the faults are stored.
"""

from mcrsim.boards._serial import SerialLink

INWARDS, OUTWARDS = ("cd", "rxc"), ("rts", "cts", "txc")  # by the frames that need them


class ModemSignals:
    """A place is named as its site is: "cts2" for line 2's driver, "cts_spare" for the spare's."""

    def __init__(self) -> None:
        self.stuck: dict[str, bool] = {}  # by place; True is the active level
        self.disturbed: dict[str, SerialLink] = {}  # the places with noise, or a flip to come

    def disturb(self, place: str, flipped: bool, noisy: bool) -> None:
        self.disturbed.pop(place, None)
        if flipped or noisy:
            link = self.disturbed[place] = SerialLink()
            link.wire.flipped, link.noisy = int(flipped), noisy

    def is_flipped(self, place: str) -> bool:
        return place in self.disturbed and bool(self.disturbed[place].wire.flipped)

    def rts_at_modem(self, line: int, to_spare: bool) -> bool:
        return self._level(_places("rts", line, to_spare)[::-1], True)

    def cts_at_port(self, line: int, to_spare: bool) -> bool:
        return self._level(_places("cts", line, to_spare), self.rts_at_modem(line, to_spare))

    def cd_at_port(self, line: int, to_spare: bool) -> bool:
        return self._level(_places("cd", line, to_spare), True)

    def is_running(self, clock: str, line: int, to_spare: bool) -> bool:
        return not any(place in self.stuck for place in _places(clock, line, to_spare))

    def spoil(self, frame: bytes, signals: tuple[str, ...], line: int, to_spare: bool) -> bytes:
        """A glitch on any signal that a frame needs costs that frame, as one on its data does."""
        for signal in signals:
            for place in _places(signal, line, to_spare):
                if link := self.disturbed.get(place):
                    frame = link.carry(frame) or frame
                    self.disturb(place, False, link.noisy)
        return frame

    def _level(self, places: list[str], level: bool) -> bool:
        for place in places:
            level = self.stuck.get(place, level)
        return level


def _places(signal: str, line: int, to_spare: bool) -> list[str]:
    """From the cable inwards."""
    return [f"{signal}{line}"] + [f"{signal}_spare"] * to_spare
