"""What happened in a run, and when."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from mcrsim.kernel import seconds
from mcrsim.machine.service._result import Event
from mcrsim.scenario import Hazard

MOST_EVENTS = 2000  # a wild Supervisor can flash the panel 100,000 times a second


class Happening(NamedTuple):
    """Something that a user's process can wait for."""

    kind: str
    board: str | None = None
    line: int | None = None
    wire: bytes = b""


@dataclass
class Timeline:
    events: tuple[Event, ...] = ()
    hazards: tuple[Hazard, ...] = ()
    listener: Callable[[Happening], None] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Timeline, (self.events, self.hazards)  # a snapshot leaves the listener behind

    def announce(self, happening: Happening) -> None:
        if self.listener:
            self.listener(happening)

    def add_hazard(self, tick: int, hazard: Hazard, text: str) -> None:
        """Only the first hazard of each kind goes into the timeline."""
        if hazard not in self.hazards:
            self.hazards += (hazard,)
            self.add(tick, "hazard", text)

    def add(self, tick: int, kind: str, text: str) -> None:
        if len(self.events) == MOST_EVENTS:
            kind, text = "limit", f"the timeline stops here, at its limit of {MOST_EVENTS} events"
        if len(self.events) <= MOST_EVENTS:
            self.events += (Event(seconds(tick), kind, text),)
