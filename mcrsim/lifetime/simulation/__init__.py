"""Simulates years of failures and repairs, in SimPy or in numpy batches."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.lifetime.simulation._estimate import LIFETIME_WORK_LIMIT, simulate_lifetime
    from mcrsim.lifetime.simulation._result import (
        MEASURED_COVERAGE_CAVEAT,
        Comparison,
        LifetimeResult,
        Survival,
    )
    from mcrsim.lifetime.simulation._statistics import (
        LifetimeEstimate,
        LifetimeEstimates,
        SurvivalSample,
    )
else:
    __getattr__ = on_first_use(__name__)
