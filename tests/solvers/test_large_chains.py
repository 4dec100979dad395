"""The matrix solvers, mostly on independent units, where every state has a closed form."""

import math
from functools import partial, reduce

import numpy as np
import pytest
from scipy.sparse import kronsum
from support.models import close, refusal

from mcrsim.solvers import _iteration, _reduction, _transient
from mcrsim.solvers._iteration import by_iteration
from mcrsim.solvers._long_run import (
    limiting_distribution,
    mean_time_to,
    stationary_distribution,
    stopped,
)
from mcrsim.solvers._markov import explore_chain
from mcrsim.solvers._reduction import by_reduction
from mcrsim.solvers._sparse import from_edges, point_mass, rate_matrix
from mcrsim.solvers._steady_state import steady_state
from mcrsim.solvers._transient import transient_distributions

STIFF = [(1e-7 * (unit + 1), 0.1) for unit in range(9)]
BUSY = [(1 + unit / 4, 1.0) for unit in range(9)]
TWO_WORLDS = [*BUSY[:8], (3e-16, 1e-16)]  # each half settles long before the other is seen


def units(pairs):
    states = np.arange(2 ** len(pairs))
    values = [np.where(states >> bit & 1, repair, fail) for bit, (fail, repair) in enumerate(pairs)]
    targets = [states ^ 1 << bit for bit in range(len(pairs))]
    sources = np.tile(states, len(pairs))
    return from_edges(sources, np.concatenate(targets), np.concatenate(values), len(states))


def exact(pairs, time=math.inf):
    downs = [
        -fail / (fail + repair) * math.expm1(-(fail + repair) * time) for fail, repair in pairs
    ]
    return reduce(np.kron, [[1 - down, down] for down in reversed(downs)])


def queue(size, arrive, serve):
    low = np.arange(size - 1)
    rates = np.repeat([arrive, serve], size - 1)
    return from_edges(np.r_[low, low + 1], np.r_[low + 1, low], rates, size)


@pytest.mark.parametrize("pairs", [STIFF, BUSY])
@pytest.mark.parametrize("solver", [by_reduction, by_iteration])
def test_every_state_keeps_its_digits(solver, pairs):
    assert solver(units(pairs)) == close(exact(pairs), 1e-11)


@pytest.mark.parametrize("spread", [9, 200])
@pytest.mark.parametrize(
    "solver", [_reduction.by_band, by_reduction, partial(by_iteration, thorough=True)]
)
def test_a_chain_that_is_not_reversible(solver, spread):
    """Independent units are, and would forgive a reduction that sent arrivals the wrong way."""
    random = np.random.default_rng(spread)

    def moves(state):
        targets = [state + 1, *(state + random.integers(-spread, spread, 3)).tolist()]
        return [(target % 200, 10 ** random.uniform(-2, 0)) for target in targets]

    chain = explore_chain(0, moves)
    assert solver(rate_matrix(chain)) == close(list(steady_state(chain).values()), 1e-10)


def test_iteration_gives_up_on_two_worlds_and_reduction_does_not(monkeypatch):
    assert by_iteration(units(TWO_WORLDS)) is None
    assert stationary_distribution(units(TWO_WORLDS)) == close(exact(TWO_WORLDS))
    monkeypatch.setattr(_reduction, "MAX_WORK", 0)
    monkeypatch.setattr(_reduction, "MAX_STORED", 0)
    monkeypatch.setattr(_iteration, "MAX_SWEEPS", 500)
    assert refusal(stationary_distribution, units(TWO_WORLDS)) == (
        "the solution of 512 states has not converged: iteration cannot bound its error, "
        "and state reduction is past its limits; split the model into blocks"
    )


@pytest.mark.parametrize("order", [1, -1])
def test_a_long_queue_whose_far_end_underflows(order):
    shares = stationary_distribution(queue(20_000, *[0.1, 1.0][::order]))[::order]
    assert shares[:200] == close(0.9 * 0.1 ** np.arange(200), 1e-11)


@pytest.mark.parametrize("arrive", [0.9, 1e-9, 1e9])
@pytest.mark.parametrize("solver", [_reduction.by_band, by_reduction])
def test_two_queues_whose_probabilities_may_span_more_than_a_float(solver, arrive):
    one, other = queue(60, arrive, 1), queue(15, 0.5, 1)
    powers = np.arange(60) - (59 if arrive > 1 else 0)
    weights = np.kron(0.5 ** np.arange(15), arrive**powers)
    shares, seen = solver(kronsum(one, other, "csr")), weights > 1e-250
    assert shares[seen] == close(weights[seen] / weights.sum())


def test_a_large_chain_from_a_rule_goes_to_the_same_solvers():
    chain = explore_chain(0, lambda n: [(min(n + 1, 4999), 0.99), (max(n - 1, 0), 1.0)])
    assert steady_state(chain)[4999] == close(0.01 * 0.99**4999, 1e-10)


def test_a_gambler_is_ruined_as_often_and_as_soon_as_theory_says():
    ends = np.isin(np.arange(1001), [0, 1000])
    fair, start = stopped(queue(1001, 0.5, 0.5), ends), point_mass(300, 1001)
    assert limiting_distribution(fair, start)[ends] == close([0.7, 0.3])
    assert mean_time_to(fair, start, ends) == close(300 * 700)


@pytest.mark.parametrize("dense", [0, 2000])
def test_stepping_and_squaring_reach_any_time(dense, monkeypatch):
    monkeypatch.setattr(_transient, "MAX_DENSE_STATES", dense)
    pairs, times = STIFF[:5], [0, 1e-3, 3.7, 500, 1e13]
    found = transient_distributions(units(pairs), point_mass(0, 32), times)
    for time, shares in zip(times, found, strict=True):
        assert shares == close(exact(pairs, time), 1e-11)


def test_stepping_extrapolates_a_slow_absorption_as_squaring_finds_it(monkeypatch):
    rates = stopped(units(STIFF[:5]), np.array([state.bit_count() > 2 for state in range(32)]))
    times = [1e4, 1e15, 1e17]
    squared = np.array(list(transient_distributions(rates, point_mass(0, 32), times)))
    monkeypatch.setattr(_transient, "MAX_DENSE_STATES", 0)
    stepped = np.array(list(transient_distributions(rates, point_mass(0, 32), times)))
    assert stepped == close(squared, 1e-9)
    assert 0.01 < stepped[1, 0] < 0.99


def test_stepping_says_when_it_has_not_converged(monkeypatch):
    monkeypatch.setattr(_transient, "MAX_DENSE_STATES", 0)
    monkeypatch.setattr(_transient, "MAX_WORK", 1e7)
    assert refusal(
        list, transient_distributions(units(TWO_WORLDS), point_mass(0, 512), [1e16])
    ) == (
        "the transient solution of 512 states has not converged in 988 steps; "
        "ask for an earlier time, or slow the fastest rates"
    )


@pytest.mark.parametrize("absorbing", [False, True])
def test_a_change_too_slow_to_show_in_one_step_is_not_taken_for_none(absorbing, monkeypatch):
    """Two worlds start evenly filled, and one drains by 1e-15 in a step."""
    monkeypatch.setattr(_transient, "MAX_DENSE_STATES", 0)
    monkeypatch.setattr(_transient, "MAX_WORK", 1e7)
    rates = units([(1.0, 1.0), (3e-15, 1e-16)])
    if absorbing:
        sources, targets = np.array([[0, 1, 2, 3, 0, 2], [1, 0, 3, 2, 4, 4]])
        rates = from_edges(sources, targets, np.array([1, 1, 1, 1, 3e-15, 1e-16]), 5)
    start = np.array([0.25] * 4 + [0.0] * absorbing)
    assert "has not converged" in refusal(list, transient_distributions(rates, start, [1e15]))
