import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.coverages import (
    POLICIES,
    REDUNDANT,
    SIMPLEX,
    TYPICAL,
    TYPICAL_RATE,
    all_handled,
    at_rates,
    tallied,
    with_ports,
)

from mcrsim.lifetime.prediction._measured import predict_measured, solve
from mcrsim.lifetime.prediction._predict import predict_ideal

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)

MTTR = REDUNDANT.mttr_h
SYSTEMS = [with_ports(REDUNDANT, n) for n in range(1, 7)]
SYSTEMS += [with_ports(SIMPLEX, n) for n in range(1, 8)]


def exactly(value):
    return pytest.approx(value, rel=1e-11, abs=0)


def figures(rates, maintenance="crew-per-board", system=REDUNDANT, **times):
    prediction = predict_measured(system, maintenance, at_rates(rates, **times))
    return prediction.mttf_h, prediction.unavailability


@pytest.mark.parametrize("maintenance", POLICIES)
def test_handling_every_fault_gives_the_ideal_mttf(maintenance):
    for system in SYSTEMS:
        measured = predict_measured(system, maintenance, all_handled(system, notice_h=8))
        assert measured.mttf_h == exactly(predict_ideal(system, maintenance).mttf_h)


@pytest.mark.parametrize("notice_h", [0, 1e-12])
def test_handling_every_fault_gives_the_thesis_downtime(notice_h):
    for system in SYSTEMS:
        measured = predict_measured(system, "thesis", all_handled(system, notice_h))
        assert measured.unavailability == exactly(predict_ideal(system, "thesis").unavailability)


@pytest.mark.parametrize("maintenance", ["one-technician", "crew-per-board"])
@pytest.mark.parametrize("system", [REDUNDANT, SIMPLEX])
def test_other_downtimes_lack_only_the_failures_during_outages(system, maintenance):
    def shortfall(system):
        measured = predict_measured(system, maintenance, all_handled(system, notice_h=0))
        return 1 - measured.unavailability / predict_ideal(system, maintenance).unavailability

    assert 0.002 < shortfall(system) < 0.018
    assert 0 < shortfall(replace(system, mttr_h=MTTR / 1000)) < 0.00002


@pytest.mark.parametrize("maintenance", POLICIES)
def test_a_simplex_machine_alternates_between_service_and_outage(maintenance):
    rates = {"port outage": 0.003, "supervisor silent-outage": 0.001}
    rates |= {"port recovered": 0.3, "supervisor recovered": 0.2}
    down, paused = 0.003 * MTTR + 0.001 * (5 + MTTR), 0.5 * 0.01
    expected = 1 / 0.004, (down + paused) / (1 + down + paused)
    assert figures(rates, maintenance, SIMPLEX, notice_h=5, interruption_h=0.01) == exactly(
        expected
    )


def test_a_pair_with_imperfect_coverage():
    """Each Supervisor fails at `rate`, and a share `covered` is handled."""
    rate, covered = 0.002, 0.9
    rates = {"supervisor isolated": 2 * rate * covered, "supervisor outage": 2 * rate * 0.1}
    expected = (rate * (1 + 2 * covered) + 1 / MTTR) / (2 * rate * (rate + (1 - covered) / MTTR))
    assert figures(rates)[0] == exactly(expected)


def test_a_recovered_fault_finds_a_dormant_supervisor_and_fells_a_lone_one():
    dormant, recovered = 0.002, 0.01  # on each board
    leaving = [
        [2 * dormant, -2 * dormant, 0, 0, 0],  # all good
        [0, dormant + 2 * recovered, -dormant, -2 * recovered, 0],  # one dormant
        [0, 0, 2 * recovered, 0, 0],  # both dormant
        [-1 / MTTR, 0, 0, 1 / MTTR + recovered + dormant, -dormant],  # one lost
        [0, -1 / MTTR, 0, 0, 1 / MTTR + recovered],  # one lost and the other dormant
    ]
    rates = {"supervisor dormant": 2 * dormant, "supervisor recovered": 2 * recovered}
    assert figures(rates)[0] == exactly(np.linalg.solve(leaving, np.ones(5))[0])


@pytest.mark.parametrize("role", ["supervisor", "arbiter"])
def test_a_disarmed_arbiter_makes_the_next_recovered_fault_a_silent_outage(role):
    rates = {f"{role} disarming": 0.001, "supervisor recovered": 0.01}
    up, down = 1 / 0.001 + 1 / 0.01, 5 + MTTR
    assert figures(rates, notice_h=5) == exactly((up, down / (up + down)))


@pytest.mark.parametrize("role", ["port", "spare", "switch"])
def test_a_disarmed_switch_makes_the_next_port_failure_an_outage(role):
    quick = replace(REDUNDANT, mttr_h=1e-9)  # so that two ports never fail together
    rates = {f"{role} disarming": 0.001, "port isolated": 0.01}
    up = 1 / 0.001 + 1 / 0.01
    assert figures(rates, system=quick) == pytest.approx((up, 1e-9 / up), rel=1e-8, abs=0)


def test_the_spare_has_its_own_faults_only_while_it_is_idle():
    rates = {"spare isolated": 0.5, "spare outage": 0.001}
    assert figures(rates)[0] == exactly((1 + 0.5 * MTTR) / 0.001)


@seeded
@given(st.sets(st.sampled_from(sorted(TYPICAL)), min_size=1), st.sampled_from(POLICIES))
def test_any_sample_has_a_solution_that_harmless_faults_leave_alone(names, maintenance):
    rates = dict.fromkeys(names, 0.001)
    mttf_h, unavailability = figures(rates, maintenance)
    assert mttf_h >= (1 - 1e-12) / sum(rates.values())
    assert 0 <= unavailability < 1
    assert (mttf_h == math.inf) == (unavailability == 0)
    assert figures(rates | {"port harmless": 1}, maintenance) == exactly((mttf_h, unavailability))
    paused = figures(rates | {"port harmless": 1}, maintenance, interruption_h=0.001)
    assert paused[0] == exactly(mttf_h)
    assert paused[1] > unavailability


@pytest.mark.parametrize("maintenance", POLICIES)
def test_many_samples_at_once_equal_each_alone(maintenance):
    coverage = tallied(TYPICAL_RATE, TYPICAL, interruption_h=0.001)
    drawn = np.random.default_rng(1).dirichlet(list(TYPICAL.values()), 2)

    def solved(shares):
        by_kind = dict(zip(coverage.tallies, shares, strict=True))
        return solve(REDUNDANT, maintenance, coverage, by_kind)

    assert np.transpose(solved(drawn.T)) == exactly(np.array([solved(row) for row in drawn]))


@pytest.mark.parametrize(
    ("system", "coverage", "message"),
    [
        (SIMPLEX, tallied(1, {}), "the coverage holds no fault"),
        (SIMPLEX, tallied(0, {"port outage": 1}), "the fault rate must be positive, not 0"),
        (
            SIMPLEX,
            tallied(1, {"port outage": 1}, notice_h=-1),
            "the time to notice must be zero or more, not -1",
        ),
        (
            SIMPLEX,
            tallied(1, {"port outage": 1}, interruption_h=math.nan),
            "port, outage: EffectTally(faults=1, interruption_h=nan, corrupting=0) is impossible",
        ),
        (
            SIMPLEX,
            tallied(1, {"port isolated": 1}),
            "port, isolated: the simplex machine has no such fault",
        ),
        (
            REDUNDANT,
            tallied(1, {"port dormant": 1}),
            "port, dormant: the redundant machine has no such fault",
        ),
    ],
)
def test_a_coverage_that_cannot_be_is_refused(system, coverage, message):
    with pytest.raises(ValueError, match=r".") as refusal:
        predict_measured(system, "thesis", coverage)
    assert str(refusal.value) == message
