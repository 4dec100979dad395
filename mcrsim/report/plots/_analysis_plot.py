"""The plots of an analysis: its curves over time, and its shares of the downtime."""

import math
from itertools import cycle

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from mcrsim.lifetime.prediction import Analysis
from mcrsim.report.content import design_label, ranked_kinds
from mcrsim.report.plots._plot_style import COLOURS, add_legend, literal, new_figure, style, tidy

_MOST_PARTS = 10


def draw_curves(analysis: Analysis) -> Figure:
    designs = analysis.designs
    figure = new_figure(11, 3.8 + 0.12 * len(designs))
    reliability, unavailability, safety = (figure.add_subplot(1, 3, n) for n in (1, 2, 3))
    entries = []
    for number, design in enumerate(designs):
        look, curve = style(number, marker="none"), design.curve
        hours = [moment.hours for moment in curve]
        reliability.plot(hours, [moment.reliability for moment in curve], **look)
        unavailability.plot(hours, [moment.unavailability for moment in curve], **look)
        safety.plot(hours, [moment.safety for moment in curve], **look)
        mission = (design.mission_time_h, analysis.mission_reliability)
        reliability.plot(*mission, "o", color=look["color"], markersize=4, scalex=False)
        inexact = {"reliability", "availability", "safety"} & set(design.approximations)
        label = design_label(design, designs) + " (partly approximate)" * bool(inexact)
        entries.append((label, Line2D([], [], **look)))
    reliability.set(title="Reliability R(t), with mission times", ylim=(-0.03, 1.03))
    unavailability.set(title="Unavailability 1 \N{MINUS SIGN} A(t)", yscale="log")
    safety.set(title=f"Safety S(t), if {100 * analysis.safety_coverage:.10g} % is detected")
    safety.ticklabel_format(axis="y", useOffset=False)
    for axes in figure.axes:
        axes.set(xscale="log", xlabel="hours (log scale)", ylabel="probability")
        axes.set_xlim(hours[0], hours[-1])
        tidy(axes)
    add_legend(figure, entries)
    return figure


def draw_rankings(analysis: Analysis) -> Figure:
    """A panel for each design, with the parts that cause most of its downtime."""
    designs = analysis.designs
    columns = min(2, len(designs))
    rows = math.ceil(len(designs) / columns)
    kinds = sorted(ranked_kinds(designs), key=lambda kind: kind != "port")  # ports usually lead
    colour_of = dict(zip(kinds, cycle(COLOURS)))
    figure = new_figure(10, 0.7 + 3 * rows)
    for number, design in enumerate(designs, 1):
        axes = figure.add_subplot(rows, columns, number)
        parts = design.ranking.parts[:_MOST_PARTS]
        bars = axes.barh(
            range(len(parts)),
            [100 * part.share for part in parts],
            color=[colour_of[part.board] for part in parts],
            tick_label=[literal(f"{part.part:.24}, {part.board}") for part in parts],
        )
        axes.bar_label(bars, fmt="%.1f", padding=2, fontsize=8)
        axes.set(title=literal(design_label(design, designs)), xlabel="% of the downtime")
        axes.margins(x=0.1)
        axes.invert_yaxis()
        tidy(axes)
    drawn = {part.board for design in designs for part in design.ranking.parts[:_MOST_PARTS]}
    add_legend(figure, [(b, Patch(color=colour)) for b, colour in colour_of.items() if b in drawn])
    return figure
