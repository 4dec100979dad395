"""What happened in a run, and when."""

from dataclasses import dataclass

from mcrsim.kernel import seconds
from mcrsim.machine.service._result import Event
from mcrsim.scenario import Hazard

MOST_EVENTS = 2000  # a wild Supervisor can flash the panel 100,000 times a second


@dataclass
class Timeline:
    events: tuple[Event, ...] = ()
    hazards: tuple[Hazard, ...] = ()

    def add_hazard(self, tick: int, hazard: Hazard, text: str) -> None:
        """Only the first of each kind is told."""
        if hazard not in self.hazards:
            self.hazards += (hazard,)
            self.add(tick, "hazard", text)

    def add(self, tick: int, kind: str, text: str) -> None:
        if len(self.events) == MOST_EVENTS:
            kind, text = "limit", f"the timeline stops here, at its limit of {MOST_EVENTS} events"
        if len(self.events) <= MOST_EVENTS:
            self.events += (Event(seconds(tick), kind, text),)
