"""The commands that run scenarios and their experiments."""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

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

VcdFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write the arbiter's signals and the bus cycles."),
]
PcapFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the lines' frames, as pcapng.")
]
BusWindow = Annotated[
    str | None,
    typer.Option(
        metavar="TIME|FROM..TO",
        help="The bus cycles to write: this long on each side of every event, or one stretch, "
        "as in 2s..2.01s. [default: 100us]",
    ),
]
ShowDivergence = Annotated[
    bool,
    typer.Option("--divergence", help="List and draw the moment at which the Supervisors part."),
]


def run(
    source: Source,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where results go. [default: results/NAME]")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Override the seed.")] = None,
    jobs: Jobs = None,
    settings: Settings = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish the campaign that is in the folder.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="URL", help="Run the campaign on this dask cluster.")
    ] = None,
    vcd: VcdFile = None,
    pcap: PcapFile = None,
    window: BusWindow = None,
    divergence: ShowDivergence = False,
    junit: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the checks as JUnit XML.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Do what a scenario asks for: its run, campaign and lifetimes.

    Example: mcrsim run failover --vcd failover.vcd --divergence
    """
    from mcrsim.cli._outputs import check_outputs, note
    from mcrsim.cli._progress import progress_bars
    from mcrsim.cli._recorder import Recorder
    from mcrsim.report import save_with_report, write_junit
    from mcrsim.study import Displaces, Study, turn_to_write

    scenario = load_scenario(source, settings, seed)
    warn_if_interpreted()
    study = Study(scenario, jobs, scheduler)
    inputs = study.copy_inputs()
    folder = out or Path("results", Path(source).stem)
    recorder = Recorder(vcd, pcap, window, divergence)
    recorder.check_scenario(scenario, source)
    folder.mkdir(parents=True, exist_ok=True)  # before the work, in case it cannot be made
    outputs = {**recorder.files, **({"--junit": junit} if junit else {})}
    check_outputs(outputs, folder, Path(source), *inputs.originals)

    def tell() -> None:
        if as_json:
            print_json(**results.to_dict(), **recorder.document)
        else:
            show_results(results, scenario.title or source, recorder.show)
        warn(results.warnings)

    displaces: Displaces = "the same campaign" if out else "any campaign"
    with study.using(folder, inputs, displaces, resume, note):
        try:
            with progress_bars() as progress:
                results = study.run(folder, resume, progress)
        except (KeyboardInterrupt, OSError):
            if study.campaign:
                note(f"The experiments so far are in {folder}; --resume goes on.")
            raise
        try:
            with turn_to_write(folder, note):
                notes = save_with_report(results, scenario, inputs, folder)
                if junit:
                    write_junit(results, Path(source).stem, junit)
                    notes.append(f"Wrote {junit}")
                recorder.record_run(scenario, results.run, folder)
        except OSError:  # a full disk must not cost the results
            tell()
            raise
    tell()
    for line in notes + recorder.notes:
        typer.echo(printable(line), err=as_json)
    if not results.ok:
        raise typer.Exit(Exit.CHECK_FAILED)


def replay(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A campaign's results.")],
    id: Annotated[int, typer.Argument(help="From the first column of experiments.csv.")],
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write it out as a scenario.")
    ] = None,
    vcd: VcdFile = None,
    pcap: PcapFile = None,
    window: BusWindow = None,
    divergence: ShowDivergence = False,
    as_json: AsJson = False,
) -> None:
    """Run one experiment of a campaign again, and show its timeline.

    Example: mcrsim replay results/thesis 17 --vcd 17.vcd --divergence
    """
    from mcrsim.campaign import replay as replay_experiment
    from mcrsim.cli._outputs import check_outputs, note
    from mcrsim.cli._recorder import Recorder
    from mcrsim.report.terminal import results_summary
    from mcrsim.study import ExpectationCheck, Results, turn_to_write

    warn_if_interpreted()
    recorder = Recorder(vcd, pcap, window, divergence)
    home = folder.parent if folder.is_file() else folder
    outputs = {**({"--scenario": scenario} if scenario else {}), **recorder.files}
    check_outputs(outputs, home, folder)
    # The diagram goes in the folder, which must still hold the same campaign by then.
    with turn_to_write(home, note) if divergence and home.is_dir() else nullcontext():
        replayed = replay_experiment(folder, id)
        recorder.check_machine(replayed.scenario, replayed.result.simulated_s)
        if scenario:
            replayed.write_scenario(scenario)
        recorder.record_experiment(replayed, home)
    expected, found = replayed.expected_outcome, replayed.result.outcome
    checks = (
        (ExpectationCheck("outcome", expected, found, expected == found),) if expected else None
    )
    results = Results(replayed.scenario.seed, replayed.result, checks, warnings=replayed.warnings)
    if as_json:
        print_json(id=id, **results.to_dict(), **recorder.document)
    else:
        print(printable(f"Experiment {id}: {replayed.record.experiment}"))
        show(results_summary(results))
        recorder.show()
    warn(results.warnings)
    for line in recorder.notes:
        typer.echo(line, err=as_json)
    if not results.ok:
        raise typer.Exit(Exit.CHECK_FAILED)
