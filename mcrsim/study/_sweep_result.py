"""The result of a parameter sweep. Plain data, so that importing it is cheap."""

from dataclasses import dataclass
from typing import Any

from mcrsim.campaign import Measures
from mcrsim.lifetime.prediction import ApproximatePrediction, Prediction
from mcrsim.lifetime.simulation import LifetimeResult
from mcrsim.machine.service import RunResult


@dataclass(frozen=True)
class Axis:
    """A key that is varied."""

    key: str
    values: tuple[Any, ...]  # as a scenario writes them
    positions: tuple[float, ...] | None  # the same as numbers; None unless all are numbers or times
    unit: str  # of the positions, if they are times
    log: bool


@dataclass(frozen=True)
class Point:
    """One combination of values. A part that was not simulated is None."""

    values: dict[str, Any]
    ok: bool
    predictions: tuple[ApproximatePrediction | Prediction, ...]
    run: RunResult | None = None  # without its timeline
    failed_expectations: tuple[str, ...] = ()
    campaign: Measures | None = None
    campaign_errors: int = 0
    campaign_folder: str | None = None  # within the folder of results
    lifetime: tuple[LifetimeResult, ...] | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class SweepResult:
    title: str
    held: dict[str, Any]
    axes: tuple[Axis, ...]
    points: tuple[Point, ...]  # the last axis changes fastest
