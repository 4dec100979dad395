"""The MCR as a Markov chain, for each maintenance policy, if every fault is handled."""

from collections.abc import Iterator
from typing import NamedTuple

from mcrsim.design import Design, Maintenance
from mcrsim.lifetime.prediction._result import Prediction
from mcrsim.solvers import (
    Transitions,
    accurate_sum,
    explore_chain,
    mean_time_to_absorption,
    steady_state,
)

Failed = tuple[str, ...]
"""A state: the kind of each failed board. Sorted, unless the order of failure matters."""

Moves = Iterator[tuple[Failed, float]]

ALL_GOOD: Failed = ()
THESIS_DOWN: Failed = ("machine",)  # the thesis has one failed state, whatever the cause
THESIS_REDUNDANT_UP: tuple[Failed, ...] = (ALL_GOOD, ("sv",), ("pe",), ("pe", "sv"))
UNLIMITED = 1000  # crews: more than any machine has boards


def solve_chain(design: Design, maintenance: Maintenance) -> Prediction:
    """As if all times were exponential, with no shifts and no stock."""
    rules = IdealRules(design, crews_of(design, maintenance))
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


def crews_of(design: Design, maintenance: Maintenance) -> int:
    """How many boards can be worked on at once."""
    if maintenance in ("technicians", "shifts"):
        return design.upkeep.technicians
    return 1 if maintenance == "one-technician" else UNLIMITED


class _Kind(NamedTuple):
    fitted: int
    spares: int
    rate: float


class IdealRules:
    """The transitions of one design, under each way of mending it."""

    def __init__(self, design: Design, technicians: int = 1) -> None:
        spares = 1 if design.redundant else 0
        self._kinds = {
            "sv": _Kind(1 + spares, spares, design.supervisor_rate),
            "pe": _Kind(design.ports + spares, spares, design.port_rate),
        }
        if design.redundant:
            self._kinds["arbiter"] = _Kind(1, 0, design.arbiter_rate)
            self._kinds["switch"] = _Kind(1, 0, design.switch_rate)
        self._thesis_up = THESIS_REDUNDANT_UP if design.redundant else (ALL_GOOD,)
        self._repair_rate = 1 / design.mttr_h
        self._technicians = technicians

    @property
    def board_rates(self) -> list[float]:
        return [kind.rate for kind in self._kinds.values() for _ in range(kind.fitted)]

    def is_down(self, failed: Failed) -> bool:
        return failed == THESIS_DOWN or any(
            failed.count(name) > kind.spares for name, kind in self._kinds.items()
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
        for name, rate in self.failures(queue):
            yield (*queue, name), rate
        for index in range(min(len(queue), self._technicians)):
            yield queue[:index] + queue[index + 1 :], self._repair_rate

    def shared_technician(self, failed: Failed) -> Moves:
        """The technicians divide their time evenly among the failed boards.

        Each set of failed boards has the same long-run probability as under first come, first
        served, where all orders of a queue are equally likely. This chain needs no order, so it has
        at most 96 states in place of 14,420. That holds only for the long run, and only while
        every board has the same exponential repair time.
        """
        return self._repair_all_at_once(failed, crews=min(self._technicians, len(failed)))

    def _repair_all_at_once(self, failed: Failed, crews: int) -> Moves:
        for name, rate in self.failures(failed):
            yield tuple(sorted((*failed, name))), rate
        for index in range(len(failed)):
            yield failed[:index] + failed[index + 1 :], self._repair_rate * crews / len(failed)

    def failures(self, failed: Failed) -> Iterator[tuple[str, float]]:
        for name, kind in self._kinds.items():
            yield name, (kind.fitted - failed.count(name)) * kind.rate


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
    """A `ChainRules` for ideal coverage, under any policy but the thesis's."""

    start = WorkshopState()

    def __init__(self, design: Design, maintenance: Maintenance) -> None:
        self._rules = IdealRules(design)
        self._upkeep = upkeep = design.upkeep
        self._mttr_h = design.mttr_h
        self._crews = crews_of(design, maintenance)
        # Otherwise a job that waits for the morning is no different from one that stands still.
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
