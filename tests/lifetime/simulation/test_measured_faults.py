"""The simulation of measured faults, against closed forms and against the Markov chain."""

from dataclasses import replace
from functools import cache

import pytest
from support.coverages import (
    POLICIES,
    REDUNDANT,
    SIMPLEX,
    TYPICAL,
    all_handled,
    at_rates,
    mcr,
    with_ports,
)

from mcrsim.lifetime.prediction._measured import predict_measured
from mcrsim.lifetime.prediction._predict import predict_ideal
from mcrsim.lifetime.prediction._result import Prediction
from mcrsim.lifetime.simulation._estimate import simulate_lifetime

LEVEL = 0.99999  # for each of some hundreds of figures
# Boards are often out together, so that the rules for a degraded machine matter.
BUSY = with_ports(replace(REDUNDANT, mttr_h=3), 2)
BACKGROUND = {"supervisor isolated": 0.04, "supervisor recovered": 0.04, "port isolated": 0.08}


def fits(run, prediction):
    pairs = (run.mttf_h, prediction.mttf_h), (run.unavailability, prediction.unavailability)
    intervals = [(measured.interval(LEVEL), predicted) for measured, predicted in pairs]
    return all(low <= predicted <= high for (low, high), predicted in intervals)


def simulate(system, maintenance, coverage, precision):
    return simulate_lifetime(system, maintenance, precision, seed=1, coverage=coverage)


@cache
def background_alone(maintenance):
    return predict_measured(BUSY, maintenance, at_rates(BACKGROUND, interruption_h=0.5))


@pytest.mark.parametrize("maintenance", POLICIES)
@pytest.mark.parametrize("name", TYPICAL)
def test_each_effect_moves_the_simulation_as_it_moves_the_chain(name, maintenance):
    rates = BACKGROUND | {name: BACKGROUND.get(name, 0) + 0.15}
    coverage = at_rates(rates, interruption_h=0.5)
    run = simulate(BUSY, maintenance, coverage, 0.065)
    assert fits(run, predict_measured(BUSY, maintenance, coverage))
    assert not fits(run, background_alone(maintenance))


@pytest.mark.parametrize(
    "rates",
    [
        {"supervisor dormant": 0.5, "supervisor isolated": 1, "supervisor recovered": 1},
        {"supervisor dormant": 0.3, "supervisor outage": 0.1, "supervisor recovered": 0.2},
        {"switch disarming": 0.5, "port isolated": 0.2, "spare isolated": 1},
    ],
    ids=["dormant and alone", "dormant, then repaired", "disarmed with no spare"],
)
def test_hidden_faults_that_meet_other_faults(rates):
    coverage = at_rates(rates, notice_h=1)
    run = simulate(BUSY, "one-technician", coverage, 0.025)
    assert fits(run, predict_measured(BUSY, "one-technician", coverage))


@pytest.mark.parametrize("maintenance", POLICIES)
@pytest.mark.parametrize(("ports", "notice_h"), [(1, 0), (6, 5)])
def test_all_effects_together(ports, notice_h, maintenance):
    system = with_ports(BUSY, ports)
    rates = {name: 0.003 if "outage" in name else 0.02 for name in TYPICAL}
    coverage = at_rates(rates | BACKGROUND, notice_h, interruption_h=0.1)
    run = simulate(system, maintenance, coverage, 0.02)
    assert fits(run, predict_measured(system, maintenance, coverage))


@pytest.mark.parametrize("maintenance", POLICIES)
@pytest.mark.parametrize("ports", [1, 7])
def test_a_simplex_machine_alternates_between_service_and_outage(ports, maintenance):
    rates = {"port outage": 0.03, "supervisor silent-outage": 0.01, "supervisor recovered": 0.02}
    coverage = at_rates(rates | {"port harmless": 0.5}, notice_h=20, interruption_h=0.5)
    lost = 0.03 * 12 + 0.01 * (20 + 12) + 0.52 * 0.5
    run = simulate(with_ports(SIMPLEX, ports), maintenance, coverage, 0.02)
    assert fits(run, Prediction(maintenance, 1 / 0.04, lost / (1 + lost)))


def test_handling_every_fault_gives_the_thesis_figures():
    system = mcr(True, 2, 0.03, 0.02, 0.006, 0.006, mttr_h=5)
    run = simulate(system, "thesis", all_handled(system, notice_h=0), 0.03)
    assert fits(run, predict_ideal(system, "thesis"))


@pytest.mark.parametrize("hidden", ["supervisor dormant", "arbiter disarming", "spare disarming"])
def test_a_hidden_fault_that_nothing_brings_out_changes_nothing(hidden):
    run = simulate(BUSY, "one-technician", at_rates({hidden: 0.1, "port outage": 0.1}), 0.05)
    assert fits(run, Prediction("one-technician", 10, 3 / 13))


def test_harmless_faults_cost_no_work():
    rates = {"port outage": 0.001, "port harmless": 1000, "port recovered": 1000}
    run = simulate_lifetime(BUSY, "thesis", 0.1, seed=1, coverage=at_rates(rates), work_limit=2000)
    assert run.precision_reached
