"""Octet-stuffed framing, from section 4 of RFC 1662. A frame runs from its address to its FCS."""

import re
from collections.abc import Iterator
from typing import Literal

from mcrsim.machine.service import with_fcs

SHORTEST = 4  # address, control and FCS
LONGEST = SHORTEST + 240  # the longest frame that a port's firmware accepts

FrameDefect = Literal["bad_fcs", "too_short", "too_long", "aborted"]

_FLAG, _ESCAPE = b"\x7e", b"\x7d"
_CONTROLS = bytes(range(0x20))  # the default Async-Control-Character-Map escapes all of these
_NEEDS_ESCAPE = re.compile(rb"[\x00-\x1f\x7d\x7e]")
_ESCAPED = re.compile(rb"\x7d(.)", re.DOTALL)
# Room for a frame with every octet escaped, and for as many inserted control characters again
_LONGEST_PARTIAL = 4 * LONGEST


def encode(frame: bytes) -> bytes:
    """Every frame gets its own opening flag, so that noise between frames cannot corrupt it."""
    stuffed = _NEEDS_ESCAPE.sub(lambda found: _ESCAPE + bytes([found[0][0] ^ 0x20]), frame)
    return _FLAG + stuffed + _FLAG


class FrameDecoder:
    def __init__(self) -> None:
        self._partial: bytes | None = b""  # None while the rest of an overlong frame is skipped

    def feed(self, data: bytes) -> Iterator[bytes | FrameDefect]:
        """Yield each good frame that these bytes complete, and the defect of each bad one."""
        for index, piece in enumerate(data.split(_FLAG)):
            if index:
                if self._partial and (decoded := _decode(self._partial)):
                    yield decoded
                self._partial = b""
            if self._partial is not None:
                self._partial += piece
                if len(self._partial) > _LONGEST_PARTIAL:
                    self._partial = None
                    yield "too_long"

    def abort(self) -> Iterator[FrameDefect]:
        """Discard the partial frame, because the link has broken."""
        partial, self._partial = self._partial, b""
        if partial:
            yield "aborted"


def _decode(stuffed: bytes) -> bytes | FrameDefect | None:
    """Decode the bytes between two flags. Returns None if they are all control characters.

    The RFC has a receiver remove unescaped control characters, unless the peers have negotiated to
    send them unescaped. The bridge negotiates nothing, so it keeps them if the frame is good with
    them, and removes them otherwise.
    """
    as_sent = _unstuff(stuffed)
    stripped = stuffed.translate(None, _CONTROLS)
    if isinstance(as_sent, bytes) or stripped == stuffed:
        return as_sent
    if not stripped:
        return None
    without = _unstuff(stripped)
    return without if isinstance(without, bytes) else as_sent


def _unstuff(stuffed: bytes) -> bytes | FrameDefect:
    if (len(stuffed) - len(stuffed.rstrip(_ESCAPE))) % 2:
        return "aborted"
    frame = _ESCAPED.sub(lambda found: bytes([found[1][0] ^ 0x20]), stuffed)
    if len(frame) < SHORTEST:
        return "too_short"
    if len(frame) > LONGEST:
        return "too_long"
    return frame if with_fcs(frame[:-2]) == frame else "bad_fcs"
