import math
from collections import Counter
from dataclasses import asdict, replace
from fractions import Fraction
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.coverages import POLICIES, mcr, rates_of, with_pool, with_ports

from mcrsim.design._upkeep import Pool, RepairableSystem
from mcrsim.lifetime.prediction._ideal import ALL_GOOD, THESIS_DOWN, IdealRules
from mcrsim.lifetime.prediction._predict import predict_ideal
from mcrsim.solvers._markov import explore_chain
from mcrsim.solvers._steady_state import steady_state

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)

COMMERCIAL = mcr(False, 4, 227.7922e-6, 422.5132e-6, 0, 0, mttr_h=12)
CERAMIC = mcr(False, 4, 86.4846e-6, 113.8422e-6, 0, 0, mttr_h=12)
REDUNDANT = mcr(True, 4, 227.2922e-6, 421.727e-6, 19.0533e-6, 16.3077e-6, mttr_h=12)


@st.composite
def systems(draw):
    """Up to four pools of any shape, of which at least one can fail."""
    rate = st.floats(-12, 0).map(lambda exponent: 10**exponent)
    rates = draw(st.permutations([draw(rate), *draw(st.lists(st.just(0.0) | rate, max_size=3))]))
    shapes = (
        st.tuples(st.integers(1, 6), st.integers(0, 1)),
        st.tuples(st.integers(1, 2), st.integers(0, 2)),
    )
    pools = (Pool(f"kind {n}", *draw(shapes[n > 0]), rate) for n, rate in enumerate(rates))
    return RepairableSystem(tuple(pools), draw(st.floats(0.1, 1000)))


def product_form_unavailability(system, orders):
    """Exact: a set of n failed boards weighs orders(n) times the product of their rate * MTTR."""
    boards = [pool.needed + pool.spares for pool in system.pools]
    tolerated = [pool.spares for pool in system.pools]
    rates = [pool.rate for pool in system.pools]
    weights = Counter()
    for failed in product(*(range(count + 1) for count in boards)):
        down = any(k > limit for k, limit in zip(failed, tolerated, strict=True))
        weights[down] += orders(sum(failed)) * math.prod(
            math.comb(n, k) * (Fraction(rate) * Fraction(system.mttr_h)) ** k
            for n, k, rate in zip(boards, failed, rates, strict=True)
        )
    return weights[True] / weights.total()


@pytest.mark.parametrize(
    ("system", "maintenance", "mttf_h", "unavailability"),
    [
        (COMMERCIAL, "thesis", "521.4186", "2.249640e-02"),
        (CERAMIC, "thesis", "1845.518", "6.460235e-03"),
        (REDUNDANT, "thesis", "12920.232", "2.347249e-04"),
        (REDUNDANT, "crew-per-board", "12920.232", "6.824771e-04"),
        (REDUNDANT, "one-technician", "12880.629", "9.653488e-04"),
    ],
)
def test_reference_values_to_the_last_digit(system, maintenance, mttf_h, unavailability):
    prediction = predict_ideal(system, maintenance)
    decimals = len(mttf_h.partition(".")[2])
    assert f"{prediction.mttf_h:.{decimals}f}" == mttf_h
    assert f"{prediction.unavailability:.6e}" == unavailability


def test_steady_state_of_the_five_state_chain():
    shares = steady_state(explore_chain(ALL_GOOD, IdealRules(REDUNDANT).thesis))
    assert {state: round(share, 9) for state, share in shares.items()} == {
        ALL_GOOD: 0.969515662,
        ("supervisor",): 0.005615615,
        ("port",): 0.024382032,  # 0.02438203249 in rational arithmetic
        ("port", "supervisor"): 0.000251965,
        THESIS_DOWN: 0.000234725,
    }


@pytest.mark.parametrize(
    ("mttr_h", "table"),
    [
        (5.5, [6.124e-5, 6.663e-5, 7.464e-5, 8.524e-5, 9.841e-5, 1.141e-4]),
        (12, [1.427e-4, 1.680e-4, 2.055e-4, 2.547e-4, 3.155e-4, 3.876e-4]),
    ],
)
def test_table_d3(mttr_h, table):
    # The thesis states a switch rate of 23.9005, but its digits come out only with 22.9005.
    wide = with_pool(replace(REDUNDANT, mttr_h=mttr_h), "switch", rate=22.9005e-6)
    computed = [predict_ideal(with_ports(wide, n), "thesis").unavailability for n in range(1, 7)]
    assert [float(f"{value:.3e}") for value in computed] == table


@pytest.mark.parametrize(
    ("system", "mttr_h", "printed"),
    [
        (COMMERCIAL, 5.5, [3.56e-3, 5.87e-3, 8.16e-3, 1.04e-2, 1.27e-2, 1.49e-2, 1.72e-2]),
        (COMMERCIAL, 12, [7.74e-3, 1.27e-2, 1.76e-2, 2.25e-2, 2.73e-2, 3.21e-2, 3.68e-2]),
        (CERAMIC, 5.5, [1.10e-3, 1.73e-3, 2.35e-3, 2.97e-3, 3.59e-3, 4.22e-3, 4.84e-3]),
        (CERAMIC, 12, [2.39e-3, 3.76e-3, 5.11e-3, 6.46e-3, 7.81e-3, 9.15e-3, 1.05e-2]),
    ],
)
def test_tables_d1_and_d2_to_one_unit_of_the_last_printed_digit(system, mttr_h, printed):
    for ports, value in enumerate(printed, start=1):
        prediction = predict_ideal(with_ports(replace(system, mttr_h=mttr_h), ports), "thesis")
        unit = 10 ** (math.floor(math.log10(value)) - 2)
        assert prediction.unavailability == pytest.approx(value, abs=unit)


@seeded
@given(systems())
def test_unavailability_matches_the_product_forms(system):
    for maintenance, orders in ("crew-per-board", lambda n: 1), ("one-technician", math.factorial):
        exact = product_form_unavailability(system, orders)
        computed = predict_ideal(system, maintenance).unavailability
        assert computed == pytest.approx(exact, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    "system", [with_ports(replace(REDUNDANT, mttr_h=500), 6), with_ports(COMMERCIAL, 7)]
)
def test_sharing_the_technician_gives_the_steady_state_of_the_full_queue(system):
    """Spread each set's probability evenly over its orders: the full chain is then in balance."""
    rules = IdealRules(system)
    sets = steady_state(explore_chain(ALL_GOOD, rules.shared_technician))
    chain = explore_chain(ALL_GOOD, rules.first_come_first_served)
    orders = Counter(tuple(sorted(queue)) for queue in chain)
    assert orders.keys() == sets.keys()
    inflow, outflow = Counter(), Counter()
    for queue, exits in chain.items():
        failed = tuple(sorted(queue))
        for target, rate in exits.items():
            flow = sets[failed] / orders[failed] * rate
            inflow[target] += flow
            outflow[queue] += flow
    assert max(abs(inflow[queue] / outflow[queue] - 1) for queue in chain) < 1e-12


def test_the_technician_repairs_the_board_that_failed_first():
    moves = dict(IdealRules(REDUNDANT).first_come_first_served(("supervisor", "port")))
    assert moves[("port",)] == 1 / 12
    assert ("supervisor",) not in moves


@pytest.mark.parametrize("maintenance", POLICIES)
@pytest.mark.parametrize("ports", range(1, 8))
def test_the_simplex_machine_is_a_series_system(maintenance, ports):
    system = with_ports(COMMERCIAL, ports)
    rate = rates_of(system)["supervisor"] + ports * rates_of(system)["port"]
    assert predict_ideal(system, maintenance).mttf_h == pytest.approx(1 / rate, rel=1e-13)


@pytest.mark.parametrize("maintenance", POLICIES)
@pytest.mark.parametrize("rate", [1e-12, 1e-4, 10])
def test_mttf_of_a_repairable_pair(maintenance, rate):
    pair = mcr(True, 4, rate, 0, 0, 0, mttr_h=12)
    exact = (3 * rate + 1 / 12) / (2 * rate**2)
    assert predict_ideal(pair, maintenance).mttf_h == pytest.approx(exact, rel=1e-13)


def test_a_prediction_is_a_json_row():
    row = asdict(predict_ideal(REDUNDANT, "thesis"))
    assert {key: type(value) for key, value in row.items()} == {
        "maintenance": str,
        "mttf_h": float,
        "unavailability": float,
    }
