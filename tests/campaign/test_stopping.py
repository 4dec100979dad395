"""A campaign stops at the same size, in whatever order its experiments finish."""

import random

import pytest
from scipy import stats
from support.campaigns import made_up

from mcrsim.campaign._stopping import StoppingRule

OUTCOMES = random.Random(1).choices(["masked", "degraded", "outage", None], [6, 3, 1, 1], k=1000)
RECORDS = [made_up(id, outcome) for id, outcome in enumerate(OUTCOMES, 1)]


def widest(size):
    judged = [outcome for outcome in OUTCOMES[:size] if outcome]
    bounds = [stats.binomtest(judged.count(o), len(judged)).proportion_ci() for o in set(judged)]
    return max(high - low for low, high in bounds)


@pytest.mark.parametrize("width", [0.3, 0.12, 0.08])
@pytest.mark.parametrize("order", range(4))
def test_it_stops_at_the_first_hundred_that_is_narrow_enough(width, order):
    rule, records = StoppingRule(width, 10**6), RECORDS.copy()
    if order:
        random.Random(order).shuffle(records)
    for record in records:
        rule.add([record])
        assert 0 < rule.progress <= 1
    assert rule.size == next(size for size in range(100, 1000, 100) if widest(size) <= width)
    assert (rule.is_done, rule.width_reached) == (True, True)


@pytest.mark.parametrize(("width", "reached"), [(None, None), (0.01, False), (0.19, True)])
def test_the_cap_ends_it_otherwise(width, reached):
    assert widest(150) < 0.19 < widest(100)
    rule = StoppingRule(width, 150)
    rule.add(RECORDS[1:150])
    assert not rule.is_done
    rule.add(RECORDS[:1])
    assert (rule.is_done, rule.size, rule.width_reached) == (True, 150, reached)


def test_crashes_narrow_nothing():
    rule = StoppingRule(0.5, 200)
    rule.add(made_up(id, None) for id in range(1, 201))
    assert (rule.size, rule.width_reached) == (200, False)
