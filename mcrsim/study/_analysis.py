"""Does what an `[analysis]` asks for: counts the parts, and solves and ranks each design."""

import math
from collections.abc import Callable
from dataclasses import replace

from mcrsim.files import HOUR
from mcrsim.lifetime.prediction import (
    Analysis,
    ApproximatePrediction,
    DesignFigures,
    DesignMeasures,
    IdealModel,
    Prediction,
    Ranking,
    RatesByKind,
    count_parts,
    rank_boards,
    rank_parts,
)
from mcrsim.scenario import AnalysisSection, DesignSection, Scenario, board_rates, repairable_system
from mcrsim.study._lifetimes import predict

_POINTS_IN_A_DECADE = 10


def analyse(
    scenario: Scenario, section: AnalysisSection, progress: Callable[[float], None]
) -> Analysis:
    designs = section.design or (DesignSection(title=scenario.machine.architecture),)
    variants = [(design, design.apply(scenario, design.settings())) for design in designs]
    rows = [(*variant, prediction) for variant in variants for prediction in predict(variant[1])]
    plotted = _plotted_hours(
        min(min(repairable_system(variant).mttr_h, row.mttf_h) for _, variant, row in rows) / 10,
        max(row.mttf_h for _, _, row in rows) * 4,
    )
    figures = []
    for design, variant, prediction in rows:
        figures.append(_figures(design, variant, prediction, section, plotted))
        progress(len(figures) / len(rows))
    count = count_parts(scenario.rates.counter)
    return Analysis(section.mission_reliability, section.safety_coverage, count, tuple(figures))


def _figures(
    design: DesignSection,
    scenario: Scenario,
    prediction: Prediction,
    section: AnalysisSection,
    plotted: list[float],
) -> DesignFigures:
    measures = DesignMeasures(repairable_system(scenario), prediction.maintenance)
    mtbf_h = measures.mtbf_h(prediction.mttf_h, prediction.unavailability)
    asked = [seconds / HOUR for seconds in section.at]
    moments = measures.moments(asked + plotted, section.safety_coverage)
    return DesignFigures(
        title=design.title,
        settings=design.settings(),
        maintenance=prediction.maintenance,
        cost=design.cost,
        mttf_h=prediction.mttf_h,
        mttr_h=prediction.unavailability * mtbf_h,
        mtbf_h=mtbf_h,
        unavailability=prediction.unavailability,
        mission_time_h=measures.mission_time_h(section.mission_reliability, prediction.mttf_h),
        at=moments[: len(asked)],
        curve=moments[len(asked) :],
        ranking=_ranking(scenario, prediction),
        approximations=_approximations(prediction) | measures.approximations,
    )


def _approximations(prediction: Prediction) -> dict[str, str]:
    return prediction.approximations if isinstance(prediction, ApproximatePrediction) else {}


def _ignore_progress(done: float) -> None:
    pass


def rankings(
    scenario: Scenario, progress: Callable[[float], None] = _ignore_progress
) -> tuple[Ranking, ...]:
    """The shares of the downtime by board and by part, for each of the scenario's policies."""
    progress(0)  # report the start, since even the prediction of a large model takes a while
    predictions = predict(scenario)
    found: list[Ranking] = []

    def report(done: float) -> None:
        progress((len(found) + done) / len(predictions))

    for prediction in predictions:
        found.append(_ranking(scenario, prediction, report))
    return tuple(found)


def _ranking(
    scenario: Scenario, prediction: Prediction, progress: Callable[[float], None] = _ignore_progress
) -> Ranking:
    system = repairable_system(scenario)
    model = IdealModel(system, prediction.maintenance)

    def unavailability(rates: RatesByKind) -> float:
        pools = tuple(replace(pool, rate=rates[pool.kind] * 1e-6) for pool in system.pools)
        return model.unavailability_of(replace(system, pools=pools))

    boards = rank_boards(unavailability, board_rates(scenario.machine, scenario.rates), progress)
    parts = rank_parts(boards, scenario.rates.counter, scenario.machine)
    assumed = _approximations(prediction).get("unavailability")
    return Ranking(prediction.maintenance, prediction.unavailability, assumed, boards, parts)


def _plotted_hours(first: float, last: float) -> list[float]:
    low, high = (round(_POINTS_IN_A_DECADE * math.log10(hours)) for hours in (first, last))
    return [10 ** (step / _POINTS_IN_A_DECADE) for step in range(low, high + 1)]
