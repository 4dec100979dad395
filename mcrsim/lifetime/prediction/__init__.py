"""Predicts MTTF and availability from Markov chains of the machine."""
# mypy: implicit-reexport

from typing import TYPE_CHECKING

from mcrsim._faces import on_first_use

if TYPE_CHECKING:
    from mcrsim.lifetime.prediction._analysis_result import (
        Analysis,
        DesignFigures,
        PartRate,
        PartsCount,
        Ranking,
        Total,
    )
    from mcrsim.lifetime.prediction._curves import CurvePoint
    from mcrsim.lifetime.prediction._design_measures import DesignMeasures
    from mcrsim.lifetime.prediction._ideal import ApproximatePrediction, Prediction, predict
    from mcrsim.lifetime.prediction._model import Answer, IdealModel, MeasuredModel
    from mcrsim.lifetime.prediction._parts_count import count_parts
    from mcrsim.lifetime.prediction._ranking import Rates, rank_boards, rank_parts
    from mcrsim.lifetime.prediction._sampling_error import Bounds
else:
    __getattr__ = on_first_use(__name__)
