"""What the lifetime short cuts save. Each function gives the ratio of one pair of runs."""

import random
import sys
import time
from collections.abc import Callable

import numpy as np
import simpy
from simpy.events import ProcessGenerator

import mcrsim
from mcrsim.design._upkeep import Design, Maintenance
from mcrsim.lifetime.prediction._predict import predict_ideal
from mcrsim.lifetime.simulation._batches import SystemArrays, plain_sampling
from mcrsim.lifetime.simulation._estimate import simulate_lifetime
from mcrsim.lifetime.simulation._statistics import CYCLES_TO_STOP, Evidence, LifetimeEstimates
from mcrsim.study._lifetimes import lifetime_design

SPEED_PRECISION, SPEED_FLOOR = 0.01, 10
RARE_PRECISION, RARE_FLOOR = 0.02, 100
POLICY: Maintenance = "one-technician"


class PlainModel:
    """The redundant machine as a SimPy textbook would have it, with a process for each board.

    It stops by the same rule as mcrsim's own simulation.
    """

    def __init__(self, design: Design, seed: int) -> None:
        self._env = simpy.Environment()
        self._technician = simpy.Resource(self._env)
        self._random = random.Random(seed)
        self._design = design
        self._failed = {"sv": 0, "pe": 0, "core": 0}
        self._cycles: list[tuple[float, float, float]] = []
        self._began = self._changed = self._down = 0.0
        self._first_outage: float | None = None
        boards = [("sv", design.supervisor_rate)] * 2
        boards += [("pe", design.port_rate)] * (design.ports + 1)
        for kind, rate in [*boards, ("core", design.arbiter_rate), ("core", design.switch_rate)]:
            self._env.process(self._board(kind, rate))

    def run(self, precision: float) -> LifetimeEstimates:
        evidence = Evidence(precision, self._design.upkeep)
        while evidence.gathered() < 1:
            self._env.run(until=self._env.now + 2e6)
            evidence.add_cycles(*np.array(self._cycles).T)
            self._cycles.clear()
        return evidence.estimates()

    def _board(self, kind: str, rate: float) -> ProcessGenerator:
        while True:
            yield self._env.timeout(self._random.expovariate(rate))
            self._change(kind, +1)
            with self._technician.request() as turn:
                yield turn
                yield self._env.timeout(self._random.expovariate(1 / self._design.mttr_h))
            self._change(kind, -1)

    def _is_down(self) -> bool:
        return self._failed["sv"] > 1 or self._failed["pe"] > 1 or self._failed["core"] > 0

    def _change(self, kind: str, step: int) -> None:
        now = self._env.now
        if self._is_down():
            self._down += now - self._changed
        self._changed = now
        self._failed[kind] += step
        if self._first_outage is None:
            if self._is_down():
                self._first_outage = now - self._began
        elif not any(self._failed.values()):
            self._cycles.append((self._first_outage, self._down, now - self._began))
            self._began, self._down, self._first_outage = now, 0.0, None


def _timed(design: Design, run: Callable[[], LifetimeEstimates]) -> float:
    start = time.process_time()
    estimates = run()
    seconds = time.process_time() - start
    _check(design, estimates)
    return seconds


def _check(design: Design, estimates: LifetimeEstimates) -> None:
    """A fast wrong answer is worth nothing."""
    exact = predict_ideal(design, POLICY)
    pairs = (estimates.mttf_h, exact.mttf_h), (estimates.unavailability, exact.unavailability)
    for measured, predicted in pairs:
        low, high = measured.interval(0.99999) if measured else (0, 0)
        if not low <= predicted <= high:
            sys.exit(f"{estimates.method}: {measured} does not fit the exact {predicted}")


def speed_ratio(seed: int) -> float:
    """CPU time to 1 % on the thesis's machine with one technician."""
    design = lifetime_design(mcrsim.Scenario())
    plain = _timed(design, lambda: PlainModel(design, seed).run(SPEED_PRECISION))
    quick = _timed(
        design, lambda: simulate_lifetime(design, POLICY, SPEED_PRECISION, seed, shortcuts=True)
    )
    return plain / quick


def work_ratio(seed: int) -> float:
    """Plain sampling runs to 400 outages, and its work is scaled by the square of its precision."""
    design = lifetime_design(mcrsim.load("rare-outages"))
    biased = simulate_lifetime(design, POLICY, RARE_PRECISION, seed, shortcuts=True)
    _check(design, biased)
    if not biased.precision_reached:
        sys.exit("importance sampling did not reach its precision")

    evidence = Evidence(RARE_PRECISION, design.upkeep)
    rng = np.random.default_rng([seed, 1])
    for _ in plain_sampling(SystemArrays(design, POLICY), rng, evidence, sys.maxsize):
        if evidence.mttf.outages >= CYCLES_TO_STOP:
            break
    _check(design, evidence.estimates())
    width = evidence.unavailability.ratio.estimate()
    error = 1.96 * width.standard_error / width.value
    return evidence.failures * (error / RARE_PRECISION) ** 2 / biased.failures
