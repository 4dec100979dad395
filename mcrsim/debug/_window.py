"""Which stretches of a run have their bus cycles recorded."""

from collections.abc import Iterable
from dataclasses import dataclass

from mcrsim._errors import InputError
from mcrsim.files import parse_time_option
from mcrsim.kernel import seconds, ticks
from mcrsim.scenario import LONGEST_RUN

LEAD = 32  # ticks by which a tap is put on early; longer than any instruction
MOST_SECONDS = 2  # of bus cycles in a file


@dataclass(frozen=True)
class Window:
    margin: int = ticks(100e-6)  # on each side of every event
    span: range | None = None  # or else this one stretch

    def check(self, end: int) -> None:
        """Raises InputError."""
        if self.span and self.span.start >= end:
            raise InputError(
                f"--window: starts at {seconds(self.span.start):g} s, "
                f"but the run ends at {seconds(end):g} s"
            )

    def spans(self, events: Iterable[int], end: int) -> list[range]:
        """In order, and far enough apart for the tap to be started again."""
        if self.span:
            return [range(self.span.start, min(self.span.stop, end))]
        spans: list[range] = []
        for tick in sorted(events):
            start = max(tick - self.margin, 0)
            if spans and start <= spans[-1].stop + LEAD:
                start = spans.pop().start
            spans.append(range(start, min(tick + self.margin, end)))
        return spans


def within_limit(spans: Iterable[range]) -> list[range]:
    kept, room = [], ticks(MOST_SECONDS)
    for span in spans:
        kept.append(span[:room])
        room -= len(kept[-1])
    return list(filter(None, kept))


def parse_window(text: str) -> Window:
    """TIME, or FROM..TO. Raises InputError."""
    times = [_tick(part) for part in text.split("..", 1)]
    if len(times) == 1:
        window, length = Window(margin=times[0]), 2 * times[0]
    else:
        window, length = Window(span=range(*times)), times[1] - times[0]
    if length <= 0:
        raise InputError(f"--window: {text!r:.80} is empty")
    if length > ticks(MOST_SECONDS):
        raise InputError(f"--window: {text!r:.80} is longer than the limit of {MOST_SECONDS} s")
    return window


def _tick(text: str) -> int:
    time_s = parse_time_option(text, "--window")
    if not 0 <= time_s <= LONGEST_RUN:
        raise InputError(f"--window: {text!r:.80} is not between 0 and {LONGEST_RUN:g} s")
    return ticks(time_s)
