"""Simulates a system until its MTTF and unavailability are known precisely enough."""

from collections.abc import Callable

import numpy as np

from mcrsim.design import EXPONENTIAL, Coverage, Maintenance, RepairableSystem
from mcrsim.lifetime.simulation._batches import can_batch, run_batches
from mcrsim.lifetime.simulation._histories import many_histories, one_history
from mcrsim.lifetime.simulation._statistics import Evidence, LifetimeEstimates

LIFETIME_WORK_LIMIT = 8_000_000
"""The most board failures that one run simulates, counted as if repairs took no time."""

_PROGRESS_STEP = 0.01


def simulate_lifetime(
    system: RepairableSystem,
    maintenance: Maintenance,
    precision: float,
    seed: int,
    progress: Callable[[float], None] | None = None,
    coverage: Coverage | None = None,
    *,
    work_limit: int = LIFETIME_WORK_LIMIT,
    shortcuts: bool = False,
) -> LifetimeEstimates:
    """Run until both 95 % intervals lie within `precision` of their values, or to the work limit.

    `progress` is called at most 101 times, with the share of the work that is done, rising to 1.
    With a `coverage`, its faults take the place of the pools' failure rates. With `shortcuts`,
    numpy batches take the place of SimPy wherever they can.

    Raises ValueError if the precision is not positive, if the coverage does not fit the system or,
    without a coverage, if no board can fail.
    """
    if not precision > 0:
        raise ValueError(f"the precision must be positive, not {precision}")
    if coverage is None and not any(pool.rate for pool in system.pools):
        raise ValueError("no board of this design can fail")

    rng = np.random.default_rng(seed)
    evidence = Evidence(precision, system.upkeep)
    if coverage is None and system.upkeep.failure != EXPONENTIAL:
        run = many_histories(system, maintenance, rng, evidence, work_limit)
    elif coverage is None and shortcuts and can_batch(system, maintenance):
        run = run_batches(system, maintenance, rng, evidence, work_limit)
    else:
        run = one_history(system, maintenance, coverage, rng, evidence, work_limit)

    reported = 0.0
    for spent in run:
        gathered = evidence.gathered()
        if gathered >= 1:
            break
        done = max(gathered, spent)
        if progress and reported + _PROGRESS_STEP <= done < 1:
            reported = done
            progress(done)
    if progress:
        progress(1.0)
    return evidence.estimates()
