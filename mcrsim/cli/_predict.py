"""The command that solves a scenario's chains, or a model of the user's own."""

import math
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from mcrsim._errors import InputError
from mcrsim.cli._common import AsJson, Exit, Settings, load_scenario, print_json, printable, show

if TYPE_CHECKING:
    from mcrsim.modelling._solution import Solution
    from mcrsim.scenario._scenario import Scenario


def predict(
    source: Annotated[
        str,
        typer.Argument(metavar="SCENARIO_OR_MODEL", help="A TOML file, or the name of an example."),
    ],
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help='Also the figures at this time, as in "3 h".')
    ] = None,
    reliability: Annotated[
        float | None,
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
    from mcrsim.scenario._loader import find, is_model, parse_override

    hours = None if at is None else _hours(at)
    if not is_model(find(source)):
        scenario = load_scenario(source, settings)
        if prism or reliability is not None or cut_sets is not None:
            raise InputError(
                f"{source}: is a scenario; --reliability, --cut-sets and --prism are for models"
            )
        _predict_scenario(scenario, hours, as_json)
        return

    from mcrsim.modelling._file import load
    from mcrsim.modelling._structures import Gate
    from mcrsim.report.terminal._model_tables import solution_tables

    model = load(source, dict(map(parse_override, settings or ())))
    if prism:
        if as_json:
            print_json(prism=model.prism())
        else:
            print(model.prism(), end="")
        return
    if cut_sets is None:
        cut_sets = 20 if isinstance(model.top, Gate) else 0
    solution = model.solve(hours, reliability=reliability, cut_sets=cut_sets)
    if as_json:
        print_json(**_document(solution))
    else:
        for part in solution_tables(model, solution, reliability, printable):
            show(part)
    for figure, cause in solution.not_converged.items():
        print(printable(f"mcrsim: {source}: no {figure}: {cause}"), file=sys.stderr)
    if solution.not_converged:
        raise typer.Exit(Exit.CHECK_FAILED)


def _hours(text: str) -> float:
    from mcrsim.scenario._units import HOUR, parse_time_option

    hours = parse_time_option(text, "--at") / HOUR
    if not 0 <= hours < math.inf:
        raise InputError(f"--at: must be a finite time from 0, not {text!r}")
    return hours


def _predict_scenario(scenario: "Scenario", hours: float | None, as_json: bool) -> None:
    from mcrsim.report.terminal._lifetime_tables import curves, predictions
    from mcrsim.study import _lifetimes

    rows = _lifetimes.predict(scenario)
    points = () if hours is None else _lifetimes.curves_at(scenario, [hours])
    if as_json:
        asked = {"curves": [asdict(point) for point in points]} if points else {}
        print_json(predictions=[asdict(row) for row in rows], **asked)
        return
    show(predictions(rows))
    if points:
        print()
        show(curves(points))


def _document(solution: "Solution") -> dict[str, object]:
    """JSON has no infinity, so such a time is null, and is named under "infinite"."""
    document = asdict(solution)
    infinite = [name for name, value in document.items() if value == math.inf]
    intervals = {
        name: [None if end == math.inf else end for end in ends]
        for name, ends in solution.intervals.items()
    }
    return document | dict.fromkeys(infinite) | {"intervals": intervals, "infinite": infinite}
