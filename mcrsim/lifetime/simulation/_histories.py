"""The reference simulation, in SimPy. A run adds to the evidence and yields its share of work."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np
import simpy
from numpy.random import Generator

from mcrsim.design import DAYS_PER_WEEK, HOURS_PER_DAY, Coverage, Design, Maintenance
from mcrsim.lifetime.simulation._draws import exponential, mean_square, remainders, times
from mcrsim.lifetime.simulation._measured_faults import MeasuredFaults
from mcrsim.lifetime.simulation._policies import Policy, ThesisPolicy
from mcrsim.lifetime.simulation._statistics import Evidence
from mcrsim.lifetime.simulation._system_state import SystemState
from mcrsim.lifetime.simulation._workshop import Workshop

_FAILURES_PER_STEP = 1000
_CLOCK_LIMIT_IN_REPAIRS = 2.0**46  # later, a float clock is coarser than 1/64 of a repair

# A warm-up lasts for at least this many failures, and this many of the slowest repairs.
_WARM_UP_FAILURES = 25
_WARM_UP_TURNAROUNDS = 10
_WATCH_IN_WARM_UPS = 4
_MOST_OUTAGES_COUNTED = (
    4  # of one watch's outages count toward a sound sample, as they may come in a cluster
)


def one_history(
    design: Design,
    maintenance: Maintenance,
    coverage: Coverage | None,
    rng: Generator,
    evidence: Evidence,
    work_limit: int,
) -> Iterator[float]:
    """For boards that do not age: one long history, cut into independent cycles."""
    env = simpy.Environment()
    workshop = Workshop(design, maintenance, times(rng, design.upkeep.repair), exponential(rng, 1))
    machine = SystemState(env, design, workshop.renewed_at)
    if maintenance == "thesis":
        policy: Policy = ThesisPolicy(env, machine, workshop, rng)
    else:
        policy = Policy(env, machine, workshop)
    if coverage is None:
        failure_rate = policy.start_ideal_failures(partial(exponential, rng))
    else:
        failure_rate = MeasuredFaults(env, machine, policy, coverage, rng).start()

    hours_of_work = work_limit / failure_rate if failure_rate else 0.0
    last_hour = min(hours_of_work, _last_sharp_hour(design))
    steps = math.ceil(last_hour * failure_rate / _FAILURES_PER_STEP)
    for step in range(1, steps + 1):
        env.run(until=last_hour * step / steps)
        if cycles := machine.take_cycles():
            evidence.add_cycles(*np.array(cycles).T)
        evidence.simulated_h, evidence.outages = float(env.now), machine.outages
        evidence.failures = round(env.now * failure_rate)
        yield step / steps


def many_histories(
    design: Design, maintenance: Maintenance, rng: Generator, evidence: Evidence, work_limit: int
) -> Iterator[float]:
    """For boards that age, so that no history ever starts afresh: independent machines.

    New ones run to their first outage. Others, with boards of mixed ages, show the long run.
    """
    fleet = _Fleet(design, maintenance, rng, evidence)
    steps = math.ceil(work_limit / _FAILURES_PER_STEP)
    while evidence.failures < work_limit and steps:
        target = evidence.failures + _FAILURES_PER_STEP
        lags = evidence.mttf.gathered(), evidence.unavailability.gathered()
        # Until both have an estimate they take turns, so that one cannot starve the other.
        wants_mttf = lags[0] < lags[1] or (lags[0] == lags[1] and steps % 2 == 0)
        samples = []
        while evidence.failures < target:
            sample = (fleet.first_outage if wants_mttf else fleet.watch)(work_limit)
            if sample is None:
                return
            samples.append(sample)
        if wants_mttf:
            evidence.add_first_outages(np.array(samples))
        else:
            down, hours, outages = np.array(samples).T
            evidence.unavailability.add_all(
                down, hours, int(outages.clip(max=_MOST_OUTAGES_COUNTED).sum())
            )
        steps -= 1
        yield evidence.failures / work_limit


class _Fleet:
    """Machines that share nothing but their streams of random numbers."""

    def __init__(
        self, design: Design, maintenance: Maintenance, rng: Generator, evidence: Evidence
    ) -> None:
        upkeep = design.upkeep
        self._design = design
        self._evidence = evidence
        self._workshop = partial(
            Workshop, design, maintenance, times(rng, upkeep.repair), exponential(rng, 1)
        )
        self._lives = times(rng, upkeep.failure)
        self._remainders = remainders(rng, upkeep.failure)
        self._rate = sum(
            board.failure_rate for board in SystemState(simpy.Environment(), design).boards
        )

        turnaround = design.mttr_h * mean_square(upkeep.repair) / 2
        if upkeep.spares:
            turnaround += upkeep.swap_h * mean_square(upkeep.repair) / 2 + upkeep.restock_h
        self._warm_up_h = max(_WARM_UP_FAILURES / self._rate, _WARM_UP_TURNAROUNDS * turnaround)
        if calendar := self._workshop().calendar:
            on_duty = calendar.shift_h * calendar.workdays / (HOURS_PER_DAY * DAYS_PER_WEEK)
            least = max(self._warm_up_h, _WARM_UP_TURNAROUNDS * design.mttr_h / on_duty)
            self._warm_up_h = math.ceil(least / calendar.period_h) * calendar.period_h

    def first_outage(self, work_limit: int) -> float | None:
        """The hour of a new machine's first outage. None if the work runs out first."""
        env, machine = self._build(lambda: self._lives)
        last_hour = self._last_hour(work_limit)
        while machine.serving and env.now < last_hour:
            env.step()
        self._count(env, machine)
        return None if machine.serving else float(env.now)

    def watch(self, work_limit: int) -> tuple[float, float, int] | None:
        """A used machine's hours down, hours watched and outages. None if the work runs out."""
        watch_h = _WATCH_IN_WARM_UPS * self._warm_up_h
        if self._warm_up_h + watch_h > self._last_hour(work_limit):
            return None
        env, machine = self._build(lambda: chain([next(self._remainders)], self._lives))
        env.run(until=self._warm_up_h)
        down, outages = machine.hours_down, machine.outages
        env.run(until=self._warm_up_h + watch_h)
        self._count(env, machine)
        return machine.hours_down - down, watch_h, machine.outages - outages

    def _build(self, lives: Callable[[], Iterator[float]]) -> tuple[simpy.Environment, SystemState]:
        env = simpy.Environment()
        machine = SystemState(env, self._design)
        policy = Policy(env, machine, self._workshop())
        policy.start_ideal_failures(lambda mean: map(mean.__mul__, lives()))
        return env, machine

    def _last_hour(self, work_limit: int) -> float:
        hours_of_work = (work_limit - self._evidence.failures) / self._rate
        return min(hours_of_work, _last_sharp_hour(self._design))

    def _count(self, env: simpy.Environment, machine: SystemState) -> None:
        evidence = self._evidence
        evidence.simulated_h += env.now
        evidence.outages += machine.outages
        # To start a board's process costs as much as a failure.
        evidence.failures += round(env.now * self._rate) + len(machine.boards)


def _last_sharp_hour(design: Design) -> float:
    upkeep = design.upkeep
    quickest = min(design.mttr_h, upkeep.swap_h) if upkeep.spares else design.mttr_h
    return _CLOCK_LIMIT_IN_REPAIRS * quickest
