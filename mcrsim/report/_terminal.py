"""Results as a terminal shows them."""

from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from mcrsim._results import Check, Results
from mcrsim.campaign._result import CampaignResult, Estimate
from mcrsim.machine._result import RunResult
from mcrsim.report._analysis_tables import analysis_tables
from mcrsim.report._lifetime_tables import lifetimes
from mcrsim.report._sweep_tables import sweep_tables
from mcrsim.report._tables import heading, table
from mcrsim.scenario._script import Outcome

_MOST_EVENTS = 60
_MEANING: dict[Outcome, str] = {
    "corruption": "wrong data or line, with a good FCS",
    "silent-outage": "a line is unserved, with no alarm",
    "outage": "a line is unserved, with an alarm",
    "degraded": "isolated; a spare serves",
    "recovered": "detected; full redundancy is back",
    "latent": "still there, undetected",
    "masked": "gone, with no lasting harm",
}
_EVENT_STYLE = {
    "injection": "bold red",
    "corruption": "bold red",
    "alarm": "yellow",
    "switch-over": "cyan",
    "service-back": "green",
}


def summary(results: Results) -> Group:
    parts: list[RenderableType] = []
    if results.run:
        parts += _run(results.run)
    if results.expect:
        parts += _checks(results.expect)
    if results.campaign:
        parts += _campaign(results.campaign)
    if results.lifetime:
        parts += lifetimes(results.lifetime)
    if results.analysis:
        parts += analysis_tables(results.analysis)
    for sweep in results.vary or ():
        parts += sweep_tables(sweep)
    return Group(*parts)


def _run(run: RunResult) -> Iterator[RenderableType]:
    yield heading(f"Run of {run.simulated_s:g} s")
    if run.timeline:
        yield table(
            [">Time, s", "Event", ""],
            [
                (f"{e.time_s:.6f}", Text(e.kind, _EVENT_STYLE.get(e.kind, "")), e.text)
                for e in run.timeline[:_MOST_EVENTS]
            ],
        )
        if len(run.timeline) > _MOST_EVENTS:
            yield Text(f"and {len(run.timeline) - _MOST_EVENTS} more events in result.json")
        yield Text()
    outcome = f"{run.outcome} ({_MEANING[run.outcome]})" if run.outcome else "none, as no fault"
    yield Text.assemble("Outcome: ", (outcome, "bold"))
    if not run.settled:
        yield Text("The run ended too soon to be sure of that: lengthen run.duration.", "yellow")
    state = {
        "Arbiter states": " ".join(map(str, run.arbiter_states)),
        "Active Supervisor": run.active_supervisor or "none",
        "Spare serves line": run.spare_serves_line,
        "Lamps": " ".join(run.alarms),
        "Unserved lines": " ".join(map(str, run.unserved_lines)),
    }
    yield Text(". ".join(f"{name}: {value}" for name, value in state.items() if value) + ".")
    frames = run.frames
    yield Text(
        f"Frames: {frames.sent} sent, {frames.delivered} delivered, {frames.lost} lost, "
        f"{frames.corrupted} corrupted, {frames.duplicated} duplicated."
    )


def _checks(checks: Sequence[Check]) -> Iterator[RenderableType]:
    failed = [check for check in checks if not check.holds]
    if not failed:
        yield Text(f"Expectations: {len(checks)} of {len(checks)} hold.", "green")
    for check in failed:
        expected, found = _plain(check.expected), _plain(check.found)
        yield Text(f"Expectation failed: {check.key} is {found}, not {expected}.", "bold red")


def _plain(value: object) -> str:
    if isinstance(value, str) and not value.isprintable():
        return repr(value)
    return "none" if value is None else str(list(value) if isinstance(value, tuple) else value)


def _campaign(campaign: CampaignResult) -> Iterator[RenderableType]:
    yield heading(
        f"Campaign of {campaign.experiments} experiments, each watched for {campaign.window_s:g} s"
    )
    if campaign.errors:
        text = f"{campaign.errors} more crashed the simulator: see `error` in experiments.csv."
        yield Text(text, "bold red")
    if campaign.width_reached is False:
        yield Text("It reached its limit of faults before the width asked for.", "yellow")
    if not campaign.experiments:
        return
    rates = campaign.rates
    yield table(
        ["Outcome", ">Count", ">Share, %", *[">Per million hours"] * bool(rates)],
        [
            (outcome, str(campaign.outcomes[outcome]), _percent(share))
            + ((_with_interval(rates[outcome], 1, ".0f"),) if rates else ())
            for outcome, share in campaign.shares.items()
        ],
    )
    yield Text()
    groups = {**campaign.by_persistence, "all": campaign}
    yield table(
        ["Faults with\nan effect", ">Detected, %", ">Handled, %", ">Still served, %"],
        [
            (name, *map(_percent, (group.detection, group.coverage, group.service_coverage)))
            for name, group in groups.items()
        ],
    )
    yield Text("Brackets hold 95 % intervals. Handled: degraded or recovered.", "dim")
    yield Text("Still served: the same, but wrong frames count as no effect.", "dim")
    if campaign.method == "random":
        yield Text("How chips fail is assumed: see `mcrsim examples assumptions`.", "dim")


def _percent(estimate: Estimate | None) -> str:
    return _with_interval(estimate, 100, ".1f") if estimate else "none"


def _with_interval(estimate: Estimate, scale: float, style: str) -> str:
    figures = (estimate.measured, estimate.low or 0, estimate.high or 0)
    return "{} ({} to {})".format(*(format(figure * scale, style) for figure in figures))
