"""A campaign's measures as tables."""

from collections.abc import Iterator, Mapping, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from mcrsim.campaign._result import CampaignResult, Estimate, FailureMode, Measures
from mcrsim.report._words import HARMFUL, MEANING, duration
from mcrsim.report.terminal._tables import heading, table


def campaign_tables(campaign: CampaignResult) -> Iterator[RenderableType]:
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


def counts_table(name: str, groups: Mapping[str, Measures]) -> Table:
    return table(
        [name, *(f">{outcome}" for outcome in MEANING), ">Handled, %"],
        [
            (label, *(str(group.outcomes.get(o, 0)) for o in MEANING), _percent(group.coverage))
            for label, group in groups.items()
        ],
    )


def fmea_table(modes: Sequence[FailureMode]) -> Table:
    columns = ["Board", "Chip", "Mode", "Lasts", ">Tried", ">Harmful", "Worst"]
    columns += [">Per million h", ">Detected, %", ">After", "Caught by"]
    return table(
        columns,
        [
            (
                *(mode.board, mode.chip, mode.mode, mode.persistence, str(mode.experiments)),
                str(sum(mode.outcomes.get(outcome, 0) for outcome in HARMFUL)),
                mode.worst,
                _with_interval(mode.rate, 1, ".0f") if mode.rate else "",
                _with_interval(mode.detection, 100, ".0f") if mode.detection else "",
                duration(mode.detection_latency_s.measured) if mode.detection_latency_s else "",
                ", ".join(mode.caught_by),
            )
            for mode in modes
        ],
    )


def _percent(estimate: Estimate | None) -> str:
    return _with_interval(estimate, 100, ".1f") if estimate else "none"


def _with_interval(estimate: Estimate, scale: float, style: str) -> str:
    figures = (estimate.measured, estimate.low or 0, estimate.high or 0)
    return "{} ({} to {})".format(*(format(figure * scale, style) for figure in figures))
