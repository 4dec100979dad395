"""The digital switch, which can give any one line to the spare port."""

from collections.abc import Iterator, Sequence

from mcrsim.boards._kind import BoardKind, BoardSpec
from mcrsim.boards._line import Serial, SerialWire, serial_sites
from mcrsim.boards._sites import SERIAL, SIGNAL, Damage, Lines, Site, Target, has
from mcrsim.chips import Wires

INWARDS, OUTWARDS = ("cd", "rxc"), ("rts", "cts", "txc")  # by the frames that need them

_MOST_LINES_OF_THE_NARROW = 4


class SwitchBoard:
    def __init__(self, lines: int) -> None:
        """With no lines, it stands for the plain cables of a machine that has no switch."""
        self.latch = 0  # bit n takes line n + 1 from its own port
        self.latch_outputs = Wires()
        self.dead = False
        self.signals = ModemSignals()
        ends = [*range(1, lines + 1), "_spare"] if lines else []
        self.links = {f"{way}{end}": SerialWire() for way in ("rxd", "txd") for end in ends}

    def path(self, way: str, line: int, to_spare: bool) -> list[SerialWire]:
        """The links that "rxd" or "txd" passes through, from the cable inwards."""
        return [self.links[place] for place in _places(way, line, to_spare) if self.links]


class ModemSignals:
    """The five signals that the switch carries beside a line's data: CD, CTS, RTS, RxC and TxC.

    The modem at the far end keeps CD on, supplies both clocks, and answers RTS with CTS at once. An
    8273 raises RTS whenever it has a frame to send. So nothing here changes until a fault is
    imposed, and only the faults are stored. A place is named as its site is: "cts2" is on line 2's
    driver, and "cts_spare" on the spare's.
    """

    def __init__(self) -> None:
        self.stuck: dict[str, bool] = {}  # by place; True is the active level
        self.disturbed: dict[str, SerialWire] = {}  # the places with noise, or a flip to come

    def disturb(self, place: str, flipped: bool, noisy: bool) -> None:
        self.disturbed.pop(place, None)
        if flipped or noisy:
            link = self.disturbed[place] = SerialWire()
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
    """The places that a signal passes through, from the cable inwards."""
    return [f"{signal}{line}"] + [f"{signal}_spare"] * to_spare


class _Latch(Lines):
    """A flipped latch stays wrong until it is written again. A dead switch passes no line."""

    def set_dead(self, wires: Wires, dead: bool) -> None:
        self.board.dead = dead

    def flip(self, fault: Damage) -> None:
        self.board.latch ^= 1 << fault.bit

    def holds(self, fault: Damage) -> int:
        return int(self.board.latch)


class _Data(Serial):
    def find_link(self) -> SerialWire:
        link: SerialWire = self.board.links[self.site.part]
        return link


class _ModemSignal(Target):
    """A dead one is never asserted. A flip waits for the next frame that needs the signal."""

    def impose(self, faults: Sequence[Damage]) -> None:
        signals, place = self.board.signals, self.site.part
        signals.stuck.pop(place, None)
        if any(fault.kind not in ("flip", "noise") for fault in faults):
            signals.stuck[place] = has(faults, "stuck-at-1")
        flipped = signals.is_flipped(place) and has(faults, "flip")
        signals.disturb(place, flipped, has(faults, "noise"))

    def flip(self, fault: Damage) -> None:
        link = self.board.signals.disturbed.get(self.site.part)
        self.board.signals.disturb(self.site.part, True, link is not None and link.noisy)

    def holds(self, fault: Damage) -> int:
        return int(self.board.signals.is_flipped(self.site.part))


def _sites(spec: BoardSpec) -> Iterator[Site]:
    meaning = "bit n gives line n + 1 to the spare"
    yield Site("latch", meaning, spec.lines, SIGNAL, target=_Latch, at="latch_outputs")
    for line in range(1, spec.lines + 1):
        yield from _seven_signals(str(line), f"the drivers of line {line}")
    yield from _seven_signals("_spare", "the buffers that lead to the spare")


def _seven_signals(suffix: str, what: str) -> Iterator[Site]:
    yield from serial_sites(what, suffix, _Data)
    for signal in ("RxC", "TxC", "CD", "CTS", "RTS"):
        meaning = f"{what}: {signal}" + ("" if signal.endswith("xC") else "; 1 is active")
        yield Site(f"{signal.lower()}{suffix}", meaning, 1, SERIAL, target=_ModemSignal)


def _is_wide(spec: BoardSpec) -> bool:
    return spec.lines > _MOST_LINES_OF_THE_NARROW


SWITCH = BoardKind(
    "switch",
    build=lambda spec, rack: SwitchBoard(spec.lines),
    allows_early_endings=True,
    more_sites=_sites,
    parts=lambda spec: ("switch", "wide_switch") if _is_wide(spec) else ("switch",),
    printed_rate=lambda spec, ceramic: 23.9005 if _is_wide(spec) else 16.3077,
)
