"""Turns what happens in the machine into SimPy events, for users' processes to wait for."""

from dataclasses import dataclass

import simpy

from mcrsim.kernel import NEWS, Clock, seconds
from mcrsim.machine._mcr import Mcr
from mcrsim.machine.service import Happening, parse_frame

KINDS = ("mismatch", "lamp", "switch-over", "frame")


@dataclass(frozen=True)
class MachineEvent:
    """The value of an event that `Machine.wait_for` or `Machine.send` returned."""

    kind: str
    time_s: float
    board: str | None = None  # whose lamp lit, or which took over
    line: int | None = None  # that the spare took, or on which the frame came out
    source: int | None = None  # the line by which the frame went in
    data: bytes | None = None  # the frame's bytes after its header


class News:
    def __init__(self, mcr: Mcr, clock: Clock) -> None:
        self._clock = clock
        # By a kind, or by the very frame that is awaited
        self._waiting: dict[str | bytes, simpy.Event] = {}
        mcr.timeline.listener = self._hear
        mcr.scheduler.runs_ahead = False  # a process may answer any event with a fault

    def next(self, subject: str | bytes) -> simpy.Event:
        """All who wait share one event, so waits that are given up leave nothing behind."""
        if subject not in self._waiting:
            self._waiting[subject] = self._clock.event()
        return self._waiting[subject]

    def _hear(self, happening: Happening) -> None:
        """Queues the news, so that a process can wait again between two events of one tick."""
        delivery = self._clock.event()
        delivery._ok, delivery._value = True, happening
        delivery.callbacks.append(self._deliver)
        self._clock.schedule(delivery, NEWS)

    def _deliver(self, delivery: simpy.Event) -> None:
        assert isinstance(delivery.value, Happening)
        kind, board, line, wire = delivery.value
        source, data = parse_frame(wire) if wire else (None, None)
        value = MachineEvent(kind, seconds(int(self._clock.now)), board, line, source, data)
        for subject in kind, wire:
            if event := self._waiting.pop(subject, None):
                event.succeed(value)
