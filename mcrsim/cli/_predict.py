"""The commands that calculate without simulating: `predict`, `rank` and `parts`."""

import math
import sys
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mcrsim._errors import InputError
from mcrsim.cli._common import (
    AsJson,
    Exit,
    Settings,
    Source,
    load_scenario,
    print_json,
    printable,
    show,
    warn,
)

if TYPE_CHECKING:
    from mcrsim.models import Solution
    from mcrsim.scenario import Scenario


# The keys of each entry of a model's "curves".
_AT_A_TIME = (
    "at_h",
    "reliability",
    "unreliability",
    "safety",
    "unsafety",
    "point_availability",
    "point_unavailability",
    "transient",
    "with_repair",
    "intervals",
    "not_converged",
)


def predict(
    source: Annotated[
        str,
        typer.Argument(metavar="SCENARIO_OR_MODEL", help="A TOML file, or the name of an example."),
    ],
    at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TIME", help='Also the figures at this time, as in "3 h". Repeatable.'
        ),
    ] = None,
    reliability: Annotated[
        list[float] | None,
        typer.Option(metavar="R", help="Also a model's mission time for this reliability."),
    ] = None,
    cut_sets: Annotated[
        int | None,
        typer.Option(metavar="N", help="List a model's N likeliest cut sets, and importance."),
    ] = None,
    prism: Annotated[
        bool, typer.Option("--prism", help="Print a model's chain in the PRISM language instead.")
    ] = False,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Solve a scenario's Markov chains, or a model of your own.

    A model is a block diagram, a Markov chain, a fault tree, a Petri net, or a mix of them.

    Example: mcrsim predict flight-control-5mr --at "3 h" --set coverage=0.9
    """
    from mcrsim.scenario import find_file_or_example, is_model, parse_override

    times = [_hours(text) for text in at or ()]
    if not is_model(find_file_or_example(source)):
        scenario = load_scenario(source, settings)
        if prism or reliability or cut_sets is not None:
            raise InputError(
                f"{source}: is a scenario; --reliability, --cut-sets and --prism are for models"
            )
        _predict_scenario(scenario, times, as_json)
        return

    from mcrsim.models import Gate, load, solve_at, warnings_of
    from mcrsim.report.terminal import solution_tables

    model = load(source, dict(map(parse_override, settings or ())))
    if prism:
        text, warnings = model.prism(), warnings_of(model)
        if as_json:
            print_json(prism=text, warnings=warnings)
        else:
            print(text, end="")
        warn(f"{source}: {warning}" for warning in warnings)
        return
    if cut_sets is None:
        cut_sets = 20 if isinstance(model.top, Gate) else 0
    target = reliability[-1] if reliability else None
    solution = model.solve(times[-1] if times else None, reliability=target, cut_sets=cut_sets)
    points = [solve_at(model, hours) for hours in dict.fromkeys(times)] if len(times) > 1 else []
    warnings = list(solution.warnings)
    if len(set(reliability or ())) > 1:
        warnings.append(f"--reliability is given more than once; the mission time is for {target}")
    if as_json:
        curves = [{key: each[key] for key in _AT_A_TIME} for each in map(_document, points)]
        asked = {"curves": curves} if curves else {}
        print_json(**_document(solution) | asked | {"warnings": warnings})
    else:
        for part in solution_tables(model, solution, target, printable, points):
            show(part)
    warn(f"{source}: {warning}" for warning in warnings)
    missing = dict(solution.not_converged)
    for point in points:
        if point.at_h != solution.at_h:
            missing |= {
                f"{name} at {point.at_h:g} h": why for name, why in point.not_converged.items()
            }
    for figure, cause in missing.items():
        print(printable(f"mcrsim: {source}: no {figure}: {cause}"), file=sys.stderr)
    if missing:
        raise typer.Exit(Exit.CHECK_FAILED)


def _hours(text: str) -> float:
    from mcrsim.files import HOUR, parse_time_option

    hours = parse_time_option(text, "--at") / HOUR
    if not 0 <= hours < math.inf:
        raise InputError(f"--at: must be a finite time from 0, not {text!r}")
    return hours


def _predict_scenario(scenario: "Scenario", times: list[float], as_json: bool) -> None:
    from mcrsim.report.terminal import curves_table, predictions_table
    from mcrsim.study import curves_at
    from mcrsim.study import predict as predict_lifetimes

    rows = predict_lifetimes(scenario)
    points = curves_at(scenario, list(dict.fromkeys(times))) if times else ()
    if as_json:
        asked = {"curves": [asdict(point) for point in points]} if points else {}
        print_json(predictions=[asdict(row) for row in rows], **asked, warnings=[])
        return
    show(predictions_table(rows))
    if points:
        print()
        show(curves_table(points))


def _document(solution: "Solution") -> dict[str, object]:
    """The solution as JSON values.

    JSON has no infinity, so an infinite figure becomes null and its name is listed under
    "infinite".
    """
    document = _without_infinity(asdict(solution))
    if solution.with_repair:
        document["with_repair"] = _without_infinity(asdict(solution.with_repair))
    intervals = {
        name: [None if end == math.inf else end for end in ends]
        for name, ends in solution.intervals.items()
    }
    return document | {"intervals": intervals}


def _without_infinity(figures: dict[str, object]) -> dict[str, object]:
    infinite = [name for name, value in figures.items() if value == math.inf]
    return figures | dict.fromkeys(infinite) | {"infinite": infinite}


def rank(source: Source, settings: Settings = None, as_json: AsJson = False) -> None:
    """Rank boards and parts by their share of the downtime.

    \b
    mcrsim rank thesis --set machine.parts=ceramic
    """
    from rich.console import Group

    from mcrsim.cli._progress import progress_bars
    from mcrsim.report.terminal import ranking_tables
    from mcrsim.study import rankings

    scenario = load_scenario(source, settings)
    with progress_bars() as progress:
        found = rankings(scenario, partial(progress, "ranking"))
    if as_json:
        print_json(rankings=[asdict(ranking) for ranking in found])
    else:
        show(Group(*(part for ranking in found for part in ranking_tables(ranking))))


def parts(
    source: Annotated[
        str, typer.Argument(metavar="LIST", help="A parts list, as TOML or CSV.")
    ] = "thesis",
    save: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Copy the list to a new .csv or .toml file, to edit."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Count the failure rates of a parts list.

    \b
    mcrsim parts --save mine.csv
    mcrsim parts mine.csv
    """
    from rich.console import Group

    from mcrsim.design import PartsCounter, find_parts_list
    from mcrsim.lifetime.prediction import count_parts
    from mcrsim.report import copy_parts_list
    from mcrsim.report.terminal import parts_tables

    found = find_parts_list(source)
    if save:
        copy_parts_list(found, save)
        if as_json:
            print_json(copied=str(save))
        else:
            print(printable(f"Copied the list to {save}"))
    elif as_json:
        print_json(**asdict(count_parts(PartsCounter(found))))
    else:
        show(Group(*parts_tables(count_parts(PartsCounter(found)))))
