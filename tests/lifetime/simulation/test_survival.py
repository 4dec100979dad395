import numpy as np
import pytest
from scipy import stats

from mcrsim.lifetime.simulation._survival import SurvivalCounts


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
