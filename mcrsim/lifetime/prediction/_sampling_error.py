"""How far the predictions could move because a campaign tried only a sample of the faults."""

from typing import NamedTuple

import numpy as np

from mcrsim.design import Coverage, Maintenance, RepairableSystem
from mcrsim.lifetime.prediction._measured import FaultClass, solve

DRAWS = 4000
_DRAWS_AT_ONCE = 1000  # the solver keeps an array of this length for each rate


class SamplingBounds(NamedTuple):
    low: float
    high: float  # an MTTF's may be infinite


def sampling_bounds(
    system: RepairableSystem, maintenance: Maintenance, coverage: Coverage, level: float, seed: int
) -> tuple[SamplingBounds, SamplingBounds]:
    """Intervals at `level` for the MTTF and the unavailability that all faults would give.

    The shares of the classes of fault are drawn from a Dirichlet distribution and put through the
    chain. Its parameters are the tallies and one more fault on the first pool, which is harmless in
    half of the draws and a silent outage in the rest. For a single share that gives the mid-p
    binomial interval. A prior count for every class would add more outages than a campaign of some
    hundreds of faults sees.
    """
    rng = np.random.default_rng(seed)
    seen = {kind: tally.faults for kind, tally in sorted(coverage.tallies.items()) if tally.faults}
    mttf_h, unavailability = np.empty((2, DRAWS // _DRAWS_AT_ONCE, _DRAWS_AT_ONCE))
    for batch in range(len(mttf_h)):
        extra: FaultClass = system.pools[0].kind, "silent-outage" if batch % 2 else "harmless"
        faults = {**seen, extra: seen.get(extra, 0) + 1}
        drawn = rng.dirichlet(list(faults.values()), _DRAWS_AT_ONCE)
        shares = dict(zip(faults, drawn.T, strict=True))
        mttf_h[batch], unavailability[batch] = solve(system, maintenance, coverage, shares)

    tails = [(1 - level) / 2, (1 + level) / 2]
    # Interpolating between infinite draws would give NaN.
    return (
        SamplingBounds(*np.quantile(mttf_h, tails, method="nearest").tolist()),
        SamplingBounds(*np.quantile(unavailability, tails, method="nearest").tolist()),
    )
