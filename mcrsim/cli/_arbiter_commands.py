"""The `mcrsim arbiter` commands: `verify`, `table`, `check` and `vectors`.

The options that choose an arbiter and its timing are also used by `mcrsim board`.
"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mcrsim._errors import InputError
from mcrsim.cli._common import (
    AsJson,
    Exit,
    print_json,
    seconds_between,
    show,
    warn,
    warn_if_interpreted,
)

if TYPE_CHECKING:
    from mcrsim.verify.vectors import TransitionGraph, Vectors


WAIT, STEP = "500 ms", "1 ms"

ArbiterChoice = Annotated[
    str, typer.Option(metavar="NAME|FILE", help="thesis, hardened, or a table of your own.")
]
Wait = Annotated[str, typer.Option(metavar="TIME", help="The wait for the self-diagnosis.")]
WaitTolerance = Annotated[
    str | None,
    typer.Option(metavar="TIME", help="How far the timer may be off. [default: 1 % of the wait]"),
]
Step = Annotated[str, typer.Option(metavar="TIME", help="How long each stimulus lasts.")]
Without = Annotated[
    list[str] | None, typer.Option(metavar="SIGNAL,...", help="Signals that are not connected.")
]


commands = typer.Typer(help="Validate arbiter logic.", no_args_is_help=True)


def parse_wait(wait: str) -> float:
    return seconds_between(wait, "--wait", 0.001, 10)


def wait_and_tolerance(wait: str, tolerance: str | None) -> tuple[float, float]:
    length = parse_wait(wait)
    if tolerance is None:
        return length, length / 100
    return length, seconds_between(tolerance, "--wait-tolerance", 0, length / 4)


def transitions_of(arbiter: str) -> "TransitionGraph":
    from mcrsim.scenario import find_arbiter, logic_of
    from mcrsim.verify.vectors import TransitionGraph

    return TransitionGraph(logic_of(find_arbiter(arbiter)))


def vectors_of(
    arbiter: str, wait: str, step: str, wait_tolerance: float | None = None
) -> "Vectors":
    from mcrsim.verify.vectors import SECOND_NS, SHORTEST_STEP_NS, make_vectors

    times = parse_wait(wait), seconds_between(step, "--step", SHORTEST_STEP_NS / SECOND_NS, 1)
    return make_vectors(transitions_of(arbiter), *times, wait_tolerance)


@commands.command(epilog="Example: mcrsim arbiter verify --arbiter hardened")
def verify(
    arbiter: ArbiterChoice = "thesis",
    properties: Annotated[
        list[str] | None,
        typer.Option("--property", metavar="NAME", help="Check only this one; can be repeated."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For counterexamples. [default: results/verify-NAME]"),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Prove each property of an arbiter, or write a scenario that breaks it."""
    from mcrsim.report import save_counterexamples
    from mcrsim.report.terminal import properties_summary, property_documents
    from mcrsim.verify.proof import verify_arbiter

    warn_if_interpreted()
    results = verify_arbiter(arbiter, properties)
    paths = save_counterexamples(results, out or Path("results", f"verify-{Path(arbiter).stem}"))
    if as_json:
        print_json(properties=property_documents(results, paths))
    else:
        show(properties_summary(results, paths))
    if not all(result.holds for result in results):
        raise typer.Exit(Exit.CHECK_FAILED)


@commands.command(epilog="Example: mcrsim arbiter table > mine.toml")
def table(arbiter: ArbiterChoice = "thesis", as_json: AsJson = False) -> None:
    """Print an arbiter's rule as a table, to start your own from."""
    from mcrsim.files import as_in_a_file, as_toml
    from mcrsim.scenario import Arbiter, find_arbiter, logic_of

    found = find_arbiter(arbiter)
    if isinstance(found, str):
        logic = logic_of(found)
        found = Arbiter.from_rule(logic.rule, circuits=logic.circuits, title=f"After {found}")
    if as_json:
        print_json(**as_in_a_file(found))
    else:
        print(as_toml(found), end="")


@commands.command(
    epilog="Example: mcrsim arbiter check capture.csv --map TRAP=D3 --active-low ARBRESET"
)
def check(
    trace: Annotated[
        Path, typer.Argument(metavar="TRACE", help="A VCD, or a CSV from sigrok or Saleae.")
    ],
    arbiter: ArbiterChoice = "thesis",
    channel_map: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="SIGNAL=CHANNEL,...", help="Where the names differ."),
    ] = None,
    active_low: Annotated[
        list[str] | None, typer.Option(metavar="SIGNAL,...", help="Signals for which 0 is true.")
    ] = None,
    without: Without = None,
    scope: Annotated[
        str | None,
        typer.Option("--scope", metavar="SCOPE", help="The instance to judge, as in tb.dut."),
    ] = None,
    tolerance: Annotated[
        str, typer.Option(metavar="TIME", help="How far an output's edge may be from its cause.")
    ] = "10 us",
    wait: Wait = WAIT,
    wait_tolerance: WaitTolerance = None,
    pulse: Annotated[
        str, typer.Option(metavar="[TIME..]TIME", help="The shortest and the longest ARBRESET.")
    ] = "10 ms",
    sample_rate: Annotated[
        str | None, typer.Option(metavar="RATE", help="If the times count samples, as in 24MHz.")
    ] = None,
    ends_at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="When the capture ended, if after its last edge."),
    ] = None,
    partial: Annotated[
        bool, typer.Option("--partial", help="Accept a trace that stops early, as in the wait.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Judge a capture of an arbiter's pins by its rule."""
    from mcrsim.cli._progress import progress_bars
    from mcrsim.files import parse_time_option
    from mcrsim.report.terminal import trace_check_document, trace_check_summary
    from mcrsim.verify.captures import TimingLimits, check_trace, parse_probes, parse_sample_rate

    waits = wait_and_tolerance(wait, wait_tolerance)
    delay = seconds_between(tolerance, "--tolerance", 0, waits[0] / 4)
    timing = TimingLimits(*waits, delay, *_pulse_limits(pulse))
    probes = parse_probes(channel_map, active_low, without, scope)
    transitions = transitions_of(arbiter)
    end = None if ends_at is None else parse_time_option(ends_at, "--ends-at")
    try:
        rate = None if sample_rate is None else parse_sample_rate(sample_rate)
    except ValueError as error:
        raise InputError(f"--sample-rate: {error}") from None
    with progress_bars() as report:
        checked = check_trace(
            trace,
            transitions,
            timing,
            probes,
            rate,
            lambda done: report("Reading", done),
            partial,
            end,
        )
    warn(checked.warnings)
    if as_json:
        print_json(**trace_check_document(checked, transitions, probes.without))
    else:
        show(trace_check_summary(checked, transitions, probes.without))
    if checked.findings.violation:
        raise typer.Exit(Exit.CHECK_FAILED)


def _pulse_limits(text: str) -> tuple[float, float | None]:
    """Parses --pulse into the longest ARBRESET allowed, and the shortest if one is given."""
    least, dots, most = text.rpartition("..")
    longest = seconds_between(most, "--pulse", 0, 10)
    return longest, seconds_between(least, "--pulse", 0, longest) if dots else None


@commands.command(epilog="Example: mcrsim arbiter vectors -o vectors.csv")
def vectors(
    arbiter: ArbiterChoice = "thesis",
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="VCD if .vcd, else CSV."),
    ] = None,
    wait: Wait = WAIT,
    step: Step = STEP,
    as_json: AsJson = False,
) -> None:
    """Write stimuli, and the responses to expect, for every transition and pair of episodes."""
    from mcrsim.files import whole_file
    from mcrsim.report.terminal import transition_coverage_document
    from mcrsim.verify.vectors import (
        SECOND_NS,
        signal_labels,
        vector_columns,
        vector_levels,
        vectors_as_csv,
        vectors_as_vcd,
    )

    made = vectors_of(arbiter, wait, step)
    if output:
        if output.resolve() == Path(arbiter).resolve():
            raise InputError(f"{output}: is named twice, and would be overwritten")
        as_text = vectors_as_vcd if output.suffix.lower() == ".vcd" else vectors_as_csv
        with whole_file(output) as file:
            file.write(as_text(made).encode())
    if as_json:
        names = signal_labels(vector_columns(made))
        rows = [
            {"time_s": at / SECOND_NS, **dict(zip(names, values, strict=True))}
            for at, values in vector_levels(made)
        ]
        print_json(
            vectors=rows,
            transitions=transition_coverage_document(made.transitions, made.covered),
            warnings=[],
        )
    elif not output:
        print(vectors_as_csv(made), end="")
    print(
        f"{len(made.rows):,} vectors in {made.rows[-1].end / SECOND_NS:g} s cover "
        f"{len(made.covered)} of {len(made.transitions.all)} transitions "
        f"and every pair of episodes. The shortest lasts {made.shortest:,} ns",
        file=sys.stderr,
    )
