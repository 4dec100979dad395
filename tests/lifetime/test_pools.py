"""Machines that the thesis never built, in both halves, against closed forms for k of n."""

import math
from dataclasses import replace
from itertools import product

import pytest
from support.coverages import POLICIES, all_handled, at_rates, mcr, rates_of, with_pool

from mcrsim import InputError
from mcrsim.design._upkeep import Pool, RepairableSystem, Upkeep
from mcrsim.lifetime.prediction._design_measures import DesignMeasures
from mcrsim.lifetime.prediction._measured import predict_measured
from mcrsim.lifetime.prediction._methods import IdealModel
from mcrsim.lifetime.prediction._predict import predict_ideal
from mcrsim.lifetime.prediction._ranking import rank_boards
from mcrsim.lifetime.simulation._estimate import simulate_lifetime
from mcrsim.study._verdict import check_lifetime

MTTR = 5
BUSY = mcr(True, 2, 0.02, 0.02, 0.001, 0.001, MTTR)


def adding(system, pool):
    return replace(system, pools=(*system.pools, pool))


MACHINES = {
    "two of three Supervisors": with_pool(BUSY, "supervisor", needed=2),
    "two spare ports": with_pool(BUSY, "port", spares=2),
    "a board in series": adding(BUSY, Pool("watchdog", 1, 0, 0.01)),
    "one of three fans": adding(BUSY, Pool("fan", 1, 2, 0.02)),
}
machines = pytest.mark.parametrize("system", MACHINES.values(), ids=MACHINES)
CREWS = {"one-technician": 1, "crew-per-board": math.inf}


def k_of_n_mttf(pool, crews):
    """The sum of the mean times to pass from each number of failed boards to the next."""
    passages = [0.0]
    for failed in range(pool.spares + 1):
        failing = (pool.needed + pool.spares - failed) * pool.rate
        passages.append((1 + min(failed, crews) / MTTR * passages[-1]) / failing)
    return sum(passages)


def product_form_unavailability(system, crews):
    weights = {True: 0.0, False: 0.0}
    for counts in product(*(range(pool.needed + pool.spares + 1) for pool in system.pools)):
        pairs = list(zip(system.pools, counts, strict=True))
        waiting = math.prod(n / min(n, crews) for n in range(1, sum(counts) + 1))
        weights[any(n > pool.spares for pool, n in pairs)] += waiting * math.prod(
            math.comb(pool.needed + pool.spares, n) * (pool.rate * MTTR) ** n for pool, n in pairs
        )
    return weights[True] / sum(weights.values())


def covers(estimate, exact):
    low, high = estimate.interval(0.9999)
    return low < exact < high


@pytest.mark.parametrize("maintenance", CREWS)
@pytest.mark.parametrize(("needed", "spares"), [(2, 1), (1, 2), (4, 2), (2, 3), (3, 0)])
@pytest.mark.parametrize("method", ["simpy", "batched", "importance-sampling"])
def test_k_of_n_with_repair(needed, spares, maintenance, method):
    is_rare = method == "importance-sampling" and spares > 0
    pool = Pool("fan", needed, spares, 1e-5 if is_rare else 0.19 / (needed + spares))
    system = RepairableSystem((pool,), MTTR)
    mttf_h = k_of_n_mttf(pool, CREWS[maintenance])
    unavailability = product_form_unavailability(system, CREWS[maintenance])

    prediction = predict_ideal(system, maintenance)
    assert prediction.mttf_h == pytest.approx(mttf_h, rel=1e-12)
    assert prediction.unavailability == pytest.approx(unavailability, rel=1e-12, abs=0)
    precision = 0.03 if method == "batched" else 0.06
    run = simulate_lifetime(system, maintenance, precision, 1, shortcuts=method != "simpy")
    assert run.precision_reached
    assert run.method == method or not spares
    assert covers(run.mttf_h, mttf_h)
    assert covers(run.unavailability, unavailability)


@machines
@pytest.mark.parametrize("maintenance", CREWS)
def test_several_pools_have_the_product_form(system, maintenance):
    exact = product_form_unavailability(system, CREWS[maintenance])
    assert predict_ideal(system, maintenance).unavailability == pytest.approx(exact, rel=1e-12)


@machines
@pytest.mark.parametrize("maintenance", POLICIES)
@pytest.mark.parametrize("shortcuts", [False, True])
def test_simulation_agrees_with_prediction(system, maintenance, shortcuts):
    precision = 0.02 if shortcuts else 0.05
    result = check_lifetime(system, maintenance, precision, seed=1, shortcuts=shortcuts)
    assert (result.agrees, result.method) == (True, "batched" if shortcuts else "simpy")


@machines
def test_a_thesis_overhaul_leads_to_every_working_condition_at_the_repair_rate(system):
    prediction = predict_ideal(system, "thesis")
    mtbf_h = DesignMeasures(system, "thesis").mtbf_h(prediction.mttf_h, prediction.unavailability)
    conditions = math.prod(pool.spares + 1 for pool in system.pools)
    assert prediction.unavailability * mtbf_h == pytest.approx(MTTR / conditions)


@pytest.mark.parametrize(
    ("maintenance", "upkeep"),
    [
        ("technicians", Upkeep(technicians=2)),
        ("shifts", Upkeep(shift_h=16, overtime=True)),
        ("one-technician", Upkeep(spares=1, restock_h=20)),
    ],
)
def test_the_workshop_serves_any_pools(maintenance, upkeep):
    system = RepairableSystem((Pool("fan", 2, 2, 0.03), Pool("clock", 1, 0, 0.002)), MTTR, upkeep)
    assert check_lifetime(system, maintenance, 0.05, seed=1).agrees is True


def test_an_added_kind_in_series_is_ranked_by_its_rate():
    system = adding(mcr(False, 2, 1e-4, 2e-4, 0, 0, MTTR), Pool("watchdog", 1, 0, 5e-4))
    model = IdealModel(system, "one-technician")

    def unavailability(rates):
        pools = tuple(replace(pool, rate=rates[pool.kind]) for pool in system.pools)
        return model.unavailability_of(replace(system, pools=pools))

    ranked = rank_boards(unavailability, rates_of(system), lambda done: None)
    assert [each.board for each in ranked] == ["watchdog", "port", "supervisor"]
    assert [each.share for each in ranked] == pytest.approx([0.5, 0.4, 0.1], abs=1e-3)


@pytest.mark.parametrize("maintenance", POLICIES)
@pytest.mark.parametrize("name", ["a board in series", "one of three fans"])
def test_handling_every_fault_of_an_added_kind_gives_the_ideal_mttf(name, maintenance):
    system = MACHINES[name]
    measured = predict_measured(system, maintenance, all_handled(system, notice_h=4))
    assert measured.mttf_h == pytest.approx(predict_ideal(system, maintenance).mttf_h, rel=1e-11)


@pytest.mark.parametrize("maintenance", POLICIES)
@pytest.mark.parametrize("spares", [0, 2])
@pytest.mark.parametrize("redundant", [False, True])
def test_an_added_kind_follows_the_plain_rule_in_both_halves(redundant, spares, maintenance):
    system = adding(mcr(redundant, 2, 0, 0, 0, 0, MTTR), Pool("fan", 2, spares, 0))
    rates = {"fan isolated": 0.2, "fan outage": 0.01, "fan silent-outage": 0.01}
    rates |= {"fan recovered": 0.1, "port outage": 0.002}
    rates |= {"supervisor isolated": 0.02, "port isolated": 0.02} if redundant else {}
    coverage = at_rates(rates, interruption_h=0.1)
    exact = predict_measured(system, maintenance, coverage)
    run = simulate_lifetime(system, maintenance, 0.04, seed=1, coverage=coverage)
    assert covers(run.mttf_h, exact.mttf_h)
    assert covers(run.unavailability, exact.unavailability)


def test_an_outage_of_an_added_kind_stops_the_machine_despite_its_spares():
    system = RepairableSystem((Pool("fan", 1, 2, 0),), MTTR)
    result = check_lifetime(
        system, "one-technician", 0.1, 1, coverage=at_rates({"fan outage": 0.01})
    )
    assert result.agrees is True
    assert result.mttf_h.predicted == pytest.approx(100)
    assert result.unavailability.predicted == pytest.approx(MTTR / (100 + MTTR))


@pytest.mark.parametrize(
    ("system", "message"),
    [
        (
            MACHINES["two of three Supervisors"],
            "measured coverage has rules only for a pair of Supervisors under one arbiter, but "
            "this machine has 3 with 2 needed, under 1; use ideal coverage",
        ),
        (
            replace(BUSY, pools=BUSY.pools[:2]),
            "measured coverage has rules only for a pair of Supervisors under one arbiter, but "
            "this machine has 2 with 1 needed, under 0; use ideal coverage",
        ),
        (
            MACHINES["two spare ports"],
            "measured coverage has rules only for one spare port behind one switch, but this "
            "machine has 2 behind 1; use ideal coverage",
        ),
    ],
)
def test_measured_coverage_refuses_redundancy_that_it_has_no_rules_for(system, message):
    coverage = at_rates({"port outage": 0.01})
    with pytest.raises(InputError) as refusal:
        check_lifetime(system, "one-technician", 0.1, seed=1, coverage=coverage)
    assert str(refusal.value) == message
    with pytest.raises(InputError, match=r"^measured coverage cannot be simulated with this "):
        simulate_lifetime(system, "one-technician", 0.1, seed=1, coverage=coverage)


@pytest.mark.parametrize("fault", ["fan dormant", "fan disarming", "pump outage"])
def test_both_halves_refuse_a_fault_that_the_plain_rule_does_not_cover(fault):
    system, coverage = MACHINES["one of three fans"], at_rates({fault: 0.01})
    place = fault.replace(" ", ", ")
    with pytest.raises(InputError, match=f"^{place}: the redundant machine has no such fault$"):
        predict_measured(system, "thesis", coverage)
    with pytest.raises(InputError, match=f"^{place}: the simulation has no rule for such a fault$"):
        simulate_lifetime(system, "thesis", 0.1, seed=1, coverage=coverage)
