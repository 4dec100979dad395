"""Predicts a system's MTTF and unavailability, without loading scipy for the simple cases."""

from mcrsim.design import Design, Maintenance, Upkeep
from mcrsim.lifetime.prediction._ideal import solve_chain
from mcrsim.lifetime.prediction._result import Prediction


def predict_ideal(design: Design, maintenance: Maintenance) -> Prediction:
    """Solve the design's model under a maintenance policy."""
    if maintenance == "thesis" or (maintenance != "shifts" and design.upkeep == Upkeep()):
        return solve_chain(design, maintenance)
    from mcrsim.lifetime.prediction._methods import IdealModel  # only the larger models need scipy

    return IdealModel(design, maintenance).prediction
