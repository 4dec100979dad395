"""Does what an `[analysis]` asks for: counts the parts, and solves and ranks each design."""

import math
from collections.abc import Callable
from dataclasses import replace

from mcrsim._lifetimes import predict
from mcrsim.analytic import _mcr
from mcrsim.analytic._analysis_result import Analysis, DesignFigures, Ranking
from mcrsim.analytic._mcr import Prediction
from mcrsim.analytic._measures import Measures
from mcrsim.analytic._parts_count import count_parts
from mcrsim.analytic._ranking import Rates, rank_boards, rank_parts
from mcrsim.scenario._rates import board_rates
from mcrsim.scenario._scenario import Scenario, design_of
from mcrsim.scenario._units import HOUR
from mcrsim.scenario._variants import AnalysisSection, DesignSection

_POINTS_IN_A_DECADE = 10


def analyse(
    scenario: Scenario, section: AnalysisSection, progress: Callable[[float], None]
) -> Analysis:
    designs = section.design or (DesignSection(title=scenario.machine.architecture),)
    variants = [(design, design.apply(scenario, design.settings())) for design in designs]
    rows = [(*variant, prediction) for variant in variants for prediction in predict(variant[1])]
    asked = [seconds / HOUR for seconds in section.at]
    plotted = _plotted_hours(
        min(min(design_of(variant).mttr_h, row.mttf_h) for _, variant, row in rows) / 10,
        max(row.mttf_h for _, _, row in rows) * 4,
    )
    figures = []
    for design, variant, prediction in rows:
        measures = Measures(design_of(variant), prediction.maintenance)
        frequency = measures.outages_per_hour()
        figures.append(
            DesignFigures(
                title=design.title,
                settings=design.settings(),
                maintenance=prediction.maintenance,
                cost=design.cost,
                mttf_h=prediction.mttf_h,
                mttr_h=prediction.unavailability / frequency,
                mtbf_h=1 / frequency,
                unavailability=prediction.unavailability,
                mission_time_h=measures.mission_time(
                    section.mission_reliability, prediction.mttf_h
                ),
                at=measures.moments(asked, section.safety_coverage),
                curve=measures.moments(plotted, section.safety_coverage),
                ranking=_ranking(variant, prediction),
            )
        )
        progress(len(figures) / len(rows))
    count = count_parts(scenario.rates.counter)
    return Analysis(section.mission_reliability, section.safety_coverage, count, tuple(figures))


def rankings(scenario: Scenario) -> tuple[Ranking, ...]:
    """One for each of the scenario's policies."""
    return tuple(_ranking(scenario, prediction) for prediction in predict(scenario))


def _ranking(scenario: Scenario, prediction: Prediction) -> Ranking:
    design = design_of(scenario)

    def unavailability(rates: Rates) -> float:
        changed = replace(
            design,
            supervisor_rate=rates["supervisor"] * 1e-6,
            port_rate=rates["port"] * 1e-6,
            arbiter_rate=rates.get("arbiter", 0) * 1e-6,
            switch_rate=rates.get("switch", 0) * 1e-6,
        )
        return _mcr.predict(changed, prediction.maintenance).unavailability

    boards = rank_boards(unavailability, board_rates(scenario.machine, scenario.rates))
    parts = rank_parts(boards, scenario.rates.counter, scenario.machine)
    return Ranking(prediction.maintenance, prediction.unavailability, boards, parts)


def _plotted_hours(first: float, last: float) -> list[float]:
    low, high = (round(_POINTS_IN_A_DECADE * math.log10(hours)) for hours in (first, last))
    return [10 ** (step / _POINTS_IN_A_DECADE) for step in range(low, high + 1)]
