"""Flattens a parameter sweep into the rows from which its CSV file, tables and plot are made."""

from collections.abc import Iterator
from typing import Any

from mcrsim.campaign import Estimate, Measures
from mcrsim.lifetime.prediction import ApproximatePrediction
from mcrsim.lifetime.simulation import Comparison
from mcrsim.machine.service import RunResult
from mcrsim.report.content._words import outage_count_text
from mcrsim.scenario import value_as_text
from mcrsim.study import SweepPoint, SweepResult

SweepRow = dict[str, Any]


def sweep_rows(sweep: SweepResult) -> list[SweepRow]:
    """One row for each point, policy and coverage. The varied keys are its first columns."""
    return [
        {**point.values, **lifetime, **_simulated(point)}
        for point in sweep.points
        for lifetime in _lifetimes(point)
    ]


def sweep_as_csv(sweep: SweepResult) -> tuple[list[str], list[list[object]]]:
    """Returns the header and the rows."""
    rows = sweep_rows(sweep)
    header = list(dict.fromkeys(column for row in rows for column in row))
    return header, [[_cell(row.get(column)) for column in header] for row in rows]


def lifetimes_are_worth_showing(rows: list[SweepRow]) -> bool:
    """Whether the sweep's tables and plot should include MTTF and downtime.

    Every point has a prediction, but a sweep of runs or campaigns shows it only if it changes
    from point to point, or if lifetimes were simulated too.
    """
    if any("agrees" in row for row in rows):
        return True
    figures = {
        (r["maintenance"], r["predicted_mttf_h"], r["predicted_unavailability"]) for r in rows
    }
    changing = len(figures) > len({row["maintenance"] for row in rows})
    return changing or not any("outcome" in row or "experiments" in row for row in rows)


def distinguishing_columns(rows: list[SweepRow], keys: list[str]) -> list[str]:
    """The columns that are needed, besides the varied keys, to tell the rows apart."""
    points = {value_as_text([row[key] for key in keys]) for row in rows}
    return [
        column
        for column in ("maintenance", "coverage")
        if len({value_as_text([row[key] for key in (*keys, column)]) for row in rows}) > len(points)
    ]


def _cell(value: object) -> object:
    return value_as_text(value) if isinstance(value, list | dict | bool) else value


def _lifetimes(point: SweepPoint) -> Iterator[SweepRow]:
    for result in point.lifetime or ():
        yield {
            "maintenance": result.maintenance,
            "coverage": result.coverage,
            "predicted_mttf_h": result.mttf_h.predicted,
            "predicted_unavailability": result.unavailability.predicted,
            **_approximation(result.mttf_h.approximation, result.unavailability.approximation),
            **_interval("mttf_h", result.mttf_h),
            **_interval("unavailability", result.unavailability),
            "agrees": result.agrees,
            "precision_reached": result.precision_reached,
            **_with_wrong_frames(result.mttf_with_wrong_frames_h),
        }
    for prediction in () if point.lifetime else point.predictions:
        assumed = prediction.approximations if isinstance(prediction, ApproximatePrediction) else {}
        yield {
            "maintenance": prediction.maintenance,
            "coverage": "ideal",
            "predicted_mttf_h": prediction.mttf_h,
            "predicted_unavailability": prediction.unavailability,
            **_approximation(*map(assumed.get, ("mttf_h", "unavailability"))),
        }


def _with_wrong_frames(mttf_h: Comparison | None) -> SweepRow:
    if mttf_h is None:
        return {}
    name = "mttf_with_wrong_frames_h"
    return {f"predicted_{name}": mttf_h.predicted, **_interval(name, mttf_h)}


def _approximation(mttf_h: str | None, unavailability: str | None) -> SweepRow:
    return {"predicted_mttf_h_assumes": mttf_h, "predicted_unavailability_assumes": unavailability}


def _simulated(point: SweepPoint) -> SweepRow:
    row = _run(point.run) if point.run else {}
    if point.run:
        row["failed_expectations"] = " ".join(point.failed_expectations)
    if point.campaign:
        row |= _campaign(point.campaign)
        row |= {"errors": point.campaign_errors, "campaign_folder": point.campaign_folder}
        row["no_service"] = outage_count_text(point.campaign)
        row |= _interval("no_service_share", point.campaign.no_service)
        row |= _interval("no_service_rate", point.campaign.no_service_rate)
        row |= _interval("corruption_share", point.campaign.shares.get("corruption"))
        row |= _interval("corruption_rate", (point.campaign.rates or {}).get("corruption"))
    if point.run:
        row["service"] = point.run.service or "none"
    return row


def _run(run: RunResult) -> SweepRow:
    return {
        "outcome": run.outcome or "none",
        "settled": run.settled,
        "detected_after_s": run.detected_after_s,
        "without_service_s": run.without_service_s,
        "frames_sent": run.frames.sent,
        "frames_lost": run.frames.lost,
        "frames_corrupted": run.frames.corrupted,
    }


def _campaign(campaign: Measures) -> SweepRow:
    return {
        "experiments": campaign.experiments,
        **{outcome.replace("-", "_"): count for outcome, count in campaign.outcomes.items()},
        **_interval("detected", campaign.detection),
        **_interval("handled", campaign.coverage),
        **_interval("still_served", campaign.service_coverage),
    }


def _interval(name: str, figure: Estimate | Comparison | None) -> SweepRow:
    return {
        name: figure and figure.measured,
        f"{name}_low": figure and figure.low,
        f"{name}_high": figure and figure.high,
    }
