"""Shares of the downtime, against calculations that use no Markov chain."""

import math
from itertools import product

import pytest
from scipy.integrate import quad

from mcrsim import Scenario, predict
from mcrsim.study._analysis import rankings

RATES = {"supervisor": 227.2922, "port": 421.727, "arbiter": 19.0533, "switch": 16.3077}
FITTED = {"supervisor": 2, "port": 5, "arbiter": 1, "switch": 1}


def shares(ranking):
    return {each.board: each.share for each in ranking.boards}


def crew_per_board(hours):
    (ranking,) = rankings(
        Scenario(lifetime={"maintenance": "crew-per-board", "mttr": f"{hours} h"})
    )
    return ranking


def works(board, exposure):
    """The chance that enough such boards are good, and its derivative by ln(exposure)."""
    n, up = FITTED[board], 1 / (1 + exposure)
    if n == 1:
        return up, -up * (1 - up)
    return up**n + n * up ** (n - 1) * (1 - up), -n * (n - 1) * up ** (n - 1) * (1 - up) ** 2


@pytest.mark.parametrize("hours", [12, 2000])
def test_independent_repairs_against_their_closed_form(hours):
    def pull(scale, board):
        each = {name: works(name, scale * rate * 1e-6 * hours) for name, rate in RATES.items()}
        return -each[board][1] / scale * math.prod(each[name][0] for name in RATES if name != board)

    ranking = crew_per_board(hours)
    for found in ranking.boards:
        charged, _ = quad(pull, 0, 1, args=(found.board,))
        assert found.share == pytest.approx(charged / ranking.unavailability, rel=1e-4)
        assert found.sensitivity == pytest.approx(
            pull(1, found.board) / ranking.unavailability, 1e-4
        )


def test_against_charging_each_state_to_the_boards_that_are_short():
    charged = dict.fromkeys(RATES, 0)
    for state in product([False, True], repeat=4):
        enough = dict(zip(RATES, state, strict=True))
        chances = {board: works(board, RATES[board] * 12e-6)[0] for board in RATES}
        chance = math.prod(p if enough[board] else 1 - p for board, p in chances.items())
        for board in (short := [board for board in RATES if not enough[board]]):
            charged[board] += chance / len(short)
    whole = sum(charged.values())
    expected = {board: share / whole for board, share in charged.items()}
    assert shares(crew_per_board(12)) == pytest.approx(expected, rel=1e-3)


def test_with_shifts_and_a_stock_against_two_whole_predictions():
    def scenario(rate):
        rates = dict.fromkeys(RATES, 0) | {"arbiter": rate}
        return Scenario(lifetime={"maintenance": "shifts", "spares": 1}, rates=rates)

    high, low = (predict(scenario(rate))[0].unavailability for rate in (5005, 4995))
    (ranking,) = rankings(scenario(5000))
    slope = (high - low) / 0.002 / ranking.unavailability
    assert ranking.boards[0].sensitivity == pytest.approx(slope, rel=1e-4)


def test_in_series_every_part_has_its_share_of_the_rate():
    rates = {"parts_list": "thesis"}
    (ranking,) = rankings(Scenario(machine={"architecture": "simplex"}, rates=rates))
    whole = 227.8253 + 4 * 422.6931
    assert shares(ranking) == pytest.approx(
        {"port": 4 * 422.6931 / whole, "supervisor": 227.8253 / whole}
    )
    found = [(part.board, part.part, part.quantity) for part in ranking.parts[:3]]
    assert found == [("port", "2114", 16), ("port", "8273", 1), ("port", "8212", 11)]
    assert ranking.parts[1].share == pytest.approx(4 * 72.3275 / whole)
    assert sum(part.share for part in ranking.parts) == pytest.approx(1)


def test_a_board_that_never_fails_or_has_no_parts():
    rates = {"port": 0, "switch": 30, "parts_list": {"boards": {"switch": []}}}
    (ranking,) = rankings(Scenario(rates=rates))
    assert (ranking.boards[-1].board, ranking.boards[-1].share) == ("port", 0)
    assert (ranking.parts[0].part, ranking.parts[0].share) == (
        "unlisted",
        shares(ranking)["switch"],
    )


def test_progress_rises_evenly_from_0_to_1_over_all_the_policies():
    told = []
    rankings(Scenario(lifetime={"maintenance": ["thesis", "crew-per-board"]}), told.append)
    assert len(told) > 10
    assert told == pytest.approx([step / (len(told) - 1) for step in range(len(told))])
