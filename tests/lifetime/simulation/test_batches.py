"""Batches against SimPy, and importance sampling against exact values."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support.coverages import POLICIES, REDUNDANT, mcr

import mcrsim
from mcrsim.design._upkeep import Distribution, Upkeep
from mcrsim.lifetime.prediction._predict import predict_ideal
from mcrsim.lifetime.simulation._batches import SystemArrays, importance_sampling
from mcrsim.lifetime.simulation._estimate import simulate_lifetime
from mcrsim.lifetime.simulation._statistics import Evidence
from mcrsim.scenario._pools import repairable_system

BUSY = mcr(True, 2, 0.03, 0.02, 0.006, 0.006, mttr_h=5)
RARE = repairable_system(mcrsim.load("rare-outages"))
DETERMINISTIC = Upkeep(repair=Distribution("deterministic"))


@pytest.mark.parametrize(
    ("maintenance", "upkeep"),
    [
        ("thesis", Upkeep()),
        ("one-technician", DETERMINISTIC),
        ("technicians", Upkeep(technicians=2, repair=Distribution("lognormal", 0.8))),
        ("crew-per-board", Upkeep(repair=Distribution("weibull", 2))),
    ],
)
def test_batches_agree_with_simpy(maintenance, upkeep):
    """Each difference is within 3.9 standard errors, which is 99.99 %."""
    system = replace(BUSY, upkeep=upkeep)
    quick, plain = (
        simulate_lifetime(system, maintenance, 0.03, 1, shortcuts=on) for on in (True, False)
    )
    assert (quick.method, plain.method) == ("batched", "simpy")
    for ours, theirs in (quick.mttf_h, plain.mttf_h), (quick.unavailability, plain.unavailability):
        error = math.hypot(ours.standard_error, theirs.standard_error)
        assert abs(ours.value - theirs.value) < 3.9 * error
    pace = plain.outages / plain.simulated_h
    assert quick.outages / quick.simulated_h == pytest.approx(pace, rel=0.06)


@pytest.mark.parametrize(
    ("system", "maintenance"),
    [
        *((RARE, maintenance) for maintenance in POLICIES),
        (replace(RARE, upkeep=DETERMINISTIC), "one-technician"),
        (replace(RARE, upkeep=Upkeep(repair=Distribution("lognormal", 0.8))), "one-technician"),
        (BUSY, "one-technician"),  # where the weights are far from their limits
    ],
)
def test_importance_sampling_is_unbiased_and_its_intervals_cover(system, maintenance):
    """100 runs of fixed size. Their mean, good to under 1 %, and their coverage, at 99.99 %."""
    exact, runs = predict_ideal(system, maintenance), []
    arrays, rng = SystemArrays(system, maintenance), np.random.default_rng(1)
    for _ in range(100):
        evidence = Evidence(0.02, system.upkeep)
        next(importance_sampling(arrays, rng, evidence, work_limit=1))
        runs.append(evidence.estimates())
    for name in "mttf_h", "unavailability":
        figures, truth = [getattr(run, name) for run in runs], getattr(exact, name)
        ratios = [figure.value / truth for figure in figures]
        assert abs(np.mean(ratios) - 1) < 3.9 * stats.sem(ratios) < 0.039
        for level in 0.5, 0.95:
            covered = sum(
                low <= truth <= high for low, high in (f.interval(level) for f in figures)
            )
            fewest, most = stats.binom.interval(0.9999, len(runs), level)
            assert fewest <= covered <= most, (name, level)


def test_two_percent_near_1e_8_takes_a_hundredth_of_plain_simulations_failures():
    exact = predict_ideal(RARE, "one-technician")
    run = simulate_lifetime(RARE, "one-technician", 0.02, seed=1, shortcuts=True)
    low, high = run.unavailability.interval(0.999)
    assert 0.5e-8 < low < exact.unavailability < high < 2e-8
    assert (run.method, run.precision_reached, run.survival) == ("importance-sampling", True, None)
    # Even the MTTF alone takes this many outages, and a downtime varies more.
    plain = (1.96 / 0.02) ** 2 * exact.mttf_h * SystemArrays(RARE, "one-technician").rate
    assert run.failures < plain / 100


def test_a_heavy_tail_that_needs_more_outages_than_batches_can_reach_uses_importance_sampling():
    upkeep = Upkeep(repair=Distribution("lognormal", 1.5))
    system = mcr(True, 4, 2e-5, 4e-5, 0, 0, 4, upkeep)
    run = simulate_lifetime(system, "crew-per-board", 0.1, seed=1, shortcuts=True)
    low, high = run.unavailability.interval(0.999)
    assert low < predict_ideal(system, "crew-per-board").unavailability < high
    assert (run.method, run.precision_reached) == ("importance-sampling", True)


def test_the_work_stays_bounded_however_rare_the_outages():
    system = mcr(True, 4, 1e-12, 1e-12, 0, 0, mttr_h=1)
    run = simulate_lifetime(system, "crew-per-board", 0.05, seed=1, shortcuts=True)
    low, high = run.unavailability.interval(0.999)
    assert low < (1 + 10) * 1e-24 < high  # a pair of Supervisors, or one of ten pairs of ports
    assert run.failures < 300_000


@pytest.mark.parametrize(
    ("system", "maintenance"),
    [
        (REDUNDANT, "shifts"),
        (replace(REDUNDANT, upkeep=Upkeep(spares=1)), "one-technician"),
        (replace(REDUNDANT, upkeep=Upkeep(failure=Distribution("weibull", 2))), "one-technician"),
        (replace(REDUNDANT, mttr_h=500), "one-technician"),
    ],
)
def test_simpy_runs_what_batches_cannot(system, maintenance):
    runs = [
        simulate_lifetime(system, maintenance, 0.1, 1, work_limit=1000, shortcuts=on)
        for on in (True, False)
    ]
    assert runs[0] == runs[1]
