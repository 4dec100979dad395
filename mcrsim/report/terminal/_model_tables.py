"""The solution of a user's model, as a terminal shows it."""

import math
from collections.abc import Callable, Iterator

from rich.console import RenderableType
from rich.text import Text

from mcrsim.modelling._model import Model
from mcrsim.modelling._nets import PetriNet
from mcrsim.modelling._solution import Solution
from mcrsim.report.terminal._tables import heading, table

MAX_ROWS = 40

_Clean = Callable[[str], str]


def solution_tables(
    model: Model, solution: Solution, target: float | None, clean: _Clean
) -> Iterator[RenderableType]:
    """`clean` makes the user's own names safe to print."""
    if model.title:
        yield Text(clean(model.title), "bold")
    simulated = solution.method == "simulated"
    columns = ["Figure", ">Simulated", ">95 % interval"] if simulated else ["Figure", ">Value"]
    rows = (row[: len(columns)] + row[3:] for row in _figures(solution, target))
    yield table([*columns, ">1 - value"], rows)
    if simulated:
        yield Text(f"Estimated by simulation with seed {model.seed}, not exact.", "yellow")
    if solution.unreliability and solution.unsafety == 0 and not simulated:
        yield Text("The safety is 1 because the model calls none of its failures unsafe.", "dim")
    if solution.reliability is None and "reliability" not in solution.not_converged:
        yield Text('For reliability and safety, give a time: --at "1000 h".', "dim")
    if solution.steady_state:
        yield from _states(solution, isinstance(model.top, PetriNet), clean)
    if solution.cut_sets:
        yield heading(f"Minimal cut sets: {len(solution.cut_sets)} of {solution.cut_set_count:,}")
        sets = [(_number(s.probability), clean(", ".join(s.parts))) for s in solution.cut_sets]
        yield table([">Probability", "Parts"], sets)
    if solution.importance:
        yield heading("Importance")
        yield table(
            ["Part", ">Failed", ">Birnbaum", ">Criticality", ">Achievement worth"],
            (
                (
                    clean(row.part),
                    *map(_number, (row.probability, row.birnbaum, row.criticality)),
                    _number(row.achievement_worth),
                )
                for row in solution.importance[:MAX_ROWS]
            ),
        )
        yield from _left_out(len(solution.importance))


def _figures(solution: Solution, target: float | None) -> Iterator[tuple[str, ...]]:
    at = "" if solution.at_h is None else f" at {solution.at_h:g} h"
    for name, title, complement in (
        ("reliability", f"Reliability{at}", solution.unreliability),
        ("safety", f"Safety{at}", solution.unsafety),
        ("point_availability", f"Availability{at}", solution.point_unavailability),
        ("availability", "Availability, long run", solution.unavailability),
        ("mttf_h", "MTTF, h", None),
        ("mission_time_h", f"Mission time for R = {target}, h", None),
    ):
        value, ends = getattr(solution, name), solution.intervals.get(name, ())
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
