"""Simulate a design until its MTTF and unavailability are known well enough."""

from collections.abc import Callable

import numpy as np

from mcrsim.design import EXPONENTIAL, Coverage, Design, Maintenance
from mcrsim.lifetime.simulation._batches import can_batch, run_batches
from mcrsim.lifetime.simulation._histories import many_histories, one_history
from mcrsim.lifetime.simulation._statistics import Evidence, LifetimeEstimates

LIFETIME_WORK_LIMIT = 8_000_000
"""A run lasts at most the hours in which boards that were mended at once would fail this often."""

_PROGRESS_STEP = 0.01


def simulate_lifetime(
    design: Design,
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

    `progress` is told the share of the work that is done, rising to 1, at most 101 times.
    With a `coverage`, its faults take the place of the design's failure rates.
    With `shortcuts`, numpy takes the place of SimPy wherever it can.
    Raises ValueError if the precision is not positive or, without a coverage, no board can fail.
    """
    if not precision > 0:
        raise ValueError(f"the precision must be positive, not {precision}")
    core_rate = design.redundant * (design.arbiter_rate + design.switch_rate)
    if coverage is None and not (design.supervisor_rate or design.port_rate or core_rate):
        raise ValueError("no board of this design can fail")

    rng = np.random.default_rng(seed)
    evidence = Evidence(precision, design.upkeep)
    if coverage is None and design.upkeep.failure != EXPONENTIAL:
        run = many_histories(design, maintenance, rng, evidence, work_limit)
    elif coverage is None and shortcuts and can_batch(design, maintenance):
        run = run_batches(design, maintenance, rng, evidence, work_limit)
    else:
        run = one_history(design, maintenance, coverage, rng, evidence, work_limit)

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
