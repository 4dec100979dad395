"""Shifts, stocks and other distributions, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats
from support.coverages import (
    REDUNDANT,
    SIMPLEX,
    all_handled,
    at_rates,
    mcr,
    rates_of,
    with_pool,
)

from mcrsim.design._upkeep import Distribution, Upkeep
from mcrsim.lifetime.prediction import _truncation
from mcrsim.lifetime.prediction._embedded_chain import ShiftPhase
from mcrsim.lifetime.prediction._ideal import IdealRules, WorkshopRules, solve_chain
from mcrsim.lifetime.prediction._measured import predict_measured
from mcrsim.lifetime.prediction._methods import IdealModel, MeasuredModel
from mcrsim.lifetime.prediction._predict import predict_ideal
from mcrsim.lifetime.prediction._truncation import TruncatedChain

RATE, MTTR = 0.02, 5
ONE_BOARD = mcr(False, 1, RATE, 0, 0, 0, MTTR)
PAIR = mcr(True, 1, RATE, 0, 0, 0, MTTR)
WEARING, FIXED = Distribution("weibull", 2), Distribution("deterministic")
EXPONENTIAL_TIMES = "exponential times of the same means"


def kept(system, **upkeep):
    return replace(system, upkeep=Upkeep(**upkeep))


def figures(solution):
    return solution.mttf_h, solution.unavailability


def nearly(value, rel=1e-5):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("system", [REDUNDANT, with_pool(PAIR, "supervisor", rate=1e-12)])
@pytest.mark.parametrize(
    "period", [None, [ShiftPhase(True, 10), ShiftPhase(False, 0), ShiftPhase(True, 300)]]
)
@pytest.mark.parametrize("technicians", [1, 2])
def test_the_ordered_queue_gives_the_small_chains_figures(system, period, technicians):
    system = kept(system, technicians=technicians)
    solver = TruncatedChain(WorkshopRules(system, "technicians"), period)
    assert figures(solver) == nearly(figures(solve_chain(system, "technicians")))


def test_enough_technicians_are_a_crew_per_board():
    many = predict_ideal(kept(REDUNDANT, technicians=9), "technicians")
    assert figures(many) == nearly((12920.232, 6.824771e-4), rel=1e-7)


def test_a_crew_per_board_leaves_the_boards_independent_at_every_moment():
    def chance_down(rate):
        return -rate / (rate + 1 / 12) * math.expm1(-(rate + 1 / 12) * 24)

    serves = (
        stats.binom.cdf(1, 2, chance_down(rates_of(REDUNDANT)["supervisor"]))
        * stats.binom.cdf(1, 5, chance_down(rates_of(REDUNDANT)["port"]))
        * (1 - chance_down(rates_of(REDUNDANT)["arbiter"]))
        * (1 - chance_down(rates_of(REDUNDANT)["switch"]))
    )
    found = IdealModel(REDUNDANT, "crew-per-board").unavailability_at([24])
    assert found == (nearly([1 - serves], rel=1e-10), None)


def test_one_board_under_shifts():
    """Its chance of being down relaxes toward one limit by day, and toward 1 by night."""
    pace = RATE + 1 / MTTR
    limit, day, night = RATE / pace, math.exp(-9 * pace), math.exp(-15 * RATE)
    morning = (1 - night + night * limit * (1 - day)) / (1 - night * day)
    evening = limit + (morning - limit) * day
    down = (
        9 * limit + (morning - limit) * (1 - day) / pace + 15 - (1 - evening) * (1 - night) / RATE
    )
    model = IdealModel(ONE_BOARD, "shifts")
    assert figures(model.prediction) == nearly((1 / RATE, down / 24), rel=1e-8)
    chances = model.unavailability_at([0, 9, 24e9, 24e9 + 9]).value
    assert chances == nearly([0, limit * (1 - day), morning, evening], rel=1e-8)


def test_a_stock_that_is_restocked_at_once_or_never():
    quick = solve_chain(replace(PAIR, mttr_h=0.5), "one-technician")
    slow = solve_chain(PAIR, "one-technician")
    assert figures(predict_ideal(kept(PAIR, spares=3, restock_h=1e-3), "one-technician")) == nearly(
        figures(quick)
    )
    never = predict_ideal(kept(PAIR, spares=3, restock_h=1e9), "one-technician")
    assert never.unavailability == nearly(slow.unavailability)
    assert never.mttf_h > 1.2 * slow.mttf_h  # the first three failures are swapped


@pytest.mark.parametrize(
    ("repair", "peer"),
    [
        (FIXED, None),
        (Distribution("lognormal", 1), stats.lognorm(1)),
        (Distribution("weibull", 0.5), stats.weibull_min(0.5)),
        (Distribution("weibull", 20), stats.weibull_min(20)),
    ],
)
def test_a_pair_with_one_technician_and_any_repair_time(repair, peer):
    """The figures depend on the chance that the other board outlives a repair."""
    outlives = math.exp(-RATE * MTTR)
    if peer:
        quantiles = peer.ppf((np.arange(200_000) + 0.5) / 200_000) * MTTR / peer.mean()
        outlives = np.exp(-RATE * quantiles).mean()
    mttf_h = 1 / RATE + 1 / (2 * RATE * (1 - outlives))
    down = (MTTR - (1 - outlives) / RATE) / (MTTR + outlives / (2 * RATE))
    prediction = predict_ideal(kept(PAIR, repair=repair), "one-technician")
    assert figures(prediction) == nearly((mttf_h, down), rel=1e-4)
    assert not hasattr(prediction, "approximations")


def test_the_simplex_machines_first_outage_is_its_first_failure():
    model = IdealModel(kept(SIMPLEX, failure=WEARING), "crew-per-board")
    squares = sum((rate * math.gamma(1.5)) ** 2 for rate in IdealRules(SIMPLEX).board_rates)
    assert model.prediction.mttf_h == nearly(math.gamma(1.5) / math.sqrt(squares), rel=1e-9)
    assert model.reliability([0, 900]) == (nearly([1, math.exp(-squares * 900**2)]), None)


@pytest.mark.parametrize(
    "life",
    [
        FIXED,
        Distribution("lognormal", 0.05),
        Distribution("lognormal", 1.5),
        Distribution("weibull", 0.5),
    ],
)
def test_a_lone_boards_mttf_is_its_mean_life(life):
    assert predict_ideal(kept(ONE_BOARD, failure=life), "one-technician").mttf_h == nearly(
        1 / RATE, 1e-8
    )


@pytest.mark.parametrize(
    ("maintenance", "upkeep"), [("shifts", {"workdays": 5}), ("one-technician", {"spares": 2})]
)
def test_the_area_under_the_reliability_is_the_mttf(maintenance, upkeep):
    model = IdealModel(kept(PAIR, **upkeep), maintenance)
    hours = np.geomspace(1e-4, 30, 201) * model.prediction.mttf_h
    area = hours[0] + integrate.simpson(hours * model.reliability(hours).value, x=np.log(hours))
    assert area == nearly(model.prediction.mttf_h, rel=2e-3)


@pytest.mark.parametrize(
    ("maintenance", "upkeep", "approximate"),
    [
        ("shifts", {"spares": 1, "technicians": 2}, []),
        ("one-technician", {"failure": WEARING}, ["mttf_h"]),
        ("one-technician", {"failure": FIXED}, []),
        ("crew-per-board", {"failure": WEARING, "repair": FIXED}, ["mttf_h"]),
        ("one-technician", {"failure": WEARING, "repair": FIXED}, ["mttf_h", "unavailability"]),
        ("technicians", {"technicians": 2, "repair": FIXED}, ["mttf_h", "unavailability"]),
        ("shifts", {"repair": FIXED}, ["mttf_h", "unavailability"]),
        ("shifts", {"repair": FIXED, "shift_h": 24}, []),
        ("one-technician", {"spares": 1, "failure": WEARING}, ["mttf_h", "unavailability"]),
    ],
)
def test_what_is_not_exact_is_labelled(maintenance, upkeep, approximate):
    labels = getattr(predict_ideal(kept(PAIR, **upkeep), maintenance), "approximations", {})
    assert labels == dict.fromkeys(approximate, EXPONENTIAL_TIMES)


def test_a_machine_that_is_hardly_ever_whole_is_still_solved():
    swamped = kept(mcr(True, 1, 1, 0, 0, 0, mttr_h=1000), repair=FIXED)
    assert figures(predict_ideal(swamped, "one-technician")) == nearly((1.5, 0.999))


def test_a_chain_past_the_limit_is_labelled(monkeypatch):
    monkeypatch.setattr(_truncation, "_MOST_SPARSE_STATES", 50)
    labels = predict_ideal(kept(REDUNDANT, spares=1), "one-technician").approximations
    assert set(labels.values()) == {"a chain that is cut short"}


@pytest.mark.parametrize(
    ("maintenance", "upkeep"),
    [("technicians", {"technicians": 2}), ("shifts", {}), ("one-technician", {"repair": FIXED})],
)
def test_handling_every_measured_fault_gives_the_ideal_mttf(maintenance, upkeep):
    system = kept(REDUNDANT, **upkeep)
    measured = MeasuredModel(system, maintenance, all_handled(system, notice_h=4)).prediction
    assert measured.mttf_h == nearly(predict_ideal(system, maintenance).mttf_h)


def test_measured_coverage_approximates_overtime_and_a_stock():
    system, coverage = kept(REDUNDANT, spares=1, overtime=True), at_rates({"port outage": 0.001})
    prediction = MeasuredModel(system, "shifts", coverage).prediction
    repair_h = 4.6875 + 0.5
    assert prediction.unavailability == nearly(repair_h / (1000 + repair_h))
    assert prediction.approximations["unavailability"] == (
        "a stock that never runs out; the mean wait for a shift, added to each repair"
    )


def test_an_arbiter_that_lights_its_lamp_leaves_the_pair_unguarded_until_it_is_repaired():
    def solved(rates):
        coverage = replace(at_rates(rates), arbiter_has_lamp=True)
        return figures(predict_measured(PAIR, "one-technician", coverage))

    assert solved({"arbiter isolated": 0.01}) == (math.inf, 0)
    mttf_h, _ = solved({"arbiter isolated": 0.01, "supervisor recovered": 0.1})
    assert mttf_h == nearly((0.01 + 0.1 + 1 / MTTR) / (0.01 * 0.1))
