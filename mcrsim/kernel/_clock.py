"""SimPy, with the compiled boards running in the gaps between its events."""

from collections.abc import Generator

import simpy
from simpy.events import NORMAL, EventPriority

from mcrsim.chips import NEVER
from mcrsim.kernel._event_queue import PROCESSES, TICKS_PER_SECOND, EventQueue
from mcrsim.kernel._scheduler import Scheduler

Process = Generator[simpy.Event, None, None]


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_SECOND)


def seconds(ticks: int) -> float:
    return ticks / TICKS_PER_SECOND


def nanoseconds(ticks: int) -> int:
    """To the nearest."""
    return (ticks * 10**9 + TICKS_PER_SECOND // 2) // TICKS_PER_SECOND


class Clock(simpy.Environment):
    """Time in ticks. A process's events at a tick come before the instructions that start on it.

    Generators cannot be copied, so a process keeps nothing in its own variables across a
    `sleep`, and sleeps first. A new Clock then resumes a copy of the machine exactly.
    """

    def __init__(self, scheduler: Scheduler, queue: EventQueue, now: int) -> None:
        super().__init__(now)
        self.tick = now
        self._scheduler = scheduler
        self._alarms = queue
        self._sleepers: dict[int, simpy.Event] = {}
        queue.new_alarms = sum(1 << p for p in range(PROCESSES) if queue.alarm(p) != NEVER)

    def sleep(self, process: int, until: int = NEVER) -> simpy.Event:
        """Sleep until that tick, or until something calls `EventQueue.wake` for this process."""
        self._alarms.wake(process, until)
        event = self._sleepers[process] = simpy.Event(self)
        return event

    def step(self) -> None:
        queue = self._alarms
        while True:
            self._scheduler.advance(self.peek())  # type: ignore[arg-type]  # ticks are integers
            if not queue.new_alarms:
                break
            process = queue.take_new_alarm()
            _Alarm(self, process, queue.alarm(process))
        super().step()

    def _ring(self, alarm: "_Alarm") -> None:
        self.tick = alarm.tick
        # An alarm that an earlier one replaced is still in SimPy's queue.
        if self._alarms.alarm(alarm.process) == alarm.tick:
            self._alarms.clear_alarm(alarm.process)
            # Not `succeed`, which would cost a second trip through the queue.
            for resume in self._sleepers[alarm.process].callbacks:
                resume(alarm)


class _Alarm(simpy.Event):
    """A timeout that breaks ties by process, not by order of creation, which a restore loses."""

    def __init__(self, clock: Clock, process: int, tick: int) -> None:
        super().__init__(clock)
        self.process = process
        self.tick = tick
        self._ok, self._value = True, None
        self.callbacks.append(clock._ring)
        clock.schedule(self, EventPriority(NORMAL + 1 + process), tick - clock.now)
