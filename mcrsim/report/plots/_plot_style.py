"""The look that the plots share."""

from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import LogLocator, NullFormatter

# Okabe and Ito's palette, which colour-blind readers can tell apart. Markers and dashes differ too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION = COLOURS[:2]
_MARKERS = "osD^v"
_DASHES = ("-", "--", "-.", ":")
_WIDEST_LINEAR = 8  # values further apart than this factor get a logarithmic axis


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout=ConstrainedLayoutEngine(w_pad=0.15, h_pad=0.1))


def style(series: int, **changes: object) -> dict[str, Any]:
    return {
        "color": COLOURS[series % len(COLOURS)],
        "marker": _MARKERS[series % len(_MARKERS)],
        "linestyle": _DASHES[series % len(_DASHES)],
        "markersize": 4,
        **changes,
    }


def literal(text: str) -> str:
    """Shorten a user's text to fit, and escape it so that matplotlib sees no formula in it."""
    return (text if len(text) <= 100 else f"{text[:99]}…").replace("$", r"\$")


def tidy(axes: Axes) -> None:
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def needs_log_scale(values: Sequence[float]) -> bool:
    return bool(values) and 0 < _WIDEST_LINEAR * min(values) < max(values)


def label_log_ticks(axis: Axis, values: Sequence[float]) -> None:
    span = max(values) / min(values)
    in_each_decade = range(1, 10) if span < 4 else (1, 2, 5) if span < 300 else (1,)
    axis.set_major_locator(LogLocator(subs=in_each_decade, numticks=10))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_formatter(NullFormatter())


def add_legend(figure: Figure, entries: Sequence[tuple[str, Artist]], title: str = "") -> None:
    longest = max(len(label) for label, _ in entries)
    figure.legend(
        [artist for _, artist in entries],
        [literal(label) for label, _ in entries],
        loc="outside lower center",
        ncols=max(1, min(4, 100 // (longest + 8))),
        frameon=False,
        title=title or None,
    )
