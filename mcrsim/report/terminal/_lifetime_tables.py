"""Lifetimes and their predictions, as a terminal shows them."""

from collections.abc import Iterable, Iterator, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from mcrsim.design import HOURS_PER_YEAR
from mcrsim.lifetime.prediction import ApproximatePrediction, CurvePoint, Prediction
from mcrsim.lifetime.simulation import MEASURED_COVERAGE_CAVEAT, Comparison, LifetimeResult
from mcrsim.report.terminal._tables import heading, table

_COVERAGE_HEADING = {
    "ideal": "Lifetimes, if every fault is handled",
    "measured": "Lifetimes, if faults do what the campaign found (with its sampling error)",
}
_VERDICTS = {True: Text("yes", "green"), False: Text("NO", "bold red"), None: Text("unknown")}
_APPROXIMATE = "~"


def predictions_table(rows: Sequence[Prediction]) -> Table:
    labels = [row.approximations if isinstance(row, ApproximatePrediction) else {} for row in rows]
    grid = table(
        ["Maintenance", ">MTTF, h", ">Unavailability", ">Down, h/year"],
        [
            (
                row.maintenance,
                _marked(f"{row.mttf_h:.7g}", label.get("mttf_h")),
                _marked(f"{row.unavailability:.6e}", label.get("unavailability")),
                _marked(f"{row.unavailability * HOURS_PER_YEAR:.4g}", label.get("unavailability")),
            )
            for row, label in zip(rows, labels, strict=True)
        ],
    )
    return _captioned(grid, (text for label in labels for text in label.values()))


def curves_table(rows: Sequence[CurvePoint]) -> Table:
    grid = table(
        ["Maintenance", ">Time, h", ">Reliability", ">Availability", ">Unavailability"],
        [
            (
                row.maintenance,
                f"{row.time_h:.7g}",
                _marked(f"{row.reliability:.8f}", row.approximations.get("reliability")),
                _marked(f"{row.availability:.8f}", row.approximations.get("availability")),
                _marked(f"{row.unavailability:.5e}", row.approximations.get("availability")),
            )
            for row in rows
        ],
    )
    return _captioned(grid, (text for row in rows for text in row.approximations.values()))


def lifetime_tables(rows: Sequence[LifetimeResult]) -> Iterator[RenderableType]:
    for coverage in dict.fromkeys(row.coverage for row in rows):
        chosen = [row for row in rows if row.coverage == coverage]
        grid = table(
            ["Maintenance", "Figure", ">Measured", ">95 % interval", ">Predicted", "Agrees"],
            [line for row in chosen for line in _lines(row)],
        )
        figures = [
            part for row in chosen for part in (row.mttf_h, row.unavailability, row.survival)
        ]
        yield heading(_COVERAGE_HEADING[coverage])
        yield _captioned(grid, (figure.approximation for figure in figures if figure))
    if any(row.mttf_with_wrong_frames_h for row in rows):
        text = "MTTF is to the first outage; with wrong frames, to the first outage or wrong frame."
        yield Text(text, "dim")
    yield Text("Agreement is judged at 99.9 % for each policy, on its exact predictions.", "dim")
    if any(row.coverage == "measured" for row in rows):
        yield Text(MEASURED_COVERAGE_CAVEAT, "yellow")
    for row in rows:
        if row.method == "importance-sampling":
            yield Text(f"{row.maintenance}: rare outages, found by importance sampling.", "dim")
        if not row.precision_reached:
            yield Text(f"{row.maintenance}, {row.coverage}: short of the precision.", "yellow")


def _lines(row: LifetimeResult) -> Iterator[Sequence[str | Text]]:
    def verdict(agrees: bool | None, approximation: str | None) -> Text:
        return Text("-") if approximation else _VERDICTS[agrees]

    mttf_h, down = row.mttf_h, row.unavailability
    # If the model predicts no outage at all, a simulated one is a disagreement even though the
    # MTTF has no estimate. Only the row's own verdict records that.
    mttf_agrees = row.agrees if mttf_h.predicted is None else mttf_h.agrees
    yield (
        row.maintenance,
        "MTTF, h",
        *_figure(mttf_h, 1),
        verdict(mttf_agrees, mttf_h.approximation),
    )
    if stricter := row.mttf_with_wrong_frames_h:
        yield (
            "",
            "with wrong frames",
            *_figure(stricter, 1),
            verdict(stricter.agrees, stricter.approximation),
        )
    yield (
        "",
        "down, h/year",
        *_figure(down, HOURS_PER_YEAR),
        verdict(down.agrees, down.approximation),
    )
    if curve := row.survival:
        gap = _marked(f"{curve.largest_gap:.4f}", curve.approximation)
        yield (
            "",
            "gap to R(t)",
            gap,
            "",
            f"< {curve.band:.4f}",
            verdict(curve.agrees, curve.approximation),
        )


def _marked(number: str, approximation: str | None) -> str:
    return _APPROXIMATE + number if approximation else number


def _captioned(grid: Table, approximations: Iterable[str | None]) -> Table:
    parts = dict.fromkeys(part for text in approximations if text for part in text.split("; "))
    if parts:
        grid.caption = Text(f"{_APPROXIMATE} An approximation, with {'; '.join(parts)}.", "dim")
        grid.caption_justify = "left"
    return grid


def _figure(figure: Comparison, scale: float) -> tuple[str, str, str]:
    def show(value: float | None) -> str:
        if value is None:
            return "?"
        return f"{value * scale:.0f}" if 1e3 <= value * scale < 1e7 else f"{value * scale:#.4g}"

    return (
        show(figure.measured),
        f"{show(figure.low)} to {show(figure.high)}",
        _marked(show(figure.predicted), figure.approximation),
    )
