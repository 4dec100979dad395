"""The plot of simulated against predicted MTTF, downtime and survival."""

import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter

from mcrsim.design import HOURS_PER_YEAR
from mcrsim.lifetime.simulation import Comparison, LifetimeResult, Survival
from mcrsim.report.plots._plot_style import BLUE, VERMILION, needs_log_scale, new_figure, tidy

_MEASURED, _PREDICTED = BLUE, VERMILION
_SURVIVAL_COLUMNS = 2
_BAND_ALPHA = 0.25
_DIAMOND: dict[str, Any] = {"marker": "D", "markersize": 5, "linestyle": "none"}
_NOTHING = Comparison(None, None, None, None)
_OFFSET = 0.14  # in rows, so that a short interval is not hidden by its prediction


def draw_lifetimes(results: Sequence[LifetimeResult]) -> Figure:
    """Draw a row for each result, above the survival curves. Raises ValueError for no results."""
    if not results:
        raise ValueError("there are no lifetime results to plot")
    curves = [result for result in results if result.survival]
    heights = [1.9 + 0.8 * len(results), 0.8 + 2.6 * math.ceil(len(curves) / _SURVIVAL_COLUMNS)]
    figure = new_figure(10, sum(heights) if curves else heights[0])
    if curves:
        grid = figure.add_gridspec(2, height_ratios=heights)
        _draw_figures(figure.add_subfigure(grid[0]), results)
        _draw_survival(figure.add_subfigure(grid[1]), curves)
    else:
        _draw_figures(figure, results)
    return figure


def _draw_figures(figure: FigureBase, results: Sequence[LifetimeResult]) -> None:
    stricter = [result.mttf_with_wrong_frames_h for result in results]
    panels = 3 if any(stricter) else 2
    mttf = figure.add_subplot(1, panels, 1)
    if any(stricter):
        with_wrong_frames = figure.add_subplot(1, panels, 2, sharey=mttf)
        _draw_panel(with_wrong_frames, [each or _NOTHING for each in stricter], "hours", scale=1)
        with_wrong_frames.set_title("To an outage or a wrong frame")
        with_wrong_frames.tick_params(labelleft=False)
    downtime = figure.add_subplot(1, panels, panels, sharey=mttf)

    _draw_panel(mttf, [result.mttf_h for result in results], "hours", scale=1)
    mttf.set_title("Mean time to failure")
    mttf.set_yticks(range(len(results)), [_row_label(result) for result in results])
    mttf.set_ylim(len(results) - 0.4, -0.6)

    _draw_panel(
        downtime,
        [result.unavailability for result in results],
        "hours a year",
        scale=HOURS_PER_YEAR,
    )
    downtime.set_title("Downtime")
    if downtime.get_xscale() == "linear" and downtime.has_data():
        downtime.set_xlim(0, downtime.dataLim.xmax * 1.12)
    downtime.tick_params(labelleft=False)

    simulated = "simulated, with its 95 % interval"
    if any(result.coverage == "measured" for result in results):
        simulated += " (which includes any campaign's sampling error)"
    keys = {
        simulated: Line2D([], [], color=_MEASURED, marker="o", markersize=4),
        "predicted": Line2D([], [], color=_PREDICTED, **_DIAMOND),
    }
    if any(each.approximation for row in results for each in (row.mttf_h, row.unavailability)):
        keys["approximated"] = Line2D([], [], color=_PREDICTED, fillstyle="none", **_DIAMOND)
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=3, frameon=False)


def _draw_panel(axes: Axes, comparisons: Sequence[Comparison], unit: str, scale: float) -> None:
    drawn = [
        value * scale
        for each in comparisons
        for value in (each.measured, each.low, each.high, each.predicted)
        if value
    ]
    if needs_log_scale(drawn):
        axes.set(xscale="log", xlabel=f"{unit} (log scale)")
        span = max(drawn) / min(drawn)
        in_each_decade = (1, 2, 5) if span < 30 else (1, 3) if span < 1000 else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=in_each_decade, numticks=8))
        axes.xaxis.set_major_formatter("{x:,g}")
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_xlabel(unit)
        axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-3, 6))
        axes.locator_params(axis="x", nbins=4)
    for row, comparison in enumerate(comparisons):
        _draw_row(axes, row, comparison, scale)
    axes.margins(x=0.12)
    axes.grid(axis="x", color="0.92")
    axes.tick_params(left=False)
    axes.spines[["top", "right", "left"]].set_visible(False)


def _draw_row(axes: Axes, row: int, comparison: Comparison, scale: float) -> None:
    values = comparison.measured, comparison.low, comparison.high, comparison.predicted
    measured, low, high, predicted = (value and value * scale for value in values)
    upper, lower = row - _OFFSET, row + _OFFSET
    if predicted:
        fill, sign = ("none", "≈ ") if comparison.approximation else ("full", "")
        axes.plot(predicted, lower, color=_PREDICTED, fillstyle=fill, **_DIAMOND)
        _write_value(axes, predicted, lower, points_up=-11, sign=sign)
    if measured:
        reach = [[abs(measured - (low or 0))], [abs((high or measured) - measured)]]
        axes.errorbar(
            measured, upper, xerr=reach, fmt="o", color=_MEASURED, markersize=4, capsize=4
        )
        _write_value(axes, measured, upper, points_up=10)
        return
    # Even with no simulated value, the campaign's sampling error gives bounds. Each is drawn as
    # an arrowhead that points to the values that it allows.
    for bound, marker, sign in (low, ">", "≥ "), (high, "<", "≤ "):
        if bound:
            axes.plot(bound, upper, marker, color=_MEASURED, markersize=5)
            _write_value(axes, bound, upper, points_up=10, sign=sign)


def _write_value(axes: Axes, value: float, height: float, points_up: float, sign: str = "") -> None:
    axes.annotate(
        sign + (f"{value:,.0f}" if 1e3 <= value < 1e7 else f"{value:#.4g}"),
        (value, height),
        xytext=(0, points_up),
        textcoords="offset points",
        ha="center",
        va="center",
        fontsize=8,
    )


def _row_label(result: LifetimeResult) -> str:
    lines = [result.maintenance, f"{result.coverage} coverage"]
    if result.agrees is False:
        lines.append("(DISAGREES)")
    elif result.mttf_h.predicted is None:
        lines.append("(no way to fail seen)")
    elif result.mttf_h.measured is None or result.unavailability.measured is None:
        lines.append("(no estimate)")
    elif result.agrees is None:
        lines.append("(no verdict)")
    elif not result.precision_reached:
        lines.append("(precision not reached)")
    return "\n".join(lines)


def _draw_survival(figure: FigureBase, results: Sequence[LifetimeResult]) -> None:
    """A panel for each result that has a curve."""
    curves = [(result, result.survival) for result in results if result.survival]
    rows, columns = math.ceil(len(curves) / _SURVIVAL_COLUMNS), min(len(curves), _SURVIVAL_COLUMNS)
    for place, (result, curve) in enumerate(curves, start=1):
        axes = figure.add_subplot(rows, columns, place)
        verdict = " (DISAGREES)" if curve.agrees is False else ""
        axes.set_title(
            f"Survival: {result.maintenance}, {result.coverage} coverage{verdict}", size=10
        )
        _draw_curve(axes, curve)

    level = min(curve.level for _, curve in curves)
    keys = {
        "simulated": Line2D([], [], color=_MEASURED, marker="o", markersize=3, linestyle="none"),
        f"its {100 * level:.4g} % band": Patch(color=_MEASURED, alpha=_BAND_ALPHA, linewidth=0),
    }
    for _, curve in curves:
        name = "R(t), approximated" if curve.approximation else "R(t)"
        keys[name] = Line2D([], [], color=_PREDICTED, linestyle=_line_style(curve))
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=4, frameon=False)


def _draw_curve(axes: Axes, curve: Survival) -> None:
    hours, measured = (0, *curve.hours), np.array((1, *curve.measured))
    low, high = np.clip([measured - curve.band, measured + curve.band], 0, 1)
    axes.fill_between(hours, low, high, color=_MEASURED, alpha=_BAND_ALPHA, linewidth=0)
    axes.plot(hours, (1, *curve.predicted), color=_PREDICTED, linestyle=_line_style(curve))
    axes.plot(curve.hours, curve.measured, "o", color=_MEASURED, markersize=2.5)
    axes.set(xlabel="hours", ylabel="chance of no outage yet", ylim=(-0.03, 1.03))
    axes.set_xlim(left=0)
    axes.ticklabel_format(axis="x", scilimits=(-3, 6))
    axes.locator_params(axis="x", nbins=6)
    tidy(axes)


def _line_style(curve: Survival) -> Literal["dashed", "solid"]:
    return "dashed" if curve.approximation else "solid"
