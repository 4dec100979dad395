"""The plot of a parameter sweep: a panel for each figure, against the key with most values."""

import math
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from mcrsim.design import HOURS_PER_YEAR
from mcrsim.report.content import (
    SweepRow,
    distinguishing_columns,
    lifetimes_are_worth_showing,
    sweep_rows,
)
from mcrsim.report.plots._plot_style import (
    add_legend,
    label_log_ticks,
    literal,
    needs_log_scale,
    new_figure,
    style,
    tidy,
)
from mcrsim.scenario import describe_point, value_as_text
from mcrsim.study import SweepAxis, SweepResult

MOST_SERIES = 14
_MOST_MARKERS = 30
_DODGE = 0.03  # inches by which each series is shifted, so that error bars do not overlap


class _Panel(NamedTuple):
    title: str
    unit: str
    joined: str | None  # the column that is drawn as a line
    with_bars: str | None  # the column that is drawn as points with error bars
    scale: float = 1


_LIFETIMES = (
    _Panel("Mean time to failure", "hours", "predicted_mttf_h", "mttf_h"),
    _Panel(
        "Downtime", "hours a year", "predicted_unavailability", "unavailability", HOURS_PER_YEAR
    ),
)
_RUN = (
    _Panel("Time without service in the run", "seconds", "without_service_s", None),
    _Panel("Lost in the run", "frames", "frames_lost", None),
)
_CAMPAIGN = (
    _Panel("Detected in the campaign", "% of faults with an effect", None, "detected", 100),
    _Panel("Handled in the campaign", "% of faults with an effect", None, "handled", 100),
)
_HARM_RATES = (
    _Panel("Outages, corrupting or not", "per million hours", None, "no_service_rate"),
    _Panel("Faults that made wrong frames", "per million hours", None, "corruption_rate"),
)
_HARM_SHARES = (
    _Panel("Outages, corrupting or not", "% of experiments", None, "no_service_share", 100),
    _Panel("Faults that made wrong frames", "% of experiments", None, "corruption_share", 100),
)


def draw_sweep(sweep: SweepResult) -> Figure:
    rows, keys = sweep_rows(sweep), [axis.key for axis in sweep.axes]
    across = max(sweep.axes, key=lambda axis: (axis.positions is not None, len(axis.values)))
    panels: list[_Panel] = []
    panels += _RUN if any(point.run for point in sweep.points) else ()
    campaigns = [point.campaign for point in sweep.points if point.campaign]
    if any(campaign.no_service for campaign in campaigns):
        panels += _HARM_RATES if all(each.rates for each in campaigns) else _HARM_SHARES
    panels += _CAMPAIGN if campaigns else ()
    others = [axis.key for axis in sweep.axes if axis is not across and len(axis.values) > 1]
    if lifetimes_are_worth_showing(rows):
        panels += _LIFETIMES
        others += distinguishing_columns(rows, keys)
    series: dict[str, list[SweepRow]] = {}
    for row in rows:
        series.setdefault(describe_point({key: row[key] for key in others}), []).append(row)
    shown = list(series)[:MOST_SERIES]

    figure = new_figure(10, 1 + 1.6 * len(panels) + 0.2 * len(shown))
    for number, panel in enumerate(panels, 1):
        axes = figure.add_subplot(len(panels) // 2, 2, number)
        _draw_panel(axes, panel, across, [series[label] for label in shown])
        _label_across(axes, across)
    if sweep.title:
        figure.suptitle(literal(sweep.title))
    notes = []
    if any(point.lifetime or point.campaign for point in sweep.points):
        notes.append("Bars are 95 % intervals of simulations.")
    if any(point.lifetime for point in sweep.points):
        notes.append("Lifetimes' lines are predicted.")
    if _LIFETIMES[0] in panels and any(r[f"{p.joined}_assumes"] for r in rows for p in _LIFETIMES):
        notes.append("Some predictions are approximate.")
    if len(series) > len(shown):
        notes.append(f"The first {len(shown)} of {len(series)} series; the table has them all.")
    if others:
        entries = [(label, Line2D([], [], **style(n))) for n, label in enumerate(shown)]
        add_legend(figure, entries, " ".join(notes))
    elif notes:
        figure.supxlabel(" ".join(notes), fontsize="medium")
    return figure


def _draw_panel(axes: Axes, panel: _Panel, across: SweepAxis, series: list[list[SweepRow]]) -> None:
    places = across.positions or range(len(across.values))
    place_of = {value_as_text(value): at for value, at in zip(across.values, places, strict=True)}
    drawn: list[float] = []

    def values(rows: list[SweepRow], column: str) -> list[float]:
        found = [math.nan if row.get(column) is None else row[column] * panel.scale for row in rows]
        drawn.extend(filter(math.isfinite, found))
        return found

    for number, unsorted in enumerate(series):
        rows = sorted(unsorted, key=lambda row: place_of[value_as_text(row[across.key])])
        x = [place_of[value_as_text(row[across.key])] for row in rows]
        look = style(number)
        has_bars = panel.with_bars and any(row.get(panel.with_bars) is not None for row in rows)
        if panel.with_bars and has_bars:
            y, low, high = (values(rows, panel.with_bars + end) for end in ("", "_low", "_high"))
            aside = ScaledTranslation(
                _DODGE * (number - (len(series) - 1) / 2), 0, axes.figure.dpi_scale_trans
            )
            axes.vlines(x, low, high, color=look["color"], transform=axes.transData + aside)
            axes.plot(x, y, **style(number, linestyle="none", transform=axes.transData + aside))
            # Shifted artists do not count towards the axes' limits, so add invisible points.
            axes.plot(x * 2, low + high, linestyle="none")
        if panel.joined:
            if across.positions is None:  # the values are names, so no line joins them
                look |= {"linestyle": "none"}
                look |= {"marker": "_", "markersize": 14} if has_bars else {"markersize": 6}
            elif has_bars or len(rows) > _MOST_MARKERS:
                look |= {"marker": "none"}
            axes.plot(x, values(rows, panel.joined), **look)
    axes.set(title=panel.title, ylabel=panel.unit)
    if panel in _LIFETIMES and needs_log_scale(drawn):
        axes.set(yscale="log", ylabel=f"{panel.unit} (log scale)")
        label_log_ticks(axes.yaxis, drawn)
    else:
        top = 100 if panel in _CAMPAIGN else max(drawn, default=0) or 1
        axes.set_ylim(-0.03 * top, 1.06 * top)
    tidy(axes)


def _label_across(axes: Axes, across: SweepAxis) -> None:
    label = literal(across.key) + (f", {across.unit}" if across.unit else "")
    axes.set_xlabel(label)
    if across.positions is None:
        every = math.ceil(len(across.values) / _MOST_MARKERS)
        names = [literal(f"{value_as_text(value):.30}") for value in across.values[::every]]
        axes.set_xticks(range(0, len(across.values), every), names)
        if sum(map(len, names)) > 40:
            axes.set_xticklabels(names, rotation=30, ha="right")
        axes.set_xlim(-0.5, len(across.values) - 0.5)
    elif across.log:
        axes.set(xscale="log", xlabel=f"{label} (log scale)")
        label_log_ticks(axes.xaxis, across.positions)
    elif all(position.is_integer() for position in across.positions):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
