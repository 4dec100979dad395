import math

import pytest
from scipy.special import binom
from support.models import close, solve

from mcrsim.models import Component, MarkovChain, Series, Standby


@pytest.mark.parametrize(("active", "spares", "coverage"), [(1, 1, 0.9), (2, 4, 0.7), (3, 2, 1)])
@pytest.mark.parametrize(("mode", "dormant"), [("cold", 0), ("warm", 0.003), ("hot", 0.01)])
def test_standby_follows_the_formula_of_bouricius(mode, dormant, active, spares, coverage):
    def term(k):
        if not dormant:
            return (active * 0.01 * 80) ** k / math.factorial(k)
        return binom(k - 1 + active * 0.01 / dormant, k) * (1 - math.exp(-dormant * 80)) ** k

    exact = math.exp(-active * 0.01 * 80) * sum(coverage**k * term(k) for k in range(spares + 1))
    keys = {"active": active, "spares": spares, "coverage": coverage}
    warm = {"dormant_rate": dormant} if mode == "warm" else {}
    block = Standby(mode=mode, rate=0.01, mttr="5 h", **keys, **warm)
    assert solve(block, 80).reliability == close(exact)


def test_a_standby_without_spares_is_a_component():
    keys = {"rate": 0.01, "mttr": "5 h", "coverage": 0.8}
    one, other = solve(Standby(mode="cold", spares=0, **keys), 30), solve(Component(**keys), 30)
    for figure in ("reliability", "safety", "point_availability", "availability", "mttf_h"):
        assert getattr(one, figure) == close(getattr(other, figure))


@pytest.mark.parametrize(("crews", "last"), [(1, 2), (2, 1)])
def test_a_repaired_hot_pair_keeps_its_digits_at_1e_minus_12(crews, last):
    rate, repair = 1e-7, 0.1
    pair = Standby(mode="hot", rate=rate, repair_rate=repair, crews=crews, repair_in_mission=True)
    ratio = rate / repair
    for block in (pair, Series(of=pair)):  # the MTTF of a diagram is found in another way
        solution = solve(block)
        assert solution.unavailability == close(last * ratio**2 / (1 + 2 * ratio + last * ratio**2))
        assert solution.mttf_h == close((3 * rate + repair) / (2 * rate**2), 1e-9)


def test_an_unsafe_state_after_a_safe_failure_counts_against_safety():
    rates = {"good": {"stopped": 1}, "stopped": {"runaway": 1}, "runaway": {"good": 5}}
    solution = solve(MarkovChain(rates=rates, down="stopped", unsafe="runaway"), 2)
    assert (solution.reliability, solution.safety) == close((math.exp(-2), 3 * math.exp(-2)))


def test_a_chain_that_may_never_fail():
    rates = {"new": {"dead": 1, "a": 3}, "a": {"b": 1}, "b": {"a": 2}}
    solution = solve(MarkovChain(rates=rates), reliability=0.7)
    assert solution.steady_state == close({"new": 0, "dead": 0.25, "a": 0.5, "b": 0.25})
    assert solution.mttf_h == solution.mission_time_h == math.inf


def test_a_chain_that_starts_down():
    chain = MarkovChain(rates={"up": {"off": 1}, "off": {"up": 3}}, start="off", down="off")
    solution = solve(chain, 1, reliability=0.5)
    assert (solution.reliability, solution.mttf_h, solution.mission_time_h) == (0, 0, 0)
    assert solution.transient["up"] == close(0.75 * (1 - math.exp(-4)))


PAIR = {"two": {"one": 2e-3}, "one": {"none": 1e-3, "two": 0.125}, "none": {"one": 0.125}}


@pytest.mark.parametrize(
    ("changes", "down", "warning"),
    [
        (
            {"one": {"none": 1e-3, "twoo": 0.125}},
            "none",
            "dead end: 'twoo' is up and has no way out",
        ),
        (
            {"one": {"none": 1e-3, "a": 1}, "a": {"b": 1}, "b": {"a": 1}},
            "none",
            "dead end: 'a' is up and leads to no down state",
        ),
        ({"nnoe": {"two": 1}}, "none", "no rate leads to the state 'nnoe'"),
        (
            {"one": {"none": 1e-3, "twoo": 0.125}, "none": {}},
            None,
            "the state 'twoo' is taken as down, because it has no way out; did you mean 'two'?",
        ),
    ],
)
def test_a_slip_in_a_chain_is_pointed_out(changes, down, warning):
    block = MarkovChain(name="pair", rates=PAIR | changes, down=down)
    for whole in (block, Series(of=2 * block)):
        (found,) = solve(whole).warnings
        assert found.startswith(f"pair: {warning}")


def test_a_sound_chain_has_no_warning():
    solution = solve(MarkovChain(rates=PAIR, down="none"))
    assert (solution.warnings, solution.mttf_h) == ((), close(64000))


def test_a_state_whose_rates_are_all_0_has_no_way_out():
    rates = {"ok": {"stopped": 1e-3, "scrap": 1e-6}, "stopped": {"ok": 0}}
    solution = solve(MarkovChain(rates=rates))
    assert (solution.unavailability, solution.mttf_h) == close((1, 1 / 1.001e-3))
    assert "'stopped' is taken as down, because every rate out of it is 0" in solution.warnings[0]
    assert solve(MarkovChain(rates={"ok": {"off": 0.5}, "off": {"ok": 0}})).mttf_h == close(2)


def test_a_start_whose_rates_are_all_0_never_fails():
    assert solve(MarkovChain(rates={"ok": {"off": 0}})).mttf_h == math.inf
