"""The reference simulation, in SimPy.

Each kind of run is a generator that adds to the evidence and yields the share of the work limit
that it has spent.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np
import simpy
from numpy.random import Generator

from mcrsim.design import DAYS_PER_WEEK, HOURS_PER_DAY, Coverage, Maintenance, RepairableSystem
from mcrsim.lifetime.simulation._draws import exponential, mean_square, remainders, times
from mcrsim.lifetime.simulation._measured_faults import MeasuredFaults
from mcrsim.lifetime.simulation._policies import Policy, ThesisPolicy
from mcrsim.lifetime.simulation._statistics import Evidence
from mcrsim.lifetime.simulation._system_state import SystemState
from mcrsim.lifetime.simulation._workshop import Workshop

_FAILURES_PER_STEP = 1000
# After this many repair times, a float clock is coarser than 1/64 of a repair.
_CLOCK_LIMIT_IN_REPAIRS = 2.0**46

# A warm-up lasts for at least this many failures, and this many of the slowest repairs.
_WARM_UP_FAILURES = 25
_WARM_UP_TURNAROUNDS = 10
_WATCH_IN_WARM_UPS = 4
_MOST_OUTAGES_COUNTED = (
    # At most this many outages of one observed machine count toward the minimum sample, because
    # they may come in a cluster and so are not independent.
    4
)


def one_history(
    system: RepairableSystem,
    maintenance: Maintenance,
    coverage: Coverage | None,
    rng: Generator,
    evidence: Evidence,
    work_limit: int,
) -> Iterator[float]:
    """Simulate one long history and cut it into independent cycles. Boards must not age."""
    env = simpy.Environment()
    workshop = Workshop(system, maintenance, times(rng, system.upkeep.repair), exponential(rng, 1))
    state = SystemState(env, system, workshop.renewed_at)
    if maintenance == "thesis":
        policy: Policy = ThesisPolicy(env, state, workshop, rng)
    else:
        policy = Policy(env, state, workshop)
    if coverage is None:
        failure_rate = policy.start_ideal_failures(partial(exponential, rng))
    else:
        failure_rate = MeasuredFaults(env, state, policy, coverage, rng).start()

    hours_of_work = work_limit / failure_rate if failure_rate else 0.0
    last_hour = min(hours_of_work, _clock_limit_h(system))
    steps = math.ceil(last_hour * failure_rate / _FAILURES_PER_STEP)
    for step in range(1, steps + 1):
        env.run(until=last_hour * step / steps)
        if cycles := state.take_cycles():
            evidence.add_cycles(*np.array(cycles).T)
        evidence.simulated_h, evidence.outages = float(env.now), state.outages
        evidence.failures = round(env.now * failure_rate)
        yield step / steps


def many_histories(
    system: RepairableSystem,
    maintenance: Maintenance,
    rng: Generator,
    evidence: Evidence,
    work_limit: int,
) -> Iterator[float]:
    """Simulate independent machines, for boards that age.

    With ageing a history never regenerates, so it cannot be cut into cycles. New machines run to
    their first outage, for the MTTF. Others start with boards of mixed ages, for the
    unavailability.
    """
    fleet = _Fleet(system, maintenance, rng, evidence)
    steps = math.ceil(work_limit / _FAILURES_PER_STEP)
    while evidence.failures < work_limit and steps:
        target = evidence.failures + _FAILURES_PER_STEP
        lags = evidence.mttf.gathered(), evidence.unavailability.gathered()
        # Work on the figure that is further from its precision. Until either has an estimate they
        # take turns, so that one cannot starve the other.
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
        self, system: RepairableSystem, maintenance: Maintenance, rng: Generator, evidence: Evidence
    ) -> None:
        upkeep = system.upkeep
        self._system = system
        self._evidence = evidence
        self._workshop = partial(
            Workshop, system, maintenance, times(rng, upkeep.repair), exponential(rng, 1)
        )
        self._lives = times(rng, upkeep.failure)
        self._remainders = remainders(rng, upkeep.failure)
        self._rate = sum(
            board.failure_rate for board in SystemState(simpy.Environment(), system).boards
        )

        turnaround = system.mttr_h * mean_square(upkeep.repair) / 2
        if upkeep.spares:
            turnaround += upkeep.swap_h * mean_square(upkeep.repair) / 2 + upkeep.restock_h
        self._warm_up_h = max(_WARM_UP_FAILURES / self._rate, _WARM_UP_TURNAROUNDS * turnaround)
        if calendar := self._workshop().calendar:
            on_duty = calendar.shift_h * calendar.workdays / (HOURS_PER_DAY * DAYS_PER_WEEK)
            least = max(self._warm_up_h, _WARM_UP_TURNAROUNDS * system.mttr_h / on_duty)
            self._warm_up_h = math.ceil(least / calendar.period_h) * calendar.period_h

    def first_outage(self, work_limit: int) -> float | None:
        """The hour of a new machine's first outage. None if the work runs out first."""
        env, state = self._build(lambda: self._lives)
        last_hour = self._last_hour(work_limit)
        while state.serving and env.now < last_hour:
            env.step()
        self._count(env, state)
        return None if state.serving else float(env.now)

    def watch(self, work_limit: int) -> tuple[float, float, int] | None:
        """Observe a machine with boards of mixed ages, after a warm-up.

        Returns its hours down, the hours observed and its outages, or None if the work runs out.
        """
        watch_h = _WATCH_IN_WARM_UPS * self._warm_up_h
        if self._warm_up_h + watch_h > self._last_hour(work_limit):
            return None
        env, state = self._build(lambda: chain([next(self._remainders)], self._lives))
        env.run(until=self._warm_up_h)
        down, outages = state.hours_down, state.outages
        env.run(until=self._warm_up_h + watch_h)
        self._count(env, state)
        return state.hours_down - down, watch_h, state.outages - outages

    def _build(self, lives: Callable[[], Iterator[float]]) -> tuple[simpy.Environment, SystemState]:
        env = simpy.Environment()
        state = SystemState(env, self._system)
        policy = Policy(env, state, self._workshop())
        policy.start_ideal_failures(lambda mean: map(mean.__mul__, lives()))
        return env, state

    def _last_hour(self, work_limit: int) -> float:
        hours_of_work = (work_limit - self._evidence.failures) / self._rate
        return min(hours_of_work, _clock_limit_h(self._system))

    def _count(self, env: simpy.Environment, state: SystemState) -> None:
        evidence = self._evidence
        evidence.simulated_h += env.now
        evidence.outages += state.outages
        # Starting a board's process costs about as much as simulating a failure.
        evidence.failures += round(env.now * self._rate) + len(state.boards)


def _clock_limit_h(system: RepairableSystem) -> float:
    """The last hour at which a float clock can still resolve the quickest repair."""
    upkeep = system.upkeep
    quickest = min(system.mttr_h, upkeep.swap_h) if upkeep.spares else system.mttr_h
    return _CLOCK_LIMIT_IN_REPAIRS * quickest
