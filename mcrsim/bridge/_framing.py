"""Octet-stuffed framing, from section 4 of RFC 1662. A frame runs from its address to its FCS."""

import re
from collections.abc import Iterator
from typing import Literal

from mcrsim.machine.service import with_fcs

SHORTEST = 4  # address, control and FCS
LONGEST = SHORTEST + 240  # what a port's firmware takes

Flaw = Literal["bad_fcs", "too_short", "too_long", "aborted"]

_FLAG, _ESCAPE = b"\x7e", b"\x7d"
_CONTROLS = bytes(range(0x20))  # the default Async-Control-Character-Map flags them all
_NEEDS_ESCAPE = re.compile(rb"[\x00-\x1f\x7d\x7e]")
_ESCAPED = re.compile(rb"\x7d(.)", re.DOTALL)
_MOST_HELD = 4 * LONGEST  # every octet escaped, and as much again of inserted control characters


def encode(frame: bytes) -> bytes:
    """Always with an opening flag, so that noise between frames spoils none."""
    stuffed = _NEEDS_ESCAPE.sub(lambda found: _ESCAPE + bytes([found[0][0] ^ 0x20]), frame)
    return _FLAG + stuffed + _FLAG


class FrameDecoder:
    def __init__(self) -> None:
        self._held: bytes | None = b""  # None while the rest of an endless frame goes by

    def feed(self, data: bytes) -> Iterator[bytes | Flaw]:
        """Each good frame that these bytes complete, and the flaw of each bad one."""
        for index, piece in enumerate(data.split(_FLAG)):
            if index:
                if self._held and (closed := _close(self._held)):
                    yield closed
                self._held = b""
            if self._held is not None:
                self._held += piece
                if len(self._held) > _MOST_HELD:
                    self._held = None
                    yield "too_long"

    def cut(self) -> Iterator[Flaw]:
        """The link has broken, so what comes next is no part of the frame under way."""
        held, self._held = self._held, b""
        if held:
            yield "aborted"


def _close(stuffed: bytes) -> bytes | Flaw | None:
    """The RFC removes bare control characters, unless the peers have agreed to send them so.

    Nothing is negotiated here. A frame that is good with them is taken to mean them.
    """
    as_sent = _unstuff(stuffed)
    stripped = stuffed.translate(None, _CONTROLS)
    if isinstance(as_sent, bytes) or stripped == stuffed:
        return as_sent
    if not stripped:
        return None
    without = _unstuff(stripped)
    return without if isinstance(without, bytes) else as_sent


def _unstuff(stuffed: bytes) -> bytes | Flaw:
    if (len(stuffed) - len(stuffed.rstrip(_ESCAPE))) % 2:
        return "aborted"
    frame = _ESCAPED.sub(lambda found: bytes([found[1][0] ^ 0x20]), stuffed)
    if len(frame) < SHORTEST:
        return "too_short"
    if len(frame) > LONGEST:
        return "too_long"
    return frame if with_fcs(frame[:-2]) == frame else "bad_fcs"
