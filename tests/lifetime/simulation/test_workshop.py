from dataclasses import replace
from itertools import repeat

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.coverages import REDUNDANT

from mcrsim.design._upkeep import Upkeep
from mcrsim.lifetime.simulation._workshop import ShiftCalendar, Workshop


def workshop(maintenance, mttr_h, **upkeep):
    """Every time equals its mean."""
    system = replace(REDUNDANT, mttr_h=mttr_h, upkeep=Upkeep(**upkeep))
    return Workshop(system, maintenance, repeat(1.0), repeat(1.0))


@settings(derandomize=True, deadline=None, database=None, max_examples=100)
@given(st.integers(1, 24), st.integers(1, 7), st.integers(0, 400), st.integers(1, 60))
def test_the_calendar_matches_counting_hour_by_hour(shift_h, workdays, reported, work_h):
    hours = range(reported, reported + 168 * (work_h + 1))
    working = (hour for hour in hours if hour % 24 < shift_h and hour // 24 % 7 < workdays)
    worked = [next(working) for _ in range(work_h)]
    calendar = ShiftCalendar(shift_h, workdays)
    assert calendar.next_working(reported) == worked[0]
    assert calendar.finish(worked[0], work_h) == worked[-1] + 1


def test_the_thesiss_technician_keeps_a_board_waiting_4_69_hours():
    reports = (np.arange(240) + 0.5) / 10
    hours = [workshop("shifts", 7, overtime=True).book("port", now) for now in reports]
    assert np.mean(hours) - 7 == pytest.approx(4.6875)


def test_two_technicians_take_the_boards_in_turn():
    shop = workshop("technicians", 10, technicians=2)
    assert [now + shop.book("port", now) for now in (0, 1, 2, 3, 4)] == [10, 11, 20, 21, 30]


def test_a_board_is_swapped_if_its_own_shelf_has_a_spare_when_the_job_begins():
    shop = workshop("one-technician", 10, spares=1, swap_h=1, restock_h=8)
    jobs = [("port", 0), ("supervisor", 0), ("port", 3), ("port", 4)]
    assert [now + shop.book(kind, now) for kind, now in jobs] == [1, 2, 13, 14]
    assert shop.renewed_at(14) == 21


@pytest.mark.parametrize(("workdays", "renewal"), [(7, 48), (5, 168)])
def test_shifts_begin_afresh_only_with_their_period(workdays, renewal):
    shop = workshop("shifts", 1, workdays=workdays)
    assert shop.renewed_at(30) == shop.renewed_at(renewal) == renewal
