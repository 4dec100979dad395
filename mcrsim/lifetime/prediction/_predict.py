"""Predicts a system's MTTF and unavailability, without loading scipy for the simple cases."""

from mcrsim.design import Maintenance, RepairableSystem, Upkeep
from mcrsim.lifetime.prediction._ideal import solve_chain
from mcrsim.lifetime.prediction._result import Prediction


def predict_ideal(system: RepairableSystem, maintenance: Maintenance) -> Prediction:
    """Predict the MTTF and the unavailability under a maintenance policy, with ideal coverage."""
    if maintenance == "thesis" or (maintenance != "shifts" and system.upkeep == Upkeep()):
        return solve_chain(system, maintenance)
    from mcrsim.lifetime.prediction._methods import IdealModel  # only the larger models need scipy

    return IdealModel(system, maintenance).prediction
