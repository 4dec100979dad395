from itertools import islice

import numpy as np
import pytest
from scipy import integrate, stats

from mcrsim.design._upkeep import Distribution
from mcrsim.lifetime.simulation._draws import mean_square, remainders, sample


@pytest.mark.parametrize(
    ("distribution", "peer"),
    [
        (Distribution(), stats.expon()),
        (Distribution("lognormal", 0.7), stats.lognorm(0.7)),
        (Distribution("weibull", 0.6), stats.weibull_min(0.6)),
        (Distribution("weibull", 3), stats.weibull_min(3)),
    ],
)
def test_times_and_remainders_follow_scipys_distribution(distribution, peer):
    """Kolmogorov's test at 99.9 %. A remainder's density is the survival over the mean."""
    rng, mean = np.random.default_rng(1), peer.mean()
    assert stats.kstest(mean * sample(rng, distribution, 5000), peer.cdf).pvalue > 0.001
    assert mean_square(distribution) == pytest.approx(peer.moment(2) / mean**2)

    left = mean * np.sort([0, *islice(remainders(rng, distribution), 5000)])
    chances = integrate.cumulative_trapezoid(peer.sf(left), left) / mean
    assert stats.kstest(chances, "uniform").pvalue > 0.001
