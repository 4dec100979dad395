"""What the lifetime short cuts save. Each function gives the ratio of one pair of runs."""

import random
import sys
import time
from collections.abc import Callable

import numpy as np
import simpy
from simpy.events import ProcessGenerator

import mcrsim
from mcrsim.design._upkeep import Maintenance, Pool, RepairableSystem
from mcrsim.lifetime.prediction._predict import predict_ideal
from mcrsim.lifetime.simulation._batches import SystemArrays, plain_sampling
from mcrsim.lifetime.simulation._estimate import simulate_lifetime
from mcrsim.lifetime.simulation._statistics import CYCLES_TO_STOP, Evidence, LifetimeEstimates
from mcrsim.scenario._pools import repairable_system

SPEED_PRECISION, SPEED_FLOOR = 0.01, 10
RARE_PRECISION, RARE_FLOOR = 0.02, 100
POLICY: Maintenance = "one-technician"


class PlainModel:
    """The redundant machine as a SimPy textbook would have it, with a process for each board.

    It stops by the same rule as mcrsim's own simulation.
    """

    def __init__(self, system: RepairableSystem, seed: int) -> None:
        self._env = simpy.Environment()
        self._technician = simpy.Resource(self._env)
        self._random = random.Random(seed)
        self._system = system
        self._failed = {pool.kind: 0 for pool in system.pools}
        self._pools_short = 0
        self._cycles: list[tuple[float, float, float]] = []
        self._began = self._changed = self._down = 0.0
        self._first_outage: float | None = None
        for pool in system.pools:
            for _ in range(pool.needed + pool.spares):
                self._env.process(self._board(pool))

    def run(self, precision: float) -> LifetimeEstimates:
        evidence = Evidence(precision, self._system.upkeep)
        while evidence.gathered() < 1:
            self._env.run(until=self._env.now + 2e6)
            evidence.add_cycles(*np.array(self._cycles).T)
            self._cycles.clear()
        return evidence.estimates()

    def _board(self, pool: Pool) -> ProcessGenerator:
        while True:
            yield self._env.timeout(self._random.expovariate(pool.rate))
            self._change(pool, +1)
            with self._technician.request() as turn:
                yield turn
                yield self._env.timeout(self._random.expovariate(1 / self._system.mttr_h))
            self._change(pool, -1)

    def _change(self, pool: Pool, step: int) -> None:
        now = self._env.now
        if self._pools_short:
            self._down += now - self._changed
        self._changed = now
        before = self._failed[pool.kind]
        self._failed[pool.kind] += step
        self._pools_short += (before + step > pool.spares) - (before > pool.spares)
        if self._first_outage is None:
            if self._pools_short:
                self._first_outage = now - self._began
        elif not any(self._failed.values()):
            self._cycles.append((self._first_outage, self._down, now - self._began))
            self._began, self._down, self._first_outage = now, 0.0, None


def _timed(system: RepairableSystem, run: Callable[[], LifetimeEstimates]) -> float:
    start = time.process_time()
    estimates = run()
    seconds = time.process_time() - start
    _check(system, estimates)
    return seconds


def _check(system: RepairableSystem, estimates: LifetimeEstimates) -> None:
    """A fast wrong answer is worth nothing."""
    exact = predict_ideal(system, POLICY)
    pairs = (estimates.mttf_h, exact.mttf_h), (estimates.unavailability, exact.unavailability)
    for measured, predicted in pairs:
        low, high = measured.interval(0.99999) if measured else (0, 0)
        if not low <= predicted <= high:
            sys.exit(f"{estimates.method}: {measured} does not fit the exact {predicted}")


def speed_ratio(seed: int) -> float:
    """CPU time to 1 % on the thesis's machine with one technician."""
    system = repairable_system(mcrsim.Scenario())
    plain = _timed(system, lambda: PlainModel(system, seed).run(SPEED_PRECISION))
    quick = _timed(
        system, lambda: simulate_lifetime(system, POLICY, SPEED_PRECISION, seed, shortcuts=True)
    )
    return plain / quick


def work_ratio(seed: int) -> float:
    """Plain sampling runs to 400 outages, and its work is scaled by the square of its precision."""
    system = repairable_system(mcrsim.load("rare-outages"))
    biased = simulate_lifetime(system, POLICY, RARE_PRECISION, seed, shortcuts=True)
    _check(system, biased)
    if not biased.precision_reached:
        sys.exit("importance sampling did not reach its precision")

    evidence = Evidence(RARE_PRECISION, system.upkeep)
    rng = np.random.default_rng([seed, 1])
    for _ in plain_sampling(SystemArrays(system, POLICY), rng, evidence, sys.maxsize):
        if evidence.mttf.outages >= CYCLES_TO_STOP:
            break
    _check(system, evidence.estimates())
    width = evidence.unavailability.ratio.estimate()
    error = 1.96 * width.standard_error / width.value
    return evidence.failures * (error / RARE_PRECISION) ** 2 / biased.failures
