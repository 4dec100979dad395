"""What stands between a link and the machine: framing for a line, and a keyboard for the console.

Both keep a bounded queue. When it is full, a link with flow control is left unread, which holds
its peer back. Any other loses what it sends, as nothing could stop it.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterator

from mcrsim.bridge._framing import FrameDecoder, encode
from mcrsim.bridge._link import SerialLink
from mcrsim.bridge._result import ConsoleCounts, LineCounts
from mcrsim.kernel import ticks
from mcrsim.machine import Console
from mcrsim.machine.processes import OutsideLine

MOST_WAITING = 64 * 1024  # bytes of frames
MOST_KEYS = 4096
_POWERED_UP = ticks(0.1)  # keys wait until the firmware has programmed its 8251


class LineEnd:
    def __init__(
        self, number: int, line: OutsideLine, link: SerialLink, tell: Callable[[str], None]
    ) -> None:
        self.link = link
        self._number, self._line, self._tell = number, line, tell
        self._decoder = FrameDecoder()
        self._counts: Counter[str] = Counter()

    def take_in(self, now: int) -> Iterator[bytes]:
        """Offer the line the frames that have arrived, and yield each."""
        if self.link.holds_back and self._line.waiting_bytes >= MOST_WAITING:
            return
        data = self.link.receive()
        for frame in self._decoder.cut() if data is None else self._decoder.feed(data):
            if isinstance(frame, str):
                self._counts[frame] += 1
            elif self._line.waiting_bytes >= MOST_WAITING and not self.link.holds_back:
                self._counts["dropped_in"] += 1
                if self._counts["dropped_in"] == 1:
                    self._tell(f"{self.link.name} sends faster than the line; frames are dropped")
            else:
                self._counts["frames_in"] += 1
                self._counts["unroutable"] += not self._line.scoreboard.destination(frame)
                self._line.offer(frame, now)
                yield frame

    def give_out(self, frames: list[bytes]) -> None:
        for frame in frames:
            self.link.send(encode(frame))

    def counts(self) -> LineCounts:
        link = self.link
        return LineCounts(
            self._number,
            link.name,
            link.connected,
            link.disconnections,
            link.sent,
            link.dropped,
            **self._counts,
        )


class ConsoleEnd:
    def __init__(self, console: Console, link: SerialLink, tell: Callable[[str], None]) -> None:
        self.link = link
        self.keys: deque[int] = deque()
        self._console, self._tell = console, tell
        self._typed = self._dropped = 0

    def take_in(self, now: int) -> int | None:
        """Type the next key if the wire is free, and return it."""
        room = MOST_KEYS - len(self.keys)
        if room > 0 or not self.link.holds_back:
            data = self.link.receive() or b""
            kept = data if self.link.holds_back else data[:room]
            self.keys += kept
            if len(kept) < len(data) and not self._dropped:
                self._tell(f"{self.link.name} sends faster than the console; keys are dropped")
            self._dropped += len(data) - len(kept)
        if self.keys and now >= _POWERED_UP and self._console.type(self.keys[0], now):
            self._typed += 1
            return self.keys.popleft()
        return None

    def give_out(self, text: bytes) -> None:
        for byte in text:  # one message each, so that the link counts bytes
            self.link.send(bytes([byte]))

    def counts(self) -> ConsoleCounts:
        link = self.link
        state = link.name, link.connected, link.disconnections, link.sent, link.dropped
        return ConsoleCounts(*state, self._typed, self._dropped)
