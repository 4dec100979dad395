"""The timing diagram around the bus cycle on which the Supervisors first differ."""

import io
from collections.abc import Iterator, Sequence
from itertools import cycle, groupby, pairwise
from pathlib import Path
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator

from mcrsim.debug import STROBES, Divergence, Level, ListedStep, Signal, arbiter_signal, bus_signals
from mcrsim.files import write_under_free_name
from mcrsim.report.content import divergence_title, explain_divergence
from mcrsim.report.plots._plot_style import BLUE, VERMILION

# Colour-blind readers can tell these from each other and from the mark. Every row is named too.
_SUPERVISOR_COLOURS = (BLUE, "#007A5A", "#A8508A")
_ARBITER_COLOUR = "#222222"
_MARK = VERMILION
_SPAN = range(-24, 33)  # in T-states from the start of that cycle
_HALF_HEIGHT, _SLOPE, _GAP = 0.32, 0.15, 0.6  # in rows, T-states and rows
_CHARACTERS_PER_T_STATE = 3


class _Stretch(NamedTuple):
    """A time for which a signal keeps one level."""

    start: int
    stop: int
    level: Level


def save_timing_diagram(divergence: Divergence, path: Path) -> Path:
    """Returns the path, which gains a number if another picture has that name. Raises OSError."""
    picture = io.BytesIO()
    draw_timing_diagram(divergence).savefig(picture, format="png", dpi=130)
    return write_under_free_name(path, picture.getvalue())


def draw_timing_diagram(divergence: Divergence) -> Figure:
    groups = {name: _signals_to_draw(divergence, name) for name in divergence.steps}
    colours = dict(zip(groups, cycle(_SUPERVISOR_COLOURS)))
    enables = [f"habsv{number}" for number, _ in enumerate(divergence.steps, 1)]
    groups["arbiter"] = [arbiter_signal(field) for field in ("mismatch", "trap", *enables, "state")]
    rows = sum(len(signals) + 1 for signals in groups.values())
    figure = Figure(figsize=(13, 1.7 + 0.3 * rows), layout="constrained")
    axes = figure.add_subplot()
    labels: dict[float, tuple[str, str]] = {}
    row = 0.0
    for scope, signals in groups.items():
        colour = colours.get(scope, _ARBITER_COLOUR)
        if scope in divergence.steps:
            _draw_steps(axes, row, divergence.steps[scope], divergence.tick, colour)
            labels[row] = scope, colour
            row += 1
        for signal in signals:
            draw = _draw_line if signal.bits == 1 else _draw_bus
            draw(axes, row, signal, _stretches(divergence, signal), colour)
            labels[row] = signal.name, colour
            row += 1
        row += _GAP

    axes.axvspan(0, 3, color=_MARK, alpha=0.16, linewidth=0)
    axes.set_yticks(list(labels), [text for text, _ in labels.values()], fontsize=9)
    for label, (text, colour) in zip(axes.get_yticklabels(), labels.values(), strict=True):
        label.set(color=colour, fontweight="bold" if text in groups else "normal")
    axes.set(xlim=(_SPAN.start, _SPAN.stop - 1), ylim=(row - _GAP - 0.3, -0.7))
    axes.set_xlabel("T-states of 325.5 ns from the shaded cycle. All signals are active high.")
    axes.xaxis.set_major_locator(MultipleLocator(4))
    axes.xaxis.set_minor_locator(MultipleLocator(1))
    axes.grid(axis="x", which="both", color="0.93")
    axes.set_axisbelow(True)
    axes.tick_params(left=False)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.set_title(divergence_title(divergence), fontweight="bold", loc="left", pad=36)
    words = "\n".join(explain_divergence(divergence))
    axes.text(0, 1.01, words, transform=axes.transAxes, va="bottom", parse_math=False)
    return figure


def _signals_to_draw(divergence: Divergence, board: str) -> list[Signal]:
    """The board's buses, and those strobes that any of the boards asserts within the diagram."""
    used = {
        signal.name
        for name in divergence.steps
        for signal in bus_signals(name)
        if any(stretch.level == 1 for stretch in _stretches(divergence, signal))
    }
    return [s for s in bus_signals(board) if s.bits > 1 or (s.name in STROBES and s.name in used)]


def _stretches(divergence: Divergence, signal: Signal) -> list[_Stretch]:
    levels: dict[int, Level] = {}
    for tick, changed, level in divergence.changes:
        if changed == signal and tick - divergence.tick < _SPAN.stop - 1:
            levels[max(tick - divergence.tick, _SPAN.start)] = level
    return [stretch for stretch in _joined(levels) if stretch.level != "x"]


def _joined(levels: dict[int, Level]) -> Iterator[_Stretch]:
    starts = [next(ticks) for _, ticks in groupby(levels, levels.get)]
    for start, stop in pairwise([*starts, _SPAN.stop - 1]):
        yield _Stretch(start, stop, levels[start])


def _draw_line(
    axes: Axes, row: float, signal: Signal, stretches: Sequence[_Stretch], colour: str
) -> None:
    times = [time for stretch in stretches for time in (stretch.start, stretch.stop)]
    low = row + _HALF_HEIGHT
    heights = [row - _HALF_HEIGHT if s.level else low for s in stretches for _ in range(2)]
    axes.plot(times, heights, color=colour, linewidth=1.2)
    axes.fill_between(times, heights, low, color=colour, alpha=0.1, linewidth=0)


def _draw_bus(
    axes: Axes, row: float, signal: Signal, stretches: Sequence[_Stretch], colour: str
) -> None:
    for start, stop, level in stretches:
        if level == "z":
            axes.plot([start, stop], [row, row], color=colour, linewidth=0.8)
            continue
        times = [start, start + _SLOPE, stop - _SLOPE, stop, stop - _SLOPE, start + _SLOPE]
        heights = [row + side * _HALF_HEIGHT for side in (0, -1, -1, 0, 1, 1)]
        axes.fill(times, heights, facecolor="white", edgecolor=colour, linewidth=1)
        text = f"{level:0{-(-signal.bits // 4)}X}"
        if len(text) <= _CHARACTERS_PER_T_STATE * (stop - start):
            _write(axes, (start + stop) / 2, row, text, "center", "black")


def _draw_steps(
    axes: Axes, row: float, steps: Sequence[ListedStep], origin: int, colour: str
) -> None:
    starts = [step.tick - origin for step in steps]
    for step, (start, stop) in zip(steps, pairwise([*starts, _SPAN.stop]), strict=False):
        if start in _SPAN:
            axes.vlines(start, row - _HALF_HEIGHT, row + _HALF_HEIGHT, colour, linewidth=1)
        start, stop = max(start, _SPAN.start), min(stop, _SPAN.stop - 1)
        room = _CHARACTERS_PER_T_STATE * (stop - start) - 1
        if room >= min(len(step.text), 4):
            text = step.text if len(step.text) <= room else step.text[: room - 1] + "…"
            _write(axes, start + 0.2, row, text, "left", colour)


def _write(axes: Axes, time: float, row: float, text: str, align: str, colour: str) -> None:
    style = {"family": "monospace", "size": 8, "color": colour}
    axes.text(time, row, text, style, ha=align, va="center_baseline", parse_math=False)
