"""One direction of a serial line, at a place where it can be broken."""

from collections.abc import Iterable
from hashlib import shake_128

from mcrsim.chips import Wires

_BURST_BYTES = 4


class SerialLink:
    def __init__(self) -> None:
        self.wire = Wires()
        self.noisy = False

    def carry(self, frame: bytes) -> bytes | None:
        """None if the line is held at one level. Damage leaves the flags as they are."""
        flipped = self.wire.flipped
        self.wire.flipped = 0
        if self.wire.carry(0) == self.wire.carry(1):
            return None
        if not (flipped or self.noisy):
            return frame
        # The frame seeds its own damage, so there is no generator to keep.
        start, *burst = shake_128(frame).digest(1 + _BURST_BYTES)
        damaged = bytearray(frame)
        for offset, errors in enumerate(burst if self.noisy else [1 << burst[0] % 8]):
            damaged[(start + offset) % len(frame)] ^= errors
        return bytes(damaged)


def pass_along(links: Iterable[SerialLink], frame: bytes) -> bytes | None:
    for link in links:
        passed = link.carry(frame)
        if passed is None:
            return None
        frame = passed
    return frame
