"""The commands that count parts, rank them, and vary a scenario."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from mcrsim._errors import InputError
from mcrsim.cli._common import (
    AsJson,
    Exit,
    Jobs,
    Settings,
    Source,
    load_scenario,
    print_json,
    printable,
    show,
    show_results,
    warn,
    warn_if_interpreted,
)

commands = typer.Typer()


@commands.command()
def vary(
    source: Source,
    keys: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="KEY=VALUES",
            help="A list A,B,C or a range FROM..TO[:POINTS][:log]. [default: its [[vary]] tables]",
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where results go. [default: results/NAME-vary]"),
    ] = None,
    predict_only: Annotated[
        bool, typer.Option("--predict-only", help="Simulate nothing, whatever the scenario asks.")
    ] = False,
    jobs: Jobs = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Sweep a scenario's keys over lists or ranges.

    \b
    mcrsim vary thesis machine.ports=1..6 lifetime.mttr=5.5h,12h --predict-only
    mcrsim vary failover traffic.load=0.2..0.8:4
    """
    from mcrsim.cli._outputs import note
    from mcrsim.cli._progress import progress_bars
    from mcrsim.report import save_with_report
    from mcrsim.scenario import load, parse_override, parse_sweep
    from mcrsim.study import Study, turn_to_write

    overrides = dict(map(parse_override, settings or ()))
    scenario = load(source, overrides | ({"vary": parse_sweep(keys)} if keys else {}))
    if not scenario.vary:
        raise InputError(f"{source}: has no [[vary]]; name a key, as in machine.ports=1..6")
    if predict_only:
        sweeps = tuple(sweep.model_copy(update={"simulate": False}) for sweep in scenario.vary)
        scenario = scenario.model_copy(update={"vary": sweeps})
    else:
        warn_if_interpreted()
    study = Study(scenario, jobs, only_vary=True)
    inputs = study.copy_inputs()
    folder = out or Path("results", f"{Path(source).stem}-vary")
    folder.mkdir(parents=True, exist_ok=True)  # before the work, in case it cannot be made
    with progress_bars() as progress:
        results = study.run(folder, False, progress)

    def tell() -> None:
        if as_json:
            print_json(**results.to_dict())
        else:
            show_results(results, scenario.title or source)
        warn(results.warnings)

    try:
        with turn_to_write(folder, note):
            notes = save_with_report(results, scenario, inputs, folder)
    except OSError:  # a full disk must not cost the results
        tell()
        raise
    tell()
    for line in notes:
        typer.echo(printable(line), err=as_json)
    if not results.ok:
        raise typer.Exit(Exit.CHECK_FAILED)


@commands.command()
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


@commands.command()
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

    from mcrsim.lifetime.prediction import count_parts
    from mcrsim.report import copy_parts_list
    from mcrsim.report.terminal import parts_tables
    from mcrsim.scenario import Counter, find_parts_list

    found = find_parts_list(source)
    if save:
        copy_parts_list(found, save)
        if as_json:
            print_json(copied=str(save))
        else:
            print(printable(f"Copied the list to {save}"))
    elif as_json:
        print_json(**asdict(count_parts(Counter(found))))
    else:
        show(Group(*parts_tables(count_parts(Counter(found)))))
