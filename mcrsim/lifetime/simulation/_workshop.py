"""Technicians, their working hours and their shelves of spares."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from heapq import heapreplace

from mcrsim.design import DAYS_PER_WEEK, HOURS_PER_DAY, Maintenance, RepairableSystem

_WEEK_H = DAYS_PER_WEEK * HOURS_PER_DAY
# A share of a shift, so that rounding does not postpone a job that ends at closing time.
_SLACK = 1e-9


def technicians_of(system: RepairableSystem, maintenance: Maintenance) -> int | None:
    """The number of technicians, or None if there are so many that no board ever waits."""
    if maintenance in ("thesis", "crew-per-board"):
        return None
    count = 1 if maintenance == "one-technician" else system.upkeep.technicians
    return count if count < sum(pool.needed + pool.spares for pool in system.pools) else None


@dataclass(frozen=True)
class ShiftCalendar:
    """A shift begins with each of the first `workdays` days of every week."""

    shift_h: float
    workdays: int

    @property
    def period_h(self) -> float:
        return HOURS_PER_DAY if self.workdays == DAYS_PER_WEEK else _WEEK_H

    def next_working(self, hour: float) -> float:
        """This hour if it is in a shift, or else the start of the next."""
        week, day, time = _split(hour)
        if day < self.workdays and time < self.shift_h * (1 - _SLACK):
            return hour
        return week * _WEEK_H + ((day + 1) * HOURS_PER_DAY if day + 1 < self.workdays else _WEEK_H)

    def finish(self, start: float, work_h: float) -> float:
        """When a job ends that starts during a shift and is suspended between shifts."""
        week, day, time = _split(start)
        nights = max(math.ceil((time + work_h) / self.shift_h - _SLACK) - 1, 0)
        weeks, last_day = divmod(day + nights, self.workdays)
        last_shift = (week + weeks) * _WEEK_H + last_day * HOURS_PER_DAY
        return max(start, last_shift + time + work_h - nights * self.shift_h)


def _split(hour: float) -> tuple[float, float, float]:
    week, rest = divmod(hour, _WEEK_H)
    return week, *divmod(rest, HOURS_PER_DAY)


class Workshop:
    """Books repairs in the order in which they are reported.

    The queue is first come, first served, so the end of a job is known when it is booked. A
    simpy.Resource would double the number of events.
    """

    def __init__(
        self,
        system: RepairableSystem,
        maintenance: Maintenance,
        works: Iterator[float],
        restocks: Iterator[float],
    ) -> None:
        """`works` and `restocks` are streams of random times with mean 1, which are scaled here."""
        upkeep = self._upkeep = system.upkeep
        self.mttr_h = system.mttr_h
        self.calendar = (
            ShiftCalendar(upkeep.shift_h, upkeep.workdays) if maintenance == "shifts" else None
        )
        self._works, self._restocks = works, restocks
        self._spares = 0 if maintenance == "thesis" else upkeep.spares
        # Heaps of the hours from which each technician is free, and each spare is on its shelf
        self._free = [0.0] * (technicians_of(system, maintenance) or 0)
        self._shelves: defaultdict[Hashable, list[float]] = defaultdict(
            lambda: [0.0] * upkeep.spares
        )

    def book(self, kind: Hashable, now: float) -> float:
        """The hours until a board of this kind, reported now, is back in service."""
        free, calendar, upkeep = self._free, self.calendar, self._upkeep
        start = free[0] if free and free[0] > now else now
        if calendar:
            start = calendar.next_working(start)
        if self._spares and (shelf := self._shelves[kind])[0] <= start:
            heapreplace(shelf, start + upkeep.restock_h * next(self._restocks))
            work_h = upkeep.swap_h * next(self._works)
        else:
            work_h = self.mttr_h * next(self._works)
        end = calendar.finish(start, work_h) if calendar and not upkeep.overtime else start + work_h
        if free:
            heapreplace(free, end)
        return end - now

    def renewed_at(self, hour: float) -> float:
        """The first hour from this one with the shelves full and the calendar at its start."""
        for shelf in self._shelves.values():
            hour = max(hour, *shelf)
        if self.calendar:
            return math.ceil(hour / self.calendar.period_h) * self.calendar.period_h
        return hour
