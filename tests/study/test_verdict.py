import json
import math
import pickle
import subprocess
import sys
from dataclasses import asdict, astuple, replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support.coverages import (
    POLICIES,
    REDUNDANT,
    SIMPLEX,
    TYPICAL,
    TYPICAL_RATE,
    at_rates,
    mcr,
    rates_of,
    tallied,
    with_pool,
    with_ports,
)

import mcrsim
from mcrsim.design._coverage import Coverage, EffectTally
from mcrsim.design._upkeep import Distribution, Upkeep
from mcrsim.lifetime.prediction._measured import predict_measured
from mcrsim.lifetime.prediction._methods import IdealModel, MeasuredModel
from mcrsim.lifetime.prediction._predict import predict_ideal
from mcrsim.lifetime.prediction._result import Prediction
from mcrsim.lifetime.simulation._estimate import simulate_lifetime
from mcrsim.lifetime.simulation._statistics import LifetimeEstimate, LifetimeEstimates
from mcrsim.study._verdict import check_lifetime, compare_lifetimes

# Boards are often down together, so the policies differ widely and every rate matters.
BUSY = mcr(True, 2, 0.03, 0.02, 0.006, 0.006, mttr_h=5)
UNMEASURED = {"measured": None, "approximation": None, "agrees": None}

SYSTEMS = {
    "redundant": (REDUNDANT, 0.05),
    "simplex": (SIMPLEX, 0.02),
    "busy": (BUSY, 0.02),
    "fewest ports": (with_ports(BUSY, 1), 0.03),
    "most ports": (with_ports(BUSY, 6), 0.03),
    "simplex, one port": (mcr(False, 1, 0.03, 0.02, 0, 0, mttr_h=5), 0.03),
    "simplex, seven ports": (mcr(False, 7, 0.03, 0.02, 0, 0, mttr_h=5), 0.03),
    "perfect supervisors": (with_pool(BUSY, "supervisor", rate=0), 0.03),
    "only the switch fails": (mcr(True, 4, 0, 0, 0, 0.1, mttr_h=5), 0.03),
}


@pytest.mark.parametrize("maintenance", POLICIES)
@pytest.mark.parametrize(("system", "precision"), SYSTEMS.values(), ids=SYSTEMS)
def test_simulation_agrees_with_prediction(system, precision, maintenance):
    for shortcuts, width in (False, 1.6 * precision), (True, precision):
        result = check_lifetime(system, maintenance, width, seed=1, shortcuts=shortcuts)
        assert (result.agrees, result.survival.agrees) == (True, True)
        assert result.precision_reached


@pytest.mark.parametrize("maintenance", POLICIES)
def test_intervals_cover_the_prediction_at_their_stated_rate(maintenance):
    """Binomial bounds at 99.99 %, for the 95 % intervals and for false alarms."""
    prediction, runs = predict_ideal(BUSY, maintenance), 150
    measurements = (
        simulate_lifetime(BUSY, maintenance, 0.1, seed, shortcuts=True) for seed in range(runs)
    )
    results = [compare_lifetimes(estimates, prediction) for estimates in measurements]
    fewest, most = stats.binom.interval(0.9999, runs, 0.95)
    for figures in [r.mttf_h for r in results], [r.unavailability for r in results]:
        assert fewest <= sum(f.low <= f.predicted <= f.high for f in figures) <= most
    assert sum(not r.agrees for r in results) <= stats.binom.ppf(0.9999, runs, 0.001)


@pytest.mark.parametrize("maintenance", POLICIES)
def test_a_wrong_rate_or_policy_is_caught(maintenance):
    estimates = simulate_lifetime(BUSY, maintenance, 0.015, seed=2, shortcuts=True)
    assert compare_lifetimes(estimates, predict_ideal(BUSY, maintenance)).agrees is True
    factors = {"supervisor": 1.2, "port": 1.2, "arbiter": 1.5, "switch": 0.5}
    wrong = [
        with_pool(BUSY, kind, rate=rate * factors[kind]) for kind, rate in rates_of(BUSY).items()
    ]
    for system in *wrong, replace(BUSY, mttr_h=0.9 * BUSY.mttr_h):
        assert compare_lifetimes(estimates, predict_ideal(system, maintenance)).agrees is False, (
            system
        )
    for other in set(POLICIES) - {maintenance}:
        assert compare_lifetimes(estimates, predict_ideal(BUSY, other)).agrees is False, other


@pytest.mark.parametrize(
    ("mttf_errors", "unavailability_errors", "agrees"),
    [(3.45, -3.45, True), (3.51, 0, False), (0, -3.51, False)],
)
def test_each_figure_gets_half_of_the_false_alarms(mttf_errors, unavailability_errors, agrees):
    # A normal variable strays beyond 3.48 standard errors with a chance of 0.05 %.
    estimates = LifetimeEstimates(
        LifetimeEstimate(1, 1e-3, 10**6), LifetimeEstimate(0.1, 1e-4, 10**6), True, 1, 1
    )
    prediction = Prediction("thesis", 1 + mttf_errors * 1e-3, 0.1 + unavailability_errors * 1e-4)
    assert compare_lifetimes(estimates, prediction).agrees is agrees


FIXED, WEARING = Distribution("deterministic"), Distribution("weibull", 3)
SMALL = mcr(True, 1, 0.015, 0.01, 0.004, 0, mttr_h=4)


@pytest.mark.parametrize(
    ("maintenance", "upkeep"),
    [
        ("technicians", Upkeep(technicians=2)),
        ("shifts", Upkeep(shift_h=12)),
        ("shifts", Upkeep(shift_h=16, workdays=6, technicians=2, overtime=True)),
        ("shifts", Upkeep(spares=1, swap_h=1, restock_h=20)),
        ("one-technician", Upkeep(spares=2, restock_h=60)),
        ("one-technician", Upkeep(repair=FIXED)),
        ("one-technician", Upkeep(failure=FIXED)),
    ],
)
def test_each_sort_of_upkeep_moves_the_simulation_as_it_moves_the_prediction(maintenance, upkeep):
    system = with_pool(replace(SMALL, upkeep=upkeep), "port", rate=0 if upkeep.spares else 0.01)
    result = check_lifetime(system, maintenance, 0.06, seed=1)
    assert result.agrees is True
    plain = predict_ideal(replace(system, upkeep=Upkeep()), "one-technician")
    ratios = (
        result.mttf_h.measured / plain.mttf_h,
        result.unavailability.measured / plain.unavailability,
    )
    assert max(abs(ratio - 1) for ratio in ratios) > 0.1


@pytest.mark.parametrize(
    ("maintenance", "upkeep"),
    [
        ("thesis", Upkeep()),
        ("technicians", Upkeep(technicians=2)),
        ("shifts", Upkeep()),
        ("one-technician", Upkeep(repair=FIXED)),
    ],
)
def test_measured_coverage_with_upkeep_and_an_arbiters_lamp(maintenance, upkeep):
    rates = {"arbiter isolated": 0.05, "supervisor isolated": 0.04, "arbiter outage": 0.004}
    coverage = replace(at_rates(rates | {"supervisor recovered": 0.1}), arbiter_has_lamp=True)
    system = replace(SMALL, upkeep=upkeep)
    result = check_lifetime(system, maintenance, 0.06, seed=1, coverage=coverage)
    assert result.agrees is True
    assert result.unavailability.high / result.unavailability.low < 1.13


def test_an_approximation_gets_no_verdict_however_far_off():
    result = check_lifetime(replace(SMALL, upkeep=Upkeep(WEARING)), "one-technician", 0.1, seed=1)
    assert result.mttf_h.predicted < 0.9 * result.mttf_h.low
    assert result.survival.largest_gap > result.survival.band
    assert (result.agrees, result.mttf_h.agrees, result.survival.agrees) == (None, None, None)
    assert result.mttf_h.approximation == "exponential times of the same means"
    assert (result.unavailability.agrees, result.unavailability.approximation) == (True, None)


def test_a_survival_curve_of_the_wrong_shape_is_caught_though_its_mean_is_right():
    plain = mcr(False, 1, 0.01, 0, 0, 0, mttr_h=5)
    worn = replace(plain, upkeep=Upkeep(Distribution("weibull", 1.5)))
    run = simulate_lifetime(plain, "one-technician", 0.05, seed=1, shortcuts=True)
    model = IdealModel(worn, "one-technician")
    result = compare_lifetimes(run, model.prediction, model.reliability(run.survival.hours))
    assert (result.mttf_h.agrees, result.unavailability.agrees) == (True, True)
    assert (result.survival.agrees, result.agrees) == (False, False)
    assert result.survival.level == pytest.approx(1 - 0.001 / 3)


def test_a_result_is_a_json_row_of_plain_values():
    reports = []
    result = check_lifetime(BUSY, "thesis", 0.1, seed=1, progress=reports.append)
    row = asdict(result)
    for name in "mttf_h", "unavailability":
        figure = row.pop(name)
        assert (figure.pop("approximation"), figure.pop("agrees")) == (None, True)
        assert list(figure) == ["measured", "low", "high", "predicted"]
        assert {type(value) for value in figure.values()} == {float}
        assert figure["low"] < figure["measured"] < figure["high"]
    assert json.loads(json.dumps(row.pop("survival"), allow_nan=False))["agrees"] is True
    assert {key: type(value) for key, value in row.items()} == {
        "method": str,
        "maintenance": str,
        "coverage": str,
        "agrees": bool,
        "precision_reached": bool,
        "simulated_h": float,
        "outages": int,
        "mttf_with_wrong_frames_h": type(None),
        "caveat": type(None),
    }
    assert (result.maintenance, result.coverage) == ("thesis", "ideal")
    assert pickle.loads(pickle.dumps(result)) == result
    assert reports[-1] == 1


def test_without_an_outage_there_is_no_verdict():
    system = mcr(True, 4, 1e-15, 1e-15, 0, 0, mttr_h=12)
    result = check_lifetime(system, "one-technician", 0.02, seed=1, shortcuts=False)
    row = json.loads(json.dumps(asdict(result), allow_nan=False))
    assert (row["agrees"], row["precision_reached"], row["outages"]) == (None, False, 0)
    predicted = predict_ideal(system, "one-technician").mttf_h
    assert row["mttf_h"] == UNMEASURED | {"low": None, "high": None, "predicted": predicted}


@pytest.mark.parametrize("maintenance", POLICIES)
def test_a_measured_row_is_as_wide_as_its_campaign_leaves_it(maintenance):
    coverage = tallied(TYPICAL_RATE, TYPICAL, interruption_h=0.001)
    result = check_lifetime(REDUNDANT, maintenance, 0.08, seed=1, coverage=coverage)
    assert (result.coverage, result.agrees, result.precision_reached) == ("measured", True, True)
    for figure in result.mttf_h, result.unavailability:
        assert {type(value) for value in astuple(figure)[:4]} == {float}
        assert 1.15 < figure.measured / figure.low < 1.5
        assert 1.15 < figure.high / figure.measured < 1.5


def test_the_order_of_the_tallies_changes_nothing():
    faults = {"port outage": 3, "port silent-outage": 5, "supervisor outage": 2}
    first, second = (
        check_lifetime(SIMPLEX, "thesis", 0.1, seed=1, coverage=tallied(0.01, dict(order)))
        for order in (faults.items(), reversed(faults.items()))
    )
    assert first == second


def test_an_endless_campaign_adds_no_error():
    coverage = at_rates({"port outage": 0.01})
    result = check_lifetime(SIMPLEX, "thesis", 0.05, seed=1, coverage=coverage)
    alone = simulate_lifetime(
        SIMPLEX, "thesis", 0.05, seed=1, coverage=coverage
    ).unavailability.interval()
    assert (result.unavailability.low, result.unavailability.high) == pytest.approx(alone)


def test_the_campaigns_error_does_not_excuse_a_disagreement(monkeypatch):
    coverage = tallied(0.01, {"port outage": 5, "port harmless": 295})

    def skewed(system, maintenance, coverage):
        return predict_measured(system, maintenance, replace(coverage, fault_rate=0.012))

    monkeypatch.setattr("mcrsim.lifetime.prediction._methods.predict_measured", skewed)
    result = check_lifetime(SIMPLEX, "thesis", 0.05, seed=1, coverage=coverage)
    assert result.mttf_h.low < result.mttf_h.predicted < result.mttf_h.high
    assert result.agrees is False


@pytest.mark.parametrize("faults", [300, 10_000])  # the larger leaves both errors alike in size
def test_measured_intervals_cover_the_truth_at_their_stated_rate(faults, monkeypatch):
    """Each run has its own campaign, drawn from known shares. Binomial bounds at 99.99 %."""
    truth = {
        "supervisor isolated": 2,  # few, as each costs the simulation as much as an outage
        "supervisor recovered": 2,
        "port isolated": 2,
        "port outage": 10,
        "port silent-outage": 20,
        "port harmless": 964,
    }
    monkeypatch.setattr("mcrsim.lifetime.prediction._sampling_error.DRAWS", 2000)
    true = predict_measured(REDUNDANT, "thesis", tallied(TYPICAL_RATE, truth))
    runs, rows = 150, []
    samples = np.random.default_rng(1).multinomial(faults, [n / 1000 for n in truth.values()], runs)
    for seed, sample in enumerate(samples.tolist()):
        coverage = tallied(TYPICAL_RATE, dict(zip(truth, sample, strict=True)))
        model = MeasuredModel(REDUNDANT, "thesis", coverage)
        run = simulate_lifetime(REDUNDANT, "thesis", 0.14, seed, coverage=coverage)
        rows.append(
            compare_lifetimes(run, model.prediction, campaign=model.sampling_bounds(0.95, seed))
        )
    fewest, most = stats.binom.interval(0.9999, runs, 0.95)
    for name in "mttf_h", "unavailability":
        figures = [getattr(row, name) for row in rows]
        assert fewest <= sum(f.low <= getattr(true, name) <= f.high for f in figures) <= most


@pytest.mark.parametrize("effect", ["port harmless", "supervisor recovered", "spare isolated"])
def test_a_sample_with_no_way_to_fail_gives_only_bounds(effect):
    coverage = tallied(0.01, {"spare harmless": 299, effect: 1})
    result = check_lifetime(REDUNDANT, "one-technician", 0.02, seed=1, coverage=coverage)
    row = json.loads(json.dumps(asdict(result), allow_nan=False))
    assert (row["agrees"], row["outages"]) == (None, 0)
    share = 3 / 300  # the rule of three
    low = pytest.approx(1 / (0.01 * share), rel=0.1)
    assert row["mttf_h"] == UNMEASURED | {"low": low, "high": None, "predicted": None}
    high = pytest.approx(0.01 * share * (4 + 12), rel=0.1)
    assert row["unavailability"] == UNMEASURED | {"low": 0, "high": high, "predicted": 0}


def test_an_outage_that_the_chain_rules_out_is_a_disagreement():
    estimates = LifetimeEstimates(None, None, False, simulated_h=1, outages=1)
    assert compare_lifetimes(estimates, Prediction("thesis", math.inf, 0)).agrees is False


@pytest.mark.parametrize(
    "module", ["mcrsim.lifetime.simulation._result", "mcrsim.lifetime.prediction._predict"]
)
def test_the_result_types_load_no_heavy_library(module):
    command = [sys.executable, "-c", f"import sys, {module}; print(*sys.modules)"]
    loaded = subprocess.check_output(command, text=True, cwd=Path(mcrsim.__file__).parents[1])
    assert module in loaded.split()
    assert not {"numpy", "scipy", "simpy"} & set(loaded.split())


@pytest.mark.parametrize("system", [SIMPLEX, REDUNDANT], ids=["simplex", "redundant"])
def test_the_second_mttf_also_ends_at_a_wrong_frame(system):
    """Each fault here ends the run or leaves the machine whole, so both MTTFs are 1 / a rate."""
    tallies = {
        ("port", "silent-outage"): EffectTally(20, 0, corrupting=5),
        ("port", "outage"): EffectTally(10, 0, corrupting=10),
        ("port", "harmless"): EffectTally(900, 0, corrupting=60),
        ("supervisor", "harmless"): EffectTally(70, 0, corrupting=10),
    }
    result = check_lifetime(system, "one-technician", 0.1, 1, coverage=Coverage(0.01, tallies, 4))
    stricter = result.mttf_with_wrong_frames_h
    assert (result.mttf_h.predicted, stricter.predicted) == pytest.approx((1e5 / 30, 1e5 / 100))
    assert stricter.low < 1000 < stricter.high < result.mttf_h.low
    assert stricter.measured == pytest.approx(1000, rel=0.15)
    assert (stricter.agrees, result.agrees) == (True, True)
    assert "checks only the solver" in result.caveat


def test_without_a_wrong_frame_the_two_mttfs_are_one():
    coverage = tallied(0.01, {"port outage": 30, "port harmless": 970})
    result = check_lifetime(SIMPLEX, "thesis", 0.2, 1, coverage=coverage)
    assert result.mttf_with_wrong_frames_h == result.mttf_h
