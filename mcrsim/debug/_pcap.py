"""The frames at the far ends of the lines, as a pcapng file with an interface for each line."""

from heapq import heappop, heappush
from struct import pack
from typing import BinaryIO, NamedTuple

from mcrsim import __version__
from mcrsim.debug._rerun import listen
from mcrsim.kernel import nanoseconds
from mcrsim.machine.service import Scoreboard, with_fcs

_SECTION, _INTERFACE, _PACKET = 0x0A0D0D0A, 1, 6
_BYTE_ORDER = 0x1A2B3C4D
_SDLC = 268  # the link type: address, control and information, with no flags and no FCS
_COMMENT, _APPLICATION, _NAME, _RESOLUTION, _FLAGS = 1, 4, 2, 9, 2  # options, by their block
_INBOUND, _OUTBOUND, _CRC_ERROR = 1, 2, 1 << 24
_NANOSECONDS = b"\x09"


class _Frame(NamedTuple):
    ends_at: int
    direction: int
    line: int
    wire: bytes
    comment: str = ""


class Pcap:
    """Listens to the scoreboard, which stands at the far ends."""

    def __init__(self, file: BinaryIO, scoreboard: Scoreboard, lines: int) -> None:
        self._file = file
        self._scoreboard = scoreboard
        self._corrupted = scoreboard.tally.corrupted
        self._pending: list[_Frame] = []  # a frame is announced before it ends
        application = _option(_APPLICATION, f"mcrsim {__version__}".encode())
        self._write_block(_SECTION, pack("<IHHq", _BYTE_ORDER, 1, 0, -1), application)
        for line in range(1, lines + 1):
            options = _option(_NAME, b"line%d" % line) + _option(_RESOLUTION, _NANOSECONDS)
            self._write_block(_INTERFACE, pack("<HHI", _SDLC, 0, 0), options)
        listen(scoreboard, "expect", self._goes_in)
        listen(scoreboard, "hear", self._comes_out)

    def write(self, before: int) -> None:
        while self._pending and self._pending[0].ends_at < before:
            self._write_frame(heappop(self._pending))

    def _goes_in(self, wire: bytes, ends_at: int) -> None:
        heappush(self._pending, _Frame(ends_at, _INBOUND, wire[0], wire))

    def _comes_out(self, line: int, wire: bytes, now: int) -> None:
        before, self._corrupted = self._corrupted, self._scoreboard.tally.corrupted
        comment = "wrong data or line, with a good FCS" * (self._corrupted > before)
        heappush(self._pending, _Frame(now, _OUTBOUND, line, wire, comment))

    def _write_frame(self, frame: _Frame) -> None:
        data = frame.wire[:-2]
        flags = frame.direction | _CRC_ERROR * (with_fcs(data) != frame.wire)
        options = _option(_FLAGS, pack("<I", flags))
        if frame.comment:
            options += _option(_COMMENT, frame.comment.encode())
        high, low = divmod(nanoseconds(frame.ends_at), 1 << 32)
        header = pack("<5I", frame.line - 1, high, low, len(data), len(data))
        self._write_block(_PACKET, header + _padded(data), options)

    def _write_block(self, kind: int, fields: bytes, options: bytes) -> None:
        body = fields + options + _option(0, b"")
        length = pack("<I", len(body) + 12)
        self._file.write(pack("<I", kind) + length + body + length)


def _option(code: int, value: bytes) -> bytes:
    return pack("<HH", code, len(value)) + _padded(value)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)
