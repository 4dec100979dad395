"""The MCR with its workshop in full: the order of the queue, the shelves and the shifts."""

from collections.abc import Iterator
from typing import NamedTuple

from mcrsim.design import Design, Maintenance
from mcrsim.lifetime.prediction._ideal import Rules, crews_of


class Job(NamedTuple):
    kind: str
    is_swap: bool


class Shop(NamedTuple):
    in_hand: tuple[Job, ...] = ()  # sorted
    waiting: tuple[str, ...] = ()  # in order of failure
    taken: tuple[str, ...] = ()  # the spares that are off their shelves, sorted

    @property
    def failed(self) -> tuple[str, ...]:
        return (*(job.kind for job in self.in_hand), *self.waiting)


Moves = Iterator[tuple[Shop, float]]


class WorkshopProcess:
    """A `Process` for ideal coverage, under any policy but the thesis's."""

    start = Shop()

    def __init__(self, design: Design, maintenance: Maintenance) -> None:
        self._rules = Rules(design)
        self._upkeep = upkeep = design.upkeep
        self._mttr_h = design.mttr_h
        self._crews = crews_of(design, maintenance)
        # Otherwise a job that waits for the morning is no different from one that stands still.
        self._beginning_matters = upkeep.overtime or upkeep.spares > 0

    def is_down(self, shop: Shop) -> bool:
        return self._rules.is_down(shop.failed)

    def pauses(self, shop: Shop) -> float:
        return 0.0

    def faults(self, shop: Shop, on_duty: bool) -> Moves:
        for kind, rate in self._rules.failures(shop.failed):
            if rate:
                yield self._then(shop._replace(waiting=(*shop.waiting, kind)), on_duty), rate

    def repairs(self, shop: Shop, on_duty: bool) -> Moves:
        if on_duty or self._upkeep.overtime:
            for index, job in enumerate(shop.in_hand):
                done = shop._replace(in_hand=shop.in_hand[:index] + shop.in_hand[index + 1 :])
                hours = self._upkeep.swap_h if job.is_swap else self._mttr_h
                yield self._then(done, on_duty), 1 / hours

    def waits(self, shop: Shop) -> Moves:
        for index in range(len(shop.taken)):
            restocked = shop._replace(taken=shop.taken[:index] + shop.taken[index + 1 :])
            yield restocked, 1 / self._upkeep.restock_h

    def opening(self, shop: Shop) -> Shop:
        """Each free technician takes the next board, and a spare for it if there is one."""
        in_hand, waiting, taken = shop
        while waiting and len(in_hand) < self._crews:
            kind, waiting = waiting[0], waiting[1:]
            is_swap = taken.count(kind) < self._upkeep.spares
            in_hand = tuple(sorted((*in_hand, Job(kind, is_swap))))
            taken = tuple(sorted((*taken, kind))) if is_swap else taken
        return Shop(in_hand, waiting, taken)

    def _then(self, shop: Shop, on_duty: bool) -> Shop:
        return self.opening(shop) if on_duty or not self._beginning_matters else shop
