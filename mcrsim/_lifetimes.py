"""A scenario's lifetimes: predicted alone, or simulated and set beside their predictions."""

from collections.abc import Callable

from mcrsim.analytic import _mcr
from mcrsim.analytic._mcr import Prediction
from mcrsim.lifetime._result import LifetimeResult
from mcrsim.scenario._coverage import Coverage
from mcrsim.scenario._lifetime import LifetimeSection
from mcrsim.scenario._scenario import Scenario, check_is_scenario, design_of


def predict(scenario: Scenario) -> tuple[Prediction, ...]:
    """MTTF and unavailability if every fault is handled, for each of the scenario's policies."""
    check_is_scenario(scenario)
    policies = (scenario.lifetime or LifetimeSection()).maintenance
    return tuple(_mcr.predict(design_of(scenario), policy) for policy in policies)


def run_lifetimes(
    scenario: Scenario,
    jobs: int | None,
    measured: Coverage | None,
    progress: Callable[[float], None],
) -> tuple[LifetimeResult, ...] | None:
    lifetime = scenario.lifetime
    if lifetime is None:
        return None
    from mcrsim._verdict import check_lifetime
    from mcrsim._workers import in_parallel

    progress(0)
    coverages = {"ideal": None, "measured": measured}
    calls = [
        (design_of(scenario), policy, lifetime.precision, scenario.seed, None, coverages[name])
        for name in lifetime.coverage
        for policy in lifetime.maintenance
        if name == "ideal" or measured  # there is none if every experiment crashed
    ]
    rows: list[LifetimeResult] = []
    for row in in_parallel(check_lifetime, calls, 1 if len(calls) <= 1 else jobs):
        rows.append(row)
        progress(len(rows) / len(calls))
    return tuple(rows)
