"""SimPy, with the compiled boards running in the gaps between its events."""

from collections.abc import Generator

import simpy
from simpy.events import NORMAL, EventPriority

from mcrsim.chips import NEVER
from mcrsim.kernel._event_queue import EventQueue
from mcrsim.kernel._scheduler import Scheduler

Process = Generator[simpy.Event, None, None]

# Within one tick, users' events come first, then the news for users, then the machine's processes
# in order of their numbers, and last the instructions that start on that tick.
NEWS = EventPriority(NORMAL + 1)
_FIRST_PROCESS = NORMAL + 2

# The machine calls SimPy's own methods, since the users' clock overrides these two with checks.
_schedule, _peek = simpy.Environment.schedule, simpy.Environment.peek


class Clock(simpy.Environment):
    """A SimPy environment whose time is in ticks.

    Generators cannot be copied, so each of the machine's processes keeps nothing in its own
    variables across a `sleep`, and sleeps first. A new Clock then resumes a copy exactly.
    """

    def __init__(self, scheduler: Scheduler, queue: EventQueue, now: int) -> None:
        super().__init__(now)
        self.tick = now  # the time of the alarm that is ringing
        self._scheduler = scheduler
        self._alarms = queue
        self._sleepers: dict[int, simpy.Event] = {}
        queue.renew_alarms()

    def start(self, process: Process) -> None:
        """Start one of the machine's own processes."""
        self.process(process)

    def sleep(self, process: int, until: int = NEVER) -> simpy.Event:
        """Sleep until that tick, or until something calls `EventQueue.wake` for this process."""
        self._alarms.wake(process, until)
        event = self._sleepers[process] = simpy.Event(self)
        return event

    def step(self) -> None:
        alarms = self._alarms
        while True:
            self._scheduler.advance(_peek(self))  # type: ignore[arg-type]  # ticks are integers
            if not alarms.new_alarms:
                break
            process = alarms.take_new_alarm()
            if process < 0:
                raise alarms.take_error()
            _Alarm(self, process, alarms.alarm(process))
        super().step()

    def _ring(self, alarm: "_Alarm") -> None:
        self.tick = alarm.tick
        # An alarm that an earlier one replaced is still in SimPy's queue.
        if self._alarms.alarm(alarm.process) == alarm.tick:
            self._alarms.clear_alarm(alarm.process)
            # `succeed` would cost a second trip through the queue.
            for resume in self._sleepers[alarm.process].callbacks:
                resume(alarm)


class _Alarm(simpy.Event):
    """A timeout that breaks ties by process. SimPy's order of creation is lost in a snapshot."""

    def __init__(self, clock: Clock, process: int, tick: int) -> None:
        # This runs several times for each frame, so it sets the event's fields itself.
        self.env = clock
        self.callbacks = [clock._ring]
        self._ok, self._value = True, None
        self.process = process
        self.tick = tick
        _schedule(clock, self, _FIRST_PROCESS + process, tick - clock.now)  # type: ignore[arg-type]
