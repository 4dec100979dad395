"""The commands that run scenarios and their experiments."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mcrsim.cli._common import (
    AsJson,
    Exit,
    Settings,
    Source,
    load_scenario,
    print_json,
    printable,
    show,
    warn_if_interpreted,
)

if TYPE_CHECKING:
    pass


def run(
    source: Source,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where results go. [default: results/NAME]")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Override the seed.")] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Worker processes. [default: all cores]")
    ] = None,
    settings: Settings = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish the campaign that is in the folder.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="URL", help="Run the campaign on this dask cluster.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Do what a scenario asks for: its run, campaign and lifetimes."""
    from mcrsim._study import Study
    from mcrsim.cli._progress import progress_bars
    from mcrsim.report._folder import make_room_for_campaign, save
    from mcrsim.report._terminal import summary

    scenario = load_scenario(source, settings, seed)
    warn_if_interpreted()
    study = Study(scenario, jobs)
    folder = out or Path("results", Path(source).stem)
    folder.mkdir(parents=True, exist_ok=True)  # before the work, in case it cannot be made
    if study.campaign and not resume:
        for note in make_room_for_campaign(folder, study.campaign.identity.fingerprint, not out):
            typer.echo(note, err=True)
    try:
        with progress_bars() as progress:
            results = study.run(folder, resume, scheduler, progress)
    except (KeyboardInterrupt, OSError):
        if study.campaign:
            typer.echo(f"The experiments so far are in {folder}; --resume goes on.", err=True)
        raise
    try:
        if as_json:
            print_json(**results.to_dict())
        else:
            print(f"{printable(scenario.title or source)} (seed {scenario.seed})")
            show(summary(results))
            print()
    finally:  # a closed pipe must not cost the results
        notes = save(results, scenario, folder)
    for note in notes:
        typer.echo(note, err=as_json)
    if not results.ok:
        raise typer.Exit(Exit.CHECK_FAILED)


def replay(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A campaign's results.")],
    id: Annotated[int, typer.Argument(help="From the first column of experiments.csv.")],
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write it out as a scenario.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run one experiment of a campaign again, and show its timeline."""
    from mcrsim._results import Check, Results
    from mcrsim.campaign import _replay
    from mcrsim.report._terminal import summary

    warn_if_interpreted()
    replayed = _replay.replay(folder, id)
    seen, outcome = replayed.record.observation, replayed.result.outcome
    checks = (Check("outcome", seen.outcome, outcome, seen.outcome == outcome),) if seen else None
    results = Results(replayed.scenario.seed, replayed.result, checks)
    if scenario:
        replayed.write_scenario(scenario)
    if as_json:
        print_json(id=id, **results.to_dict())
    else:
        experiment = replayed.record.experiment
        print(f"Experiment {id}: {experiment.chip} on {experiment.board}, {experiment.persistence}")
        show(summary(results))
    if not results.ok:
        raise typer.Exit(Exit.CHECK_FAILED)
