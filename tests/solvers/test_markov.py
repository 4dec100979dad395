import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcrsim.solvers._markov import NoReturnError, explore_chain
from mcrsim.solvers._steady_state import mean_time_to_absorption, steady_state
from mcrsim.solvers._transient import chance_at, survival_at

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)


def rule(rates):
    return lambda state: rates.get(state, {}).items()


def solve_exactly(matrix, constants):
    """Gauss-Jordan elimination in rational numbers."""
    rows = [[*map(Fraction, row), Fraction(b)] for row, b in zip(matrix, constants, strict=True)]
    for i in range(len(rows)):
        pivot = next(j for j in range(i, len(rows)) if rows[j][i])
        rows[i], rows[pivot] = rows[pivot], rows[i]
        rows[i] = [entry / rows[i][i] for entry in rows[i]]
        for j, row in enumerate(rows):
            if j != i:
                rows[j] = [a - row[i] * b for a, b in zip(row, rows[i], strict=True)]
    return [row[-1] for row in rows]


def generator_matrix(rates):
    matrix = [[Fraction(rates[i].get(j, 0)) for j in rates] for i in rates]
    for i, row in enumerate(matrix):
        row[i] -= sum(row)
    return matrix


@st.composite
def stiff_chains(draw):
    """A ring, so that every state leads to every other, with chords. Rates span 18 decades."""
    size = draw(st.integers(2, 7))
    rate = st.floats(-15, 3).map(lambda exponent: 10**exponent)
    return {
        state: draw(st.dictionaries(st.integers(0, size - 1), rate))
        | {(state + 1) % size: draw(rate)}
        for state in range(size)
    }


def test_explore_adds_parallel_rates_and_drops_loops_and_zeros():
    moves = {"a": [("b", 1.0), ("b", 2.0), ("a", 5.0), ("never", 0.0)], "b": [("a", 4.0)]}
    assert explore_chain("a", moves.get) == {"a": {"b": 3.0}, "b": {"a": 4.0}}


@pytest.mark.parametrize("rate", [-1.0, math.nan, math.inf])
def test_explore_refuses_an_impossible_rate(rate):
    with pytest.raises(ValueError, match=f"^the rate from 'a' to 'b' is {rate}$"):
        explore_chain("a", rule({"a": {"b": rate}}))


@seeded
@given(stiff_chains())
def test_steady_state_matches_rational_arithmetic_in_every_state(rates):
    balance = list(zip(*generator_matrix(rates), strict=True))
    size = len(rates)
    exact = solve_exactly([*balance[1:], [1] * size], [0] * (size - 1) + [1])
    shares = steady_state(explore_chain(0, rule(rates)))
    assert [shares[state] for state in rates] == pytest.approx(exact, rel=1e-13, abs=0)


@seeded
@given(stiff_chains())
def test_time_to_absorption_matches_rational_arithmetic(rates):
    last = len(rates) - 1
    exact = solve_exactly([row[:last] for row in generator_matrix(rates)[:last]], [-1] * last)
    mean = mean_time_to_absorption(0, rule(rates), lambda state: state == last)
    assert mean == pytest.approx(exact[0], rel=1e-13, abs=0)


def test_a_probability_of_1e_minus_200_keeps_its_digits():
    def queue(length):
        return [(min(length + 1, 20), 1e-10), (max(length - 1, 0), 1.0)]

    assert steady_state(explore_chain(0, queue))[20] == pytest.approx(
        1e-200 * (1 - 1e-10), rel=1e-13, abs=0
    )


def test_triple_redundancy_without_repair_lasts_five_sixths_of_one_module():
    mean = mean_time_to_absorption(3, lambda good: [(good - 1, good * 0.01)], lambda good: good < 2)
    assert mean == pytest.approx(5 / (6 * 0.01))


def test_a_chain_that_never_moves_stays_at_its_start():
    assert steady_state(explore_chain("a", rule({}))) == {"a": 1.0}


def test_steady_state_refuses_a_chain_with_a_trap():
    chain = explore_chain("a", rule({"a": {"b": 1}, "b": {"c": 1}, "c": {"b": 1}}))
    with pytest.raises(NoReturnError, match=r"^no path leads from 'b' back to 'a'$"):
        steady_state(chain)


@pytest.mark.parametrize(
    ("start", "rates", "mean"),
    [
        ("end", {}, 0),
        ("a", {"a": {"b": 1}, "b": {"a": 1}}, math.inf),
        ("a", {"a": {"end": 1, "trap": 1}}, math.inf),
    ],
)
def test_absorption_at_once_never_or_not_always(start, rates, mean):
    assert mean_time_to_absorption(start, rule(rates), lambda state: state == "end") == mean


@pytest.mark.parametrize("fail", [1e-2, 1e-13])
def test_one_repaired_module_follows_its_closed_forms_at_times_in_any_order(fail):
    moves, times = rule({"up": {"down": fail}, "down": {"up": 0.1}}), [1e4, 0, 1e-3, 7, 7, 1e14]
    down = [-fail / (fail + 0.1) * math.expm1(-(fail + 0.1) * time) for time in times]
    assert chance_at("up", moves, "down".__eq__, times) == pytest.approx(down, rel=1e-12, abs=0)
    alive = [math.exp(-fail * time) for time in times]
    assert survival_at("up", moves, "down".__eq__, times) == pytest.approx(alive, rel=1e-12, abs=0)


@pytest.mark.parametrize("modules", [6, 2500])
def test_independent_modules_are_down_in_binomial_numbers(modules):
    def moves(down):
        return [(down + 1, (modules - down) * 1e-6), (down - 1, down * 0.1)]

    each = -1e-6 / 0.100001 * math.expm1(-0.100001 * 3)
    exact = math.comb(modules, 5) * each**5 * (1 - each) ** (modules - 5)
    assert chance_at(0, moves, (5).__eq__, [3]) == pytest.approx([exact], rel=1e-11, abs=0)
