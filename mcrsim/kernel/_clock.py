"""SimPy, with the compiled boards running in the gaps between its events."""

from collections.abc import Generator
from typing import Any

import simpy
from simpy.core import SimTime
from simpy.events import NORMAL, EventPriority

from mcrsim._errors import InputError
from mcrsim.chips import NEVER
from mcrsim.kernel._event_queue import EventQueue
from mcrsim.kernel._scheduler import Scheduler
from mcrsim.kernel._time import TICKS_PER_SECOND, seconds

Process = Generator[simpy.Event, None, None]

# Within one tick, users' events come first, then the news for users, then the machine's processes
# in order of their numbers, and last the instructions that start on that tick.
NEWS = EventPriority(NORMAL + 1)
_FIRST_PROCESS = NORMAL + 2

_schedule = simpy.Environment.schedule  # without the checks that users' delays get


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
        self._is_running = False
        self._last_tick = NEVER
        queue.renew_alarms()

    def sleep(self, process: int, until: int = NEVER) -> simpy.Event:
        """Sleep until that tick, or until something calls `EventQueue.wake` for this process."""
        self._alarms.wake(process, until)
        event = self._sleepers[process] = simpy.Event(self)
        return event

    def end_at(self, last_tick: int) -> None:
        """Refuse to run past this tick. The boards never run out of work, so nothing else would."""
        if self._last_tick == NEVER:
            self._last_tick = last_tick
            self._stand_guard(last_tick + 1 - self.now)

    def _stand_guard(self, delay: SimTime) -> None:
        self.timeout(delay).callbacks.append(self._refuse_to_go_on)

    def _refuse_to_go_on(self, _: object = None) -> None:
        self._stand_guard(0)
        raise InputError(f"env: a run cannot pass the limit of {seconds(self._last_tick):g} s")

    def run(self, until: SimTime | simpy.Event | None = None) -> Any:
        if self._is_running:
            raise InputError("a process cannot run the machine; yield env.timeout(...) instead")
        if until is None:
            raise InputError("env.run: needs `until`, since the machine never runs out of events")
        if not isinstance(until, simpy.Event) and until > self._last_tick:
            raise InputError(f"env: a run cannot pass the limit of {seconds(self._last_tick):g} s")
        self._is_running = True
        try:
            return super().run(until)
        finally:
            self._is_running = False

    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: SimTime = 0
    ) -> None:
        """Rounds a delay to whole ticks. One of less than a tick was surely meant as seconds."""
        if not (delay == 0 or delay >= 1):
            raise InputError(
                f"env: a delay of {delay!r} is not a time in ticks, of which a second has "
                f"{TICKS_PER_SECOND:,}; use Machine.ticks(seconds)"
            )
        super().schedule(event, priority, round(min(delay, NEVER)))

    def step(self) -> None:
        alarms = self._alarms
        while True:
            self._scheduler.advance(self.peek())  # type: ignore[arg-type]  # ticks are integers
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
