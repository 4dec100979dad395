"""Simulates years of failures and repairs, in SimPy or in numpy batches."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.lifetime.simulation._estimate import WORK_LIMIT, estimate
    from mcrsim.lifetime.simulation._evidence import Measurement
    from mcrsim.lifetime.simulation._result import SOLVER_ONLY, Comparison, LifetimeResult, Survival
    from mcrsim.lifetime.simulation._statistics import Estimate
    from mcrsim.lifetime.simulation._survival import SurvivalSample
else:
    __getattr__ = on_first_use(__name__)
