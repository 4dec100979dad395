import math

import numpy as np
import pytest
from scipy import stats

from mcrsim.lifetime.simulation._statistics import (
    CYCLES_TO_ESTIMATE,
    LifetimeEstimate,
    RatioEstimator,
    SurvivalCounts,
)


def ratio_of(xs, ys):
    ratio = RatioEstimator()
    for x, y in zip(xs, ys, strict=True):
        ratio.add(x, y)
    return ratio.estimate()


def test_a_mean_has_the_usual_standard_error():
    xs = np.random.default_rng(1).exponential(5, 500)
    mean = ratio_of(xs, np.ones(500))
    assert (mean.value, mean.standard_error) == pytest.approx((xs.mean(), stats.sem(xs)))


def test_the_error_of_a_correlated_ratio_matches_the_jackknife():
    xs, rest = np.random.default_rng(2).exponential(1, (2, 5000))
    ys = xs + rest
    leaving_one_out = (xs.sum() - xs) / (ys.sum() - ys)
    jackknife = np.sqrt((len(xs) - 1) * leaving_one_out.var())
    assert ratio_of(xs, ys).standard_error == pytest.approx(jackknife, rel=2e-3)


@pytest.mark.parametrize("is_share", [False, True])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_a_narrow_interval_is_students(level, is_share):
    ends = np.array(LifetimeEstimate(0.3, 1e-7, 12, is_share).interval(level))
    assert (ends - 0.3) / 1e-7 == pytest.approx(stats.t.interval(level, 11), rel=1e-5)


@pytest.mark.parametrize("value", [0.01, 0.99])
def test_a_wide_interval_of_a_share_stays_between_0_and_1(value):
    low, high = LifetimeEstimate(value, 0.01, 100, is_share=True).interval(0.999)
    assert 0 < low < value < high < 1


def test_the_relative_half_width_is_the_longer_side():
    estimate = LifetimeEstimate(10, 1, 100)
    low, high = estimate.interval()
    assert estimate.relative_half_width() == pytest.approx(high / 10 - 1)
    assert estimate.relative_half_width() > 1 - low / 10


@pytest.mark.parametrize("level", [0, 1, 95])
def test_an_impossible_level_is_refused(level):
    message = f"^a confidence level lies between 0 and 1, not at {level}$"
    with pytest.raises(ValueError, match=message):
        LifetimeEstimate(1, 1, 100).interval(level)


def test_the_far_tail_is_near_its_level_on_the_fewest_cycles_allowed():
    """A 99.9 % interval misses 0.1 to 0.15 % of exponential means, by binomial bounds at 99.99 %.

    A symmetric interval misses 0.35 %, and fails this test.
    """
    trials, rng, misses = 60_000, np.random.default_rng(3), 0
    for _ in range(trials // 1000):
        xs = rng.exponential(1, (1000, CYCLES_TO_ESTIMATE))
        for mean, error in zip(xs.mean(axis=1), stats.sem(xs, axis=1), strict=True):
            low, high = LifetimeEstimate(mean, error, CYCLES_TO_ESTIMATE).interval(0.999)
            misses += not low <= 1 <= high
    fewest, _ = stats.binom.interval(0.9999, trials, 0.001)
    _, most = stats.binom.interval(0.9999, trials, 0.0015)
    assert fewest <= misses <= most


def test_independent_errors_add_as_the_root_of_their_squares():
    estimate = LifetimeEstimate(
        100, 100 * 0.3 / 1.959964, samples=10**9
    )  # reaches 0.3 in the logarithm
    low, high = estimate.widened_interval(0.95, 7 * math.exp(-0.4), 7, 6)
    assert (low, high) == pytest.approx((100 * math.exp(-0.5), 100 * math.exp(0.3)))
    assert (
        LifetimeEstimate(0.9, 0.01, 1000, is_share=True).widened_interval(0.95, 0.1, 0.5, 0.99)[1]
        < 1
    )


def curve_of(*batches):
    counts = SurvivalCounts()
    for hours in batches:
        counts.add_all(hours)
    return counts.curve()


def test_each_point_is_the_share_of_the_times_beyond_it():
    hours = np.random.default_rng(1).weibull(0.7, 3000) * 500
    curve = curve_of(hours[:1000], hours[1000:])
    assert curve.surviving == pytest.approx([np.mean(hours > hour) for hour in curve.hours])
    assert max(-np.diff(curve.surviving)) < 0.035


def test_a_deterministic_time_is_a_step():
    curve = curve_of(np.full(100, 64.0))
    assert curve.surviving == (1, 0)
    assert 63 < curve.hours[0] < 64 < curve.hours[1] < 65


def test_the_band_holds_at_its_level_and_is_not_much_too_wide():
    """A 50 % band, which a sample of 45 points leaves a little less often than the whole curve."""
    curves = [curve_of(hours) for hours in np.random.default_rng(2).exponential(1, (300, 400))]
    gaps = [max(abs(np.exp(-np.array(curve.hours)) - curve.surviving)) for curve in curves]
    misses = sum(gap > curves[0].band(0.5) for gap in gaps)
    assert 0.2 * 300 < misses <= stats.binom.ppf(0.9999, 300, 0.5)
