"""Lifetimes and their predictions, as a terminal shows them."""

from collections.abc import Iterator, Sequence

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from mcrsim.analytic._mcr import Prediction
from mcrsim.lifetime._result import Comparison, LifetimeResult
from mcrsim.report._tables import heading, table
from mcrsim.scenario._design import HOURS_PER_YEAR

_COVERAGE_HEADING = {
    "ideal": "Lifetimes, if every fault is handled",
    "measured": "Lifetimes, if faults do what the campaign found (with its sampling error)",
}


def predictions(rows: Sequence[Prediction]) -> Table:
    return table(
        ["Maintenance", ">MTTF, h", ">Unavailability", ">Down, h/year"],
        [
            (
                row.maintenance,
                f"{row.mttf_h:.7g}",
                f"{row.unavailability:.6e}",
                f"{row.unavailability * HOURS_PER_YEAR:.4g}",
            )
            for row in rows
        ],
    )


def lifetimes(rows: Sequence[LifetimeResult]) -> Iterator[RenderableType]:
    verdict = {True: Text("yes", "green"), False: Text("NO", "bold red"), None: Text("unknown")}
    for coverage in dict.fromkeys(row.coverage for row in rows):
        cells: list[Sequence[str | Text]] = []
        for row in rows:
            if row.coverage == coverage:
                mttf, downtime = _figure(row.mttf_h, 1), _figure(row.unavailability, HOURS_PER_YEAR)
                cells.append((row.maintenance, "MTTF, h", *mttf, verdict[row.agrees]))
                cells.append(("", "down, h/year", *downtime, ""))
        yield heading(_COVERAGE_HEADING[coverage])
        yield table(
            ["Maintenance", "Figure", ">Measured", ">95 % interval", ">Predicted", "Agrees"], cells
        )
    yield Text("Agreement is judged at 99.9 %, on both figures.", "dim")
    for row in rows:
        if not row.precision_reached:
            yield Text(f"{row.maintenance}, {row.coverage}: short of the precision.", "yellow")


def _figure(figure: Comparison, scale: float) -> tuple[str, str, str]:
    def show(value: float | None) -> str:
        if value is None:
            return "?"
        return f"{value * scale:.0f}" if 1e3 <= value * scale < 1e9 else f"{value * scale:#.4g}"

    return (
        show(figure.measured),
        f"{show(figure.low)} to {show(figure.high)}",
        show(figure.predicted),
    )
