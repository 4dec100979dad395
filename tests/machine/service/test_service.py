"""Which lines are served, on made-up traffic whose share of failed frames is known.

Each line sends 50 frames a second, and the timeout is 0.4 s. So a slice has 20 frames of a line.
"""

import random

import pytest
from support.scoreboards import GAP, LINES, Books

from mcrsim.machine.service._frames import label, with_fcs

SERVED, PERHAPS_SERVED = ((), False), ((), True)


def every(period, of_source=1, within=(0, 1e9)):
    """One frame in `period` of those that a line sends between two times."""
    first, last = (50 * each for each in within)
    return lambda source, line, number: (
        source == of_source and first <= number < last and number % period == 0
    )


def one_line(seconds, **harm):
    return Books(lines=1).carry(seconds, **harm)


@pytest.mark.parametrize(
    ("drops", "unserved"),
    [
        (lambda source, line, number: False, ()),
        (lambda source, line, number: True, LINES),
        (lambda source, line, number: source == 2, (2,)),
        (lambda source, line, number: line == 3, (3,)),
        (lambda source, line, number: 2 in (source, line), (2,)),
        (lambda source, line, number: (source, line) == (1, 4), (4,)),
        (lambda source, line, number: source == 3 and number % 2, (3,)),
        (lambda source, line, number: line == 3 and number % 2, (3,)),
        (lambda source, line, number: line == 1 or (source == 3 and number % 2), (1, 3)),
        (lambda source, line, number: source in (2, 4) and number % 2, (2, 4)),
    ],
    ids=[
        *("none", "all", "in", "out", "both ways", "one route", "a leak in", "a leak out"),
        *("a stop and a leak", "two leaks"),
    ],
)
@pytest.mark.parametrize("lasts", [True, False])
def test_the_line_to_blame(drops, unserved, lasts):
    assert Books().carry(4, drops).service(lasts=lasts) == (unserved, False)


@pytest.mark.parametrize("harm", ["spoils", "doubles"])
def test_a_source_whose_frames_fail_everywhere_is_blamed_alone(harm):
    assert Books().carry(4, **{harm: every(2, of_source=3)}).service() == ((3,), False)


def test_wrong_frames_on_one_line_are_charged_to_it():
    books = Books().carry(1)
    for _ in range(30):
        books.carry(0.1).scoreboard.hear(2, with_fcs(bytes([1, 3, 2])), books.now)
    assert books.service(since=1) == ((2,), False)


@pytest.mark.parametrize(
    ("harm", "share"),
    # A spoilt frame is lost as well as wrong, and a duplicate is one frame more than was sent.
    [("drops", 1 / 10), ("spoils", 1 / 10), ("doubles", 1 / 11)],
)
def test_a_line_is_unserved_just_when_its_share_passes_the_threshold(harm, share):
    books = one_line(8.8, **{harm: every(10)})
    assert books.service(share - 0.001)[0] == (1,)
    assert books.service(share)[0] == ()


@pytest.mark.parametrize(
    ("threshold", "verdict"),
    # 40 of 400 frames fail. Two binomial errors at each threshold are 2.57, 2.59, 3.40 and 3.42 %.
    [(0.072, ((1,), False)), (0.075, ((1,), True)), (0.133, PERHAPS_SERVED), (0.136, SERVED)],
)
def test_a_share_within_two_errors_of_the_threshold_is_in_doubt(threshold, verdict):
    assert one_line(8.8, drops=every(10)).service(threshold) == verdict


def test_the_same_share_in_one_burst_is_less_sure():
    """Of 20 slices two fail whole, so the error is sqrt(0.1 * 0.9 / 19), or 6.9 %."""
    books = one_line(8.8, drops=every(1, within=(1.98, 2.78)))
    assert books.service(0.01) == ((1,), True)
    assert books.service(0.235) == PERHAPS_SERVED
    assert books.service(0.24) == SERVED


def test_one_line_that_is_surely_out_settles_the_verdict():
    def drops(source, line, number):
        return source == 2 or (source == 1 and number % 20 == 0)

    assert Books().carry(8, drops).service()[1] is False


@pytest.mark.parametrize(("failed", "unserved"), [(2, ()), (3, (1,))])
def test_at_a_threshold_of_0_three_failed_frames_are_an_outage(failed, unserved):
    books = one_line(8.8, drops=every(50, within=(1, 1 + failed)))
    assert books.service(0)[0] == unserved


def test_at_a_threshold_of_0_an_even_leak_is_sure():
    assert one_line(8.8, drops=every(10)).service(0) == ((1,), False)


def test_a_stopped_route_is_an_outage_only_if_it_is_enough_of_its_line():
    books = Books().carry(12, lambda source, line, number: (source, line) == (1, 4))
    assert books.service(0.25) == ((4,), False)
    assert books.service(0.45) == SERVED


@pytest.mark.parametrize(("frames", "unserved"), [(2, ()), (3, (1,))])
def test_a_line_has_stopped_when_three_frames_are_overdue(frames, unserved):
    books = one_line(4).carry(0.4 + 0.02 * (frames + 1), lambda *_: True)
    assert books.service(0.9)[0] == unserved


def test_a_route_is_weighed_against_the_line_that_it_leads_to():
    books = Books(lines=3)
    for number in range(200):
        now = books.now = number * GAP
        for source, line in (1, 3), (2, 3), (1, 2):
            wire = with_fcs(label(source, line, number))
            for _ in range(3 if line == 2 else 1):
                books.scoreboard.expect(wire, now)
            if (source, line) != (1, 3) or number < 170:
                books.scoreboard.hear(line, wire, now)
    assert books.service(0.4)[0] == (3,)
    assert books.service(0.6)[0] == ()


def test_a_line_that_has_only_just_stopped_is_in_doubt():
    books = one_line(20).carry(0.6, lambda *_: True)
    assert books.service() == ((1,), True)
    assert books.carry(6, lambda *_: True).service() == ((1,), False)


def test_what_failed_before_the_last_change_does_not_count():
    books = one_line(8.8, drops=every(1, within=(0, 4.38)))
    assert books.service(0, since=4) == SERVED
    assert books.service(0, since=3.9)[0] == (1,)


def test_harm_that_is_over_counts_only_against_a_persistent_fault():
    books = one_line(12, drops=every(1, within=(1, 6)))
    assert books.service(lasts=True) == ((1,), False)
    assert books.service(lasts=False) == SERVED


def test_without_a_persistent_fault_harm_is_over_after_a_test_period_or_half_the_time():
    books = one_line(12.8, drops=every(1, within=(0, 9.5)))
    assert books.service(lasts=False, test_period=2.8) == SERVED
    assert books.service(lasts=False, test_period=3.2) == ((1,), True)
    assert one_line(12.8, drops=every(1, within=(0, 6.3))).service(0, False, 0, 50) == SERVED
    assert one_line(12.8, drops=every(1, within=(0, 6.5))).service(0, False, 0, 50)[0] == (1,)


def test_without_a_persistent_fault_an_outage_whose_last_slice_is_clean_may_be_over():
    assert one_line(12.8, drops=every(1, within=(0, 12.1))).service(lasts=False) == ((1,), False)
    assert one_line(12.8, drops=every(1, within=(0, 11.9))).service(lasts=False) == ((1,), True)


def test_a_test_period_that_is_shorter_than_a_slice_counts_as_one():
    books = one_line(12.8, drops=every(1, within=(0, 11.9)))
    assert books.service(lasts=False, test_period=0.2) == SERVED


def test_a_stray_loss_after_a_burst_leaves_doubt_but_is_no_outage():
    burst, stray = every(1, within=(1, 6)), every(550)
    books = one_line(12, drops=lambda *frame: burst(*frame) or stray(*frame))
    assert books.service(lasts=False) == PERHAPS_SERVED


@pytest.mark.parametrize(
    ("period", "seconds", "threshold", "unserved"),
    # Of the last 60 frames, 6 are 3.2 errors over a threshold of 3 %, and 2.7 over 3.5 %.
    [(10, 1.6, 0.03, (1,)), (10, 1.6, 0.035, ()), (2, 1.15, 0.05, ())],
    ids=["clearly", "barely", "briefly"],
)
def test_a_line_that_has_begun_to_fail_is_unserved_whatever_came_before(
    period, seconds, threshold, unserved
):
    books = one_line(20, drops=every(period, within=(20 - seconds, 20)))
    assert books.service(threshold)[0] == unserved


def test_frames_that_fail_just_after_a_change_leave_doubt():
    assert one_line(1.1, drops=every(5)).service(0.5) == PERHAPS_SERVED
    assert one_line(1.2, drops=every(5)).service(0.5) == SERVED
    assert one_line(1.1, drops=every(25)).service(0.5) == PERHAPS_SERVED
    assert one_line(1.1, drops=every(30)).service(0.5) == SERVED
    assert one_line(1.1, drops=every(1)).service() == ((1,), False)


def test_a_long_run_is_judged_by_its_last_60_timeouts():
    assert one_line(70, drops=every(5)).service() == ((1,), False)
    books = one_line(70, drops=every(1, within=(0, 45.9)))
    assert books.service(0) == SERVED
    assert one_line(70, drops=every(1, within=(0, 46.1))).service(0)[0] == (1,)


@pytest.mark.parametrize("seed", range(20))
def test_random_losses_are_judged_rightly_or_are_in_doubt(seed):
    """A sure verdict is two errors from the threshold, so about 1 in 1,000 of these would err."""
    rng = random.Random(seed)
    share = rng.choice([0.01, 0.03, 0.08, 0.3])
    books = Books(lines=2).carry(
        6, lambda source, line, number: source == 2 and rng.random() < share
    )
    unserved, in_doubt = books.service()
    assert in_doubt or bool(unserved) == (share > 0.05)
    assert not (in_doubt and share == 0.3)
