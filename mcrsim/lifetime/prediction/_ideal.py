"""The transitions of a machine's Markov chain under each policy, with ideal coverage.

`IdealRules` gives small chains, whose states say only which boards have failed. `WorkshopRules`
adds the jobs in hand, the shelves and the shifts.
"""

from collections.abc import Iterator
from typing import NamedTuple

from mcrsim.design import Maintenance, RepairableSystem
from mcrsim.lifetime.prediction._result import Prediction
from mcrsim.solvers import (
    Transitions,
    accurate_sum,
    explore_chain,
    mean_time_to_absorption,
    steady_state,
)

Failed = tuple[str, ...]
"""A state: the kind of each failed board, sorted unless the order of the failures matters."""

Moves = Iterator[tuple[Failed, float]]

ALL_GOOD: Failed = ()
THESIS_DOWN: Failed = ("the whole machine",)  # the thesis has one failed state, whatever the cause
UNLIMITED = 1000  # a number of crews greater than any machine's number of boards


def solve_chain(system: RepairableSystem, maintenance: Maintenance) -> Prediction:
    """Solve the small chain, which assumes exponential times, no shifts and no stock."""
    rules = IdealRules(system, crews_of(system, maintenance))
    until_outage: Transitions[Failed]
    long_run: Transitions[Failed]
    if maintenance == "thesis":
        until_outage = long_run = rules.thesis
    else:
        until_outage, long_run = rules.first_come_first_served, rules.shared_technician
    shares = steady_state(explore_chain(ALL_GOOD, long_run))
    return Prediction(
        maintenance,
        mttf_h=float(mean_time_to_absorption(ALL_GOOD, until_outage, rules.is_down)),
        unavailability=float(
            accurate_sum(shares[state] for state in shares if rules.is_down(state))
        ),
    )


def crews_of(system: RepairableSystem, maintenance: Maintenance) -> int:
    """How many boards can be worked on at once."""
    if maintenance in ("technicians", "shifts"):
        return system.upkeep.technicians
    return 1 if maintenance == "one-technician" else UNLIMITED


def has_spares(system: RepairableSystem) -> bool:
    """Whether the machine can survive any board's failure at all."""
    return any(pool.spares for pool in system.pools)


def working_conditions(system: RepairableSystem) -> list[Failed]:
    """Every combination of failed boards with which the machine still gives service."""
    conditions = [ALL_GOOD]
    for pool in system.pools:
        conditions = [
            tuple(sorted(earlier + (pool.kind,) * lost))
            for lost in range(pool.spares + 1)
            for earlier in conditions
        ]
    return conditions


class IdealRules:
    """The transitions of one system, under each way of repairing it."""

    def __init__(self, system: RepairableSystem, technicians: int = 1) -> None:
        self._pools = system.pools
        self._thesis_up = working_conditions(system)
        self._repair_rate = 1 / system.mttr_h
        self._technicians = technicians

    @property
    def board_rates(self) -> list[float]:
        return [pool.rate for pool in self._pools for _ in range(pool.needed + pool.spares)]

    def is_down(self, failed: Failed) -> bool:
        return failed == THESIS_DOWN or any(
            failed.count(pool.kind) > pool.spares for pool in self._pools
        )

    def thesis(self, failed: Failed) -> Moves:
        """A crew per board while up. The failed state leads to each up state at the repair rate."""
        if failed == THESIS_DOWN:
            for target in self._thesis_up:
                yield target, self._repair_rate
        else:
            for target, rate in self.crew_per_board(failed):
                yield THESIS_DOWN if self.is_down(target) else target, rate

    def crew_per_board(self, failed: Failed) -> Moves:
        return self._repair_all_at_once(failed, crews=len(failed))

    def first_come_first_served(self, queue: Failed) -> Moves:
        for kind, rate in self.failures(queue):
            yield (*queue, kind), rate
        for index in range(min(len(queue), self._technicians)):
            yield queue[:index] + queue[index + 1 :], self._repair_rate

    def shared_technician(self, failed: Failed) -> Moves:
        """Processor sharing: the technicians divide their time evenly among the failed boards.

        Each set of failed boards has the same long-run probability as under first come, first
        served, where all orders of a queue are equally likely. This chain needs no order, so for
        the largest MCR it has 96 states in place of 14,420. The two agree only in the long run, and
        only while every board has the same exponential repair time.
        """
        return self._repair_all_at_once(failed, crews=min(self._technicians, len(failed)))

    def _repair_all_at_once(self, failed: Failed, crews: int) -> Moves:
        for kind, rate in self.failures(failed):
            yield tuple(sorted((*failed, kind))), rate
        for index in range(len(failed)):
            yield failed[:index] + failed[index + 1 :], self._repair_rate * crews / len(failed)

    def failures(self, failed: Failed) -> Iterator[tuple[str, float]]:
        for pool in self._pools:
            yield pool.kind, (pool.needed + pool.spares - failed.count(pool.kind)) * pool.rate


class RepairJob(NamedTuple):
    kind: str
    is_swap: bool


class WorkshopState(NamedTuple):
    in_hand: tuple[RepairJob, ...] = ()  # sorted
    waiting: tuple[str, ...] = ()  # in order of failure
    taken: tuple[str, ...] = ()  # the spares that are off their shelves, sorted

    @property
    def failed(self) -> tuple[str, ...]:
        return (*(job.kind for job in self.in_hand), *self.waiting)


class WorkshopRules:
    """The `ChainRules` of a machine and its workshop, under any policy but the thesis's."""

    start = WorkshopState()

    def __init__(self, system: RepairableSystem, maintenance: Maintenance) -> None:
        self._rules = IdealRules(system)
        self._upkeep = upkeep = system.upkeep
        self._mttr_h = system.mttr_h
        self._crews = crews_of(system, maintenance)
        # Without overtime or a stock, it makes no difference whether a job waits for the morning or
        # has begun and is suspended, so the two share a state.
        self._beginning_matters = upkeep.overtime or upkeep.spares > 0

    def is_down(self, shop: WorkshopState) -> bool:
        return self._rules.is_down(shop.failed)

    def pauses(self, shop: WorkshopState) -> float:
        return 0.0

    def faults(self, shop: WorkshopState, on_duty: bool) -> Iterator[tuple[WorkshopState, float]]:
        for kind, rate in self._rules.failures(shop.failed):
            if rate:
                yield self._then(shop._replace(waiting=(*shop.waiting, kind)), on_duty), rate

    def repairs(self, shop: WorkshopState, on_duty: bool) -> Iterator[tuple[WorkshopState, float]]:
        if on_duty or self._upkeep.overtime:
            for index, job in enumerate(shop.in_hand):
                done = shop._replace(in_hand=shop.in_hand[:index] + shop.in_hand[index + 1 :])
                hours = self._upkeep.swap_h if job.is_swap else self._mttr_h
                yield self._then(done, on_duty), 1 / hours

    def waits(self, shop: WorkshopState) -> Iterator[tuple[WorkshopState, float]]:
        for index in range(len(shop.taken)):
            restocked = shop._replace(taken=shop.taken[:index] + shop.taken[index + 1 :])
            yield restocked, 1 / self._upkeep.restock_h

    def opening(self, shop: WorkshopState) -> WorkshopState:
        """Each free technician takes the next board, and a spare for it if there is one."""
        in_hand, waiting, taken = shop
        while waiting and len(in_hand) < self._crews:
            kind, waiting = waiting[0], waiting[1:]
            is_swap = taken.count(kind) < self._upkeep.spares
            in_hand = tuple(sorted((*in_hand, RepairJob(kind, is_swap))))
            taken = tuple(sorted((*taken, kind))) if is_swap else taken
        return WorkshopState(in_hand, waiting, taken)

    def _then(self, shop: WorkshopState, on_duty: bool) -> WorkshopState:
        return self.opening(shop) if on_duty or not self._beginning_matters else shop
