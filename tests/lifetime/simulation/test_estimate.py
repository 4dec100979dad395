import math
import pickle
import tracemalloc
from dataclasses import replace

import pytest
from scipy import stats
from support.coverages import POLICIES, mcr, with_pool

from mcrsim.lifetime.simulation._estimate import simulate_lifetime
from mcrsim.lifetime.simulation._statistics import CYCLES_TO_STOP

QUICK = mcr(True, 2, 0.02, 0.03, 0.004, 0.002, mttr_h=4)

# Only the two Supervisors fail, with rate * MTTR = 3/4.
PAIR = mcr(True, 1, 0.375, 0, 0, 0, mttr_h=2)
PAIR_MTTF_H = (3 * 0.375 + 1 / 2) / (2 * 0.375**2)
# Three boards in series, each with rate * MTTR = 1/10.
SERIES = mcr(False, 2, 0.01, 0.01, 0, 0, mttr_h=10)

CLOSED_FORMS = [
    (SERIES, "thesis", 100 / 3, 0.3 / 1.3),
    (SERIES, "crew-per-board", 100 / 3, 1 - 1 / 1.1**3),
    (SERIES, "one-technician", 100 / 3, 1 - 1 / (1 + 0.3 + 0.06 + 0.006)),
    (PAIR, "crew-per-board", PAIR_MTTF_H, (3 / 7) ** 2),
    (PAIR, "one-technician", PAIR_MTTF_H, (18 / 16) / (1 + 6 / 4 + 18 / 16)),
]


@pytest.mark.parametrize(("system", "maintenance", "mttf_h", "unavailability"), CLOSED_FORMS)
def test_intervals_cover_closed_forms_at_their_stated_rate(
    system, maintenance, mttf_h, unavailability
):
    """Each run stops by the real rule. The counts lie within binomial bounds at 99.99 %."""
    runs = [simulate_lifetime(system, maintenance, 0.13, seed) for seed in range(150)]
    for name, exact in ("mttf_h", mttf_h), ("unavailability", unavailability):
        for level in 0.5, 0.95:  # 50 % exposes an interval that is too wide
            intervals = [getattr(run, name).interval(level) for run in runs]
            covered = sum(low <= exact <= high for low, high in intervals)
            fewest, most = stats.binom.interval(0.9999, len(runs), level)
            assert fewest <= covered <= most, (name, level)


@pytest.mark.parametrize("maintenance", POLICIES)
def test_it_stops_soon_after_both_intervals_are_narrow_enough(maintenance):
    run = simulate_lifetime(QUICK, maintenance, 0.03, seed=1)
    sides = [
        abs(end / figure.value - 1)
        for figure in (run.mttf_h, run.unavailability)
        for end in figure.interval()
    ]
    assert run.precision_reached
    assert 0.028 < max(sides) <= 0.03


def test_a_loose_precision_still_waits_for_enough_cycles():
    run = simulate_lifetime(replace(QUICK, mttr_h=0.5), "one-technician", 0.9, seed=1)
    assert CYCLES_TO_STOP <= run.mttf_h.samples <= run.outages < 1.5 * CYCLES_TO_STOP


@pytest.mark.parametrize("maintenance", POLICIES)
def test_a_seed_fixes_the_result(maintenance):
    run = simulate_lifetime(QUICK, maintenance, 0.1, seed=5)
    assert run == simulate_lifetime(QUICK, maintenance, 0.1, seed=5, progress=lambda done: None)
    assert run == pickle.loads(pickle.dumps(run))
    assert run != simulate_lifetime(QUICK, maintenance, 0.1, seed=6)


@pytest.mark.parametrize(
    ("system", "precision"), [(QUICK, 0.02), (replace(PAIR, mttr_h=1e-7), 0.02), (QUICK, 1e-9)]
)
def test_progress_rises_to_one(system, precision):
    reports = []
    simulate_lifetime(system, "thesis", precision, 1, reports.append, work_limit=120_000)
    assert reports == sorted(set(reports))
    assert 20 < len(reports) <= 101
    assert reports[0] > 0
    assert reports[-1] == 1


def test_at_the_work_limit_it_gives_what_it_has():
    run = simulate_lifetime(SERIES, "thesis", 1e-4, seed=1, work_limit=3000)
    assert not run.precision_reached
    assert run.simulated_h == pytest.approx(3000 / 0.03)
    low, high = run.mttf_h.interval(0.999)
    assert low < 100 / 3 < high


@pytest.mark.parametrize("maintenance", POLICIES)
def test_without_an_outage_there_is_no_estimate(maintenance):
    run = simulate_lifetime(
        with_pool(PAIR, "supervisor", rate=1e-9), maintenance, 0.02, 1, work_limit=5000
    )
    assert (run.mttf_h, run.unavailability, run.outages) == (None, None, 0)
    assert not run.precision_reached


@pytest.mark.parametrize("maintenance", POLICIES)
def test_a_machine_that_is_almost_never_whole_ends_without_an_estimate(maintenance):
    run = simulate_lifetime(replace(QUICK, mttr_h=1e5), maintenance, 0.02, seed=1, work_limit=5000)
    assert run.outages > 0
    assert (run.mttf_h, run.unavailability, run.precision_reached) == (None, None, False)


@pytest.mark.parametrize("rate", [1e-18, 1e-300])
def test_it_stops_before_the_clock_grows_too_coarse_for_a_repair(rate):
    system = mcr(False, 2, rate, rate, 0, 0, mttr_h=10)
    run = simulate_lifetime(system, "crew-per-board", 0.02, seed=1)
    assert math.ulp(run.simulated_h) <= system.mttr_h / 64
    assert (run.unavailability, run.precision_reached) == (None, False)


@pytest.mark.parametrize("maintenance", POLICIES)
def test_memory_is_flat(maintenance):
    def peak(work_limit):
        tracemalloc.start()
        try:
            simulate_lifetime(QUICK, maintenance, 1e-9, seed=1, work_limit=work_limit)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(20_000) < 1.5 * peak(2000)


def test_impossible_requests_are_refused():
    with pytest.raises(ValueError, match=r"^the precision must be positive, not 0$"):
        simulate_lifetime(QUICK, "thesis", 0, seed=1)
    with pytest.raises(ValueError, match=r"^no board of this design can fail$"):
        simulate_lifetime(mcr(False, 4, 0, 0, 1, 1, mttr_h=12), "thesis", 0.02, seed=1)
