import math

import pytest
from support.coverages import at_rates

from mcrsim import InputError, Scenario, load, predict
from mcrsim.study._lifetimes import curves_at, run_lifetimes


def run(scenario, measured=None):
    return run_lifetimes(scenario, 1, measured, lambda done: None)


def test_the_simplex_machines_curves_are_those_of_one_repairable_part():
    rate, repair = (227.7922 + 4 * 422.5132) * 1e-6, 1 / 12
    rows = curves_at(Scenario(machine={"architecture": "simplex"}), [500, 0, 10])
    assert [row.time_h for row in rows] == [500, 0, 10]
    for row in rows:
        down = rate / (rate + repair) * -math.expm1(-(rate + repair) * row.time_h)
        expected = math.exp(-rate * row.time_h), 1 - down, down
        assert (row.reliability, row.availability, row.unavailability) == pytest.approx(expected)
        assert (row.maintenance, row.approximations) == ("thesis", {})


def test_each_policys_availability_ends_at_its_long_run():
    policies = ["thesis", "one-technician", "crew-per-board", "technicians"]
    scenario = Scenario(lifetime={"maintenance": policies, "technicians": 2})
    rows = curves_at(scenario, [1e15])
    assert [(row.maintenance, row.reliability) for row in rows] == [(name, 0) for name in policies]
    long_run = [row.unavailability for row in predict(scenario)]
    assert [row.unavailability for row in rows] == pytest.approx(long_run, rel=1e-5)


@pytest.mark.parametrize("hour", [-1, math.nan, 1e16])
def test_an_impossible_time_is_refused(hour):
    with pytest.raises(InputError) as refusal:
        curves_at(Scenario(), [hour])
    assert str(refusal.value) == f"time: must be from 0 to 1e+15 h, not {hour:g} h"


def test_the_scenarios_upkeep_reaches_both_sides():
    settings = {"lifetime.maintenance": "shifts", "lifetime.precision": 0.3}
    (late,), (home,) = (
        run(load("working-hours", settings | {"lifetime.overtime": on})) for on in (True, False)
    )
    assert (late.agrees, home.agrees) == (True, True)
    assert late.unavailability.high < home.unavailability.low


def test_the_short_cuts_can_be_switched_off():
    scenarios = [Scenario(lifetime={"precision": 0.5, "shortcuts": on}) for on in (True, False)]
    assert [run(scenario)[0].method for scenario in scenarios] == ["batched", "simpy"]


@pytest.mark.parametrize(("arbiter", "can_fail"), [("thesis", True), ("hardened", False)])
def test_only_a_hardened_arbiter_is_isolated_by_itself(arbiter, can_fail):
    """The thesis's can only blame a Supervisor, and two such faults leave none."""
    lifetime = {"coverage": "measured", "maintenance": "one-technician", "precision": 0.5}
    scenario = Scenario(machine={"arbiter": arbiter}, campaign={}, lifetime=lifetime)
    (row,) = run(scenario, at_rates({"arbiter isolated": 0.05}))
    assert (row.outages > 0, row.mttf_h.predicted is not None) == (can_fail, can_fail)
