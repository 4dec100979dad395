"""The panels of measured survival curves against R(t)."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mcrsim.lifetime.simulation import LifetimeResult, Survival
from mcrsim.report.plots._plot_style import BLUE, VERMILION, tidy

MEASURED, PREDICTED = BLUE, VERMILION
COLUMNS = 2

_BAND_ALPHA = 0.25


def draw_survival(figure: FigureBase, results: Sequence[LifetimeResult]) -> None:
    """A panel for each result that has a curve."""
    curves = [(result, result.survival) for result in results if result.survival]
    rows, columns = math.ceil(len(curves) / COLUMNS), min(len(curves), COLUMNS)
    for place, (result, curve) in enumerate(curves, start=1):
        axes = figure.add_subplot(rows, columns, place)
        verdict = " (DISAGREES)" if curve.agrees is False else ""
        axes.set_title(
            f"Survival: {result.maintenance}, {result.coverage} coverage{verdict}", size=10
        )
        _draw_curve(axes, curve)

    level = min(curve.level for _, curve in curves)
    keys = {
        "simulated": Line2D([], [], color=MEASURED, marker="o", markersize=3, linestyle="none"),
        f"its {100 * level:.4g} % band": Patch(color=MEASURED, alpha=_BAND_ALPHA, linewidth=0),
    }
    for _, curve in curves:
        name = "R(t), approximated" if curve.approximation else "R(t)"
        keys[name] = Line2D([], [], color=PREDICTED, linestyle=_line_style(curve))
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=4, frameon=False)


def _draw_curve(axes: Axes, curve: Survival) -> None:
    hours, measured = (0, *curve.hours), np.array((1, *curve.measured))
    low, high = np.clip([measured - curve.band, measured + curve.band], 0, 1)
    axes.fill_between(hours, low, high, color=MEASURED, alpha=_BAND_ALPHA, linewidth=0)
    axes.plot(hours, (1, *curve.predicted), color=PREDICTED, linestyle=_line_style(curve))
    axes.plot(curve.hours, curve.measured, "o", color=MEASURED, markersize=2.5)
    axes.set(xlabel="hours", ylabel="chance of no outage yet", ylim=(-0.03, 1.03))
    axes.set_xlim(left=0)
    axes.ticklabel_format(axis="x", scilimits=(-3, 6))
    axes.locator_params(axis="x", nbins=6)
    tidy(axes)


def _line_style(curve: Survival) -> Literal["dashed", "solid"]:
    return "dashed" if curve.approximation else "solid"
