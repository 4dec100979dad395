"""The intervals stay honest where a machine of good boards is not as good as new."""

import math
from dataclasses import replace

import pytest
from scipy import stats
from support.coverages import mcr

from mcrsim.design._upkeep import Distribution, Upkeep
from mcrsim.lifetime.prediction._predict import predict_ideal
from mcrsim.lifetime.simulation._estimate import simulate_lifetime

PAIR = mcr(False, 1, 0.05, 0.05, 0, 0, mttr_h=3)  # two boards in series


def assert_covered(runs, mttf_h, unavailability):
    """Binomial bounds at 99.99 %. The level of 50 % exposes an interval that is too wide."""
    for name, exact in ("mttf_h", mttf_h), ("unavailability", unavailability):
        for level in 0.5, 0.95:
            intervals = [getattr(run, name).interval(level) for run in runs]
            covered = sum(low <= exact <= high for low, high in intervals)
            fewest, most = stats.binom.interval(0.9999, len(runs), level)
            assert fewest <= covered <= most, (name, level)


@pytest.mark.parametrize(
    ("maintenance", "upkeep"),
    [("shifts", Upkeep(shift_h=18)), ("one-technician", Upkeep(spares=1, restock_h=15))],
)
def test_intervals_cover_with_shifts_or_a_stock(maintenance, upkeep):
    system = replace(PAIR, upkeep=upkeep)
    exact = predict_ideal(system, maintenance)
    runs = [simulate_lifetime(system, maintenance, 0.2, seed) for seed in range(50)]
    assert_covered(runs, exact.mttf_h, exact.unavailability)


def test_intervals_cover_with_boards_that_wear_out():
    system = replace(PAIR, upkeep=Upkeep(failure=Distribution("weibull", 4)))
    runs = [simulate_lifetime(system, "crew-per-board", 0.2, seed) for seed in range(40)]
    assert_covered(runs, 20 / 2 ** (1 / 4), 1 - (20 / 23) ** 2)


def test_boards_that_would_stay_in_step_for_ages_still_show_the_long_run():
    """New ones would fail together for thousands of lives, and be down half as long."""
    upkeep = Upkeep(failure=Distribution("deterministic"), repair=Distribution("lognormal", 0.05))
    system = replace(PAIR, mttr_h=0.2, upkeep=upkeep)
    # One machine in fifty has its boards in step, so some of these runs meet none.
    for seed in range(8):
        run = simulate_lifetime(system, "crew-per-board", 0.1, seed)
        low, high = run.unavailability.interval(0.999)
        assert low < 1 - (20 / 20.2) ** 2 < high < 1.1 * low
        assert run.mttf_h.value == pytest.approx(20)


def test_ageing_boards_that_never_cause_an_outage_end_at_the_work_limit():
    system = mcr(True, 1, 1e-9, 0, 0, 0, 1, Upkeep(failure=Distribution("weibull", 2)))
    run = simulate_lifetime(system, "one-technician", 0.02, seed=1, work_limit=5000)
    assert (run.mttf_h, run.unavailability, run.precision_reached) == (None, None, False)
    assert run.failures < 5100


def test_a_heavy_tail_takes_more_cycles():
    system = replace(PAIR, upkeep=Upkeep(repair=Distribution("lognormal", 1.2)))
    run = simulate_lifetime(system, "crew-per-board", 0.5, seed=1)
    assert run.unavailability.samples >= 400 * (math.exp(1.2**2) - 1) ** 2
