import math

import pytest
from scipy import optimize, stats
from support.coverages import REDUNDANT, SIMPLEX, TYPICAL, TYPICAL_RATE, tallied

from mcrsim.lifetime.prediction._sampling_error import sampling_bounds


@pytest.mark.parametrize("outages", [0, 1, 5, 40])
def test_a_single_share_gets_the_mid_p_binomial_interval(outages):
    coverage = tallied(0.01, {"port outage": outages, "port harmless": 300 - outages})
    mttf_h, _ = sampling_bounds(SIMPLEX, "thesis", coverage, 0.95, seed=1)

    def mid_p(mttf_h):
        count = stats.binom(300, 1 / (0.01 * mttf_h))
        return count.cdf(outages) - count.pmf(outages) / 2

    def mttf_at(tail):
        return optimize.brentq(lambda hours: mid_p(hours) - tail, 101, 1e9)

    # The tails of 4,000 draws stray by 0.0025; this allows four times that.
    assert mttf_at(0.015) < mttf_h.low < mttf_at(0.035)
    if outages:
        assert mttf_at(0.965) < mttf_h.high < mttf_at(0.985)
    else:
        assert mttf_h.high == math.inf


def test_the_bounds_narrow_as_the_root_of_the_sample():
    def widths(times):
        coverage = tallied(TYPICAL_RATE, {name: n * times for name, n in TYPICAL.items()})
        bounds = sampling_bounds(REDUNDANT, "thesis", coverage, 0.95, seed=1)
        return [math.log(high / low) for low, high in bounds]

    assert widths(1) == pytest.approx([10 * width for width in widths(100)], rel=0.1)
