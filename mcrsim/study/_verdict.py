"""Check the lifetime simulation against its prediction. Nothing else knows them both."""

import math
from collections.abc import Callable

from mcrsim.analytic.mcr._ideal import ApproximatePrediction, Prediction
from mcrsim.analytic.mcr._model import Answer, IdealModel, MeasuredModel
from mcrsim.analytic.mcr._sampling_error import Bounds
from mcrsim.lifetime._estimate import WORK_LIMIT, estimate
from mcrsim.lifetime._evidence import Measurement
from mcrsim.lifetime._result import Comparison, LifetimeResult, Survival
from mcrsim.lifetime._statistics import Estimate
from mcrsim.lifetime._survival import SurvivalSample
from mcrsim.scenario._coverage import Coverage
from mcrsim.scenario._design import Design, Maintenance

SHOWN_LEVEL = 0.95
VERDICT_LEVEL = 0.999

_WORK_IF_NO_OUTAGE_IS_PREDICTED = 50_000  # such a run can only look for a contradiction


def check_lifetime(
    design: Design,
    maintenance: Maintenance,
    precision: float,
    seed: int,
    progress: Callable[[float], None] | None = None,
    coverage: Coverage | None = None,
    shortcuts: bool = True,
) -> LifetimeResult:
    """Simulate a design to a relative `precision`, predict it, and say whether the two agree.

    With a `coverage`, faults do what its campaign found, and the intervals include that campaign's
    sampling error; `precision` and the verdict concern the simulation's error alone. Raises
    ValueError if the coverage is empty or does not fit the design.
    """
    model: IdealModel | MeasuredModel
    if coverage is None:
        model, campaign = IdealModel(design, maintenance), None
    else:
        model = MeasuredModel(design, maintenance, coverage)
        campaign = model.sampling_bounds(SHOWN_LEVEL, seed)
    work = WORK_LIMIT if model.prediction.mttf_h < math.inf else _WORK_IF_NO_OUTAGE_IS_PREDICTED
    run = estimate(
        design,
        maintenance,
        precision,
        seed,
        progress,
        coverage,
        work_limit=work,
        shortcuts=shortcuts,
    )
    curve = model.reliability(run.survival.hours) if run.survival else None
    return judge(run, model.prediction, curve, campaign)


def judge(
    run: Measurement,
    prediction: Prediction,
    curve: Answer[list[float]] | None = None,
    campaign: tuple[Bounds, Bounds] | None = None,
) -> LifetimeResult:
    """Set a measurement beside a prediction. A sound pair disagrees about once in 1,000.

    `curve` is R(t) at the hours of the run's own curve, and `campaign` the sampling error of each
    figure with measured coverage.
    """
    # The checks split the chance of a false alarm (Bonferroni), however they are correlated.
    level = 1 - (1 - VERDICT_LEVEL) / (3 if curve else 2)
    labels = prediction.approximations if isinstance(prediction, ApproximatePrediction) else {}
    mttf_h, unavailability = (
        _compare(getattr(run, name), getattr(prediction, name), labels.get(name), level, bounds)
        for name, bounds in zip(("mttf_h", "unavailability"), campaign or (None, None), strict=True)
    )
    survival = _compare_curves(run.survival, curve, level) if run.survival and curve else None

    verdicts = [mttf_h.agrees, unavailability.agrees]
    impossible = run.outages > 0 and prediction.mttf_h == math.inf
    disagrees = impossible or False in verdicts or (survival and survival.agrees is False)
    return LifetimeResult(
        maintenance=prediction.maintenance,
        coverage="measured" if campaign else "ideal",
        agrees=False if disagrees else None if None in verdicts else True,
        mttf_h=mttf_h,
        unavailability=unavailability,
        precision_reached=run.precision_reached,
        simulated_h=run.simulated_h,
        outages=run.outages,
        method=run.method,
        survival=survival,
    )


def _compare(
    measured: Estimate | None,
    predicted: float,
    approximation: str | None,
    level: float,
    campaign: Bounds | None,
) -> Comparison:
    if measured is None:
        if campaign is None:
            return Comparison(None, None, None, _finite(predicted), approximation)
        low, high = min(campaign.low, predicted), max(campaign.high, predicted)
        return Comparison(None, _finite(low), _finite(high), _finite(predicted), approximation)
    low, high = measured.interval(level)
    agrees = low <= predicted <= high
    if campaign is None or not 0 < predicted < math.inf:
        low, high = measured.interval(SHOWN_LEVEL)
    else:
        low, high = measured.widened_interval(SHOWN_LEVEL, campaign.low, predicted, campaign.high)
    verdict = None if approximation else agrees
    return Comparison(measured.value, low, high, _finite(predicted), approximation, verdict)


def _compare_curves(sample: SurvivalSample, curve: Answer[list[float]], level: float) -> Survival:
    band = sample.band(level)
    gap = max(abs(a - b) for a, b in zip(sample.surviving, curve.value, strict=True))
    return Survival(
        hours=sample.hours,
        measured=sample.surviving,
        predicted=tuple(curve.value),
        samples=sample.samples,
        largest_gap=gap,
        band=band,
        level=level,
        approximation=curve.approximation,
        agrees=None if curve.approximation else gap <= band,
    )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
