"""The solution of a user's model, as a terminal shows it."""

import math
from collections.abc import Callable, Iterator, Sequence

from rich.console import RenderableType
from rich.text import Text

from mcrsim.models import Model, PetriNet, Solution, WithRepair
from mcrsim.report.terminal._tables import heading, table
from mcrsim.solvers import Importance

MAX_ROWS = 40

_Clean = Callable[[str], str]


def solution_tables(
    model: Model,
    solution: Solution,
    target: float | None,
    clean: _Clean,
    points: Sequence[Solution] = (),
) -> Iterator[RenderableType]:
    """`clean` makes the user's own names safe to print.

    If several times were asked for, `points` has the solution at each of them.
    """
    if model.title:
        yield Text(clean(model.title), "bold")
    simulated = solution.method == "simulated"
    columns = ["Figure", ">Simulated", ">95 % interval"] if simulated else ["Figure", ">Value"]
    rows = (row[: len(columns)] + row[3:] for row in _figures(solution, points, target))
    yield table([*columns, ">1 - value"], rows)
    if simulated:
        yield Text(f"Estimated by simulation with seed {model.seed}, not exact.", "yellow")
    if solution.unreliability and solution.unsafety == 0 and not simulated:
        yield Text("The safety is 1 because the model calls none of its failures unsafe.", "dim")
    if solution.reliability is None and "reliability" not in solution.not_converged:
        yield Text('For reliability and safety, give a time: --at "1000 h".', "dim")
    if solution.steady_state:
        yield from _states(solution, isinstance(model.top, PetriNet), clean)
    yield from _cut_sets(solution, clean)
    if solution.importance:
        title = "Importance"
        if solution.long_run_importance:
            title += f" for a failure by {solution.at_h:g} h, without repair"
        yield from _importance(title, "Failed", solution.importance, clean)
    if solution.long_run_importance:
        title = "Importance for long-run downtime, with repair"
        yield from _importance(title, "Down", solution.long_run_importance, clean)


def _cut_sets(solution: Solution, clean: _Clean) -> Iterator[RenderableType]:
    if solution.cut_set_count == 0:
        yield heading("Minimal cut sets: none, as it cannot fail")
    if solution.cut_sets:
        title = f"Minimal cut sets: {len(solution.cut_sets)} of {solution.cut_set_count:,}"
        if solution.long_run_importance and solution.importance:
            title += f", by {solution.at_h:g} h without repair"
        yield heading(title)
        sets = [
            (
                _number(each.probability),
                clean(", ".join(each.parts)) or "none: it fails for certain",
            )
            for each in solution.cut_sets
        ]
        yield table([">Probability", "Parts"], sets)


def _importance(
    title: str, state: str, rows: Sequence[Importance], clean: _Clean
) -> Iterator[RenderableType]:
    yield heading(title)
    yield table(
        ["Part", f">{state}", ">Birnbaum", ">Criticality", ">Achievement worth"],
        (
            (
                clean(row.part),
                *map(_number, (row.probability, row.birnbaum, row.criticality)),
                _number(row.achievement_worth),
            )
            for row in rows[:MAX_ROWS]
        ),
    )
    yield from _left_out(len(rows))


def _figures(
    solution: Solution, points: Sequence[Solution], target: float | None
) -> Iterator[tuple[str, ...]]:
    for point in points or [solution]:
        at = "" if point.at_h is None else f" at {point.at_h:g} h"
        yield from _rows(point, "reliability", f"Reliability{at}", "unreliability")
        yield from _rows(point, "safety", f"Safety{at}", "unsafety")
        yield from _rows(point, "point_availability", f"Availability{at}", "point_unavailability")
    yield from _rows(solution, "availability", "Availability, long run", "unavailability")
    yield from _rows(solution, "mttf_h", "MTTF, h")
    yield from _rows(solution, "mission_time_h", f"Mission time for R = {target}, h")


def _rows(
    solution: Solution, name: str, title: str, opposite: str = ""
) -> Iterator[tuple[str, ...]]:
    """The row of one figure, or two rows if its value differs with and without repair."""
    versions: list[tuple[str, Solution | WithRepair]] = [(title, solution)]
    if solution.with_repair and getattr(solution.with_repair, name, None) is not None:
        key = opposite or name
        without, repaired = getattr(solution, key), getattr(solution.with_repair, key)
        if without is not None and not math.isclose(without, repaired, rel_tol=1e-8):
            versions = [
                (f"{title}, repair ignored", solution),
                (f"{title}, with repair", solution.with_repair),
            ]
    ends = solution.intervals.get(name, ())
    for title, figures in versions:
        value, complement = getattr(figures, name), getattr(figures, opposite, None)
        if name in solution.not_converged:
            yield title, "not converged", "", ""
        elif value is not None and complement is None:
            digits = 4 if ends else 7
            interval = " to ".join(_number(end, digits) for end in ends)
            yield title, _number(value, digits), interval, ""
        elif value is not None and ends:
            decimals = 2 - math.floor(math.log10(max(ends[1] - ends[0] or 1, 1e-13)))
            low, high = (f"{end:.{decimals}f}" for end in ends)
            yield title, f"{value:.{decimals}f}", f"{low} to {high}", f"{complement:.2e}"
        elif value is not None:
            yield title, f"{value:#.9g}" if value else "0", "", f"{complement:.6e}"


def _states(solution: Solution, is_net: bool, clean: _Clean) -> Iterator[RenderableType]:
    columns = {">Long run": solution.steady_state or {}}
    if solution.transient:
        columns = {f">At {solution.at_h:g} h": solution.transient, **columns}
    names = list(columns[">Long run"])
    yield heading("Mean tokens" if is_net else "State probabilities")
    yield table(
        ["Place" if is_net else "State", *columns],
        (
            (clean(name), *(_number(column[name]) for column in columns.values()))
            for name in names[:MAX_ROWS]
        ),
    )
    yield from _left_out(len(names))


def _left_out(rows: int) -> Iterator[RenderableType]:
    if rows > MAX_ROWS:
        yield Text(f"{rows - MAX_ROWS:,} more are in the output of --json.", "dim")


def _number(value: float | None, digits: int = 6) -> str:
    return "" if value is None else "infinite" if value == math.inf else f"{value:.{digits}g}"
