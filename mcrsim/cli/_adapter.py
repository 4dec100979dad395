"""The commands for an arbiter on the bench."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from mcrsim._errors import InputError
from mcrsim.cli._arbiter_options import (
    STEP,
    WAIT,
    Design,
    Step,
    Wait,
    WaitTolerance,
    Without,
    parse_wait,
    seconds,
    transitions_of,
    vectors_of,
    wait_and_tolerance,
)
from mcrsim.cli._common import AsJson, Exit, print_json, printable, show
from mcrsim.cli._serial_options import URL_HELP, Baud, Dtr, Flow, Parity, Rts

commands = typer.Typer()
serve = typer.Typer()


@commands.command("arbiter", epilog="Example: mcrsim board arbiter /dev/ttyUSB0 --wait 470ms")
def compare_arbiter(
    url: Annotated[
        str, typer.Argument(metavar="URL", help="The adapter's port: any pyserial URL.")
    ],
    arbiter: Design = "thesis",
    wait: Wait = WAIT,
    wait_tolerance: WaitTolerance = None,
    step: Step = STEP,
    without: Without = None,
    timeout: Annotated[
        str, typer.Option(metavar="TIME", help="For a reply, once the adapter should be done.")
    ] = "1 s",
    retries: Annotated[
        int, typer.Option(metavar="N", min=0, max=100, help="Of a request with no reply.")
    ] = 3,
    baud: Baud = 115200,
    parity: Parity = "none",
    flow: Flow = "none",
    dtr: Dtr = True,
    rts: Rts = True,
    as_json: AsJson = False,
) -> None:
    """Play the test vectors on a real arbiter, and show where it leaves the rule."""
    from mcrsim.boards._adapter_link import AdapterLink
    from mcrsim.boards._arbiter_bench import compare
    from mcrsim.bridge._ports import PTY, SerialSettings, open_port
    from mcrsim.cli._progress import progress_bars
    from mcrsim.report._arbiter_bench import comparison_document, comparison_summary
    from mcrsim.verify._trace_channels import parse_signals
    from mcrsim.verify._transitions import OUTPUTS, spell

    if url.lower() == PTY:
        raise InputError("pty: a new port has no adapter on it; give the name that `serve` prints")
    _, slack = wait_and_tolerance(wait, wait_tolerance)
    vectors, patience = vectors_of(arbiter, wait, step), seconds(timeout, "--timeout", 0.01, 60)
    unwired = parse_signals(without, "--without", OUTPUTS)
    with open_port(url, SerialSettings(baud, parity, flow, dtr, rts)) as port:
        link = AdapterLink(port, baud, patience, retries)
        with progress_bars() as report:
            found = compare(link, vectors, slack, unwired, lambda done: report("Vectors", done))
    if as_json:
        trouble = {"resent": link.resent, "damaged": link.damaged}
        print_json(**comparison_document(found, vectors), without=spell(unwired), link=trouble)
    else:
        show(comparison_summary(found, vectors))
        if unwired:
            print(f"Not connected, so not judged: {', '.join(spell(unwired))}")
        if link.resent or link.damaged:
            print(f"Requests sent again: {link.resent}. Damaged replies: {link.damaged}.")
    if found.differences:
        raise typer.Exit(Exit.CHECK_FAILED)


@commands.command(epilog="Example: mcrsim board adapter main.py")
def adapter(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")] = Path("main.py"),
    as_json: AsJson = False,
) -> None:
    """Copy out the MicroPython program of the arbiter's adapter."""
    from mcrsim.boards import _adapter_program

    try:
        with file.open("xb") as copy:
            copy.write(Path(_adapter_program.__file__).read_bytes())
    except FileExistsError:
        raise InputError(f"{file}: exists, and would be overwritten") from None
    if as_json:
        print_json(file=str(file))
    else:
        print(f"Wrote {file}. Set its pins, and copy it to the adapter as main.py.")


@serve.command(
    "arbiter", epilog='Example: mcrsim board serve arbiter pty --fault "TRAP stuck-at-0"'
)
def serve_arbiter(
    url: Annotated[str, typer.Argument(metavar="URL", help=URL_HELP)],
    arbiter: Design = "thesis",
    faults: Annotated[
        list[str] | None,
        typer.Option("--fault", metavar="FAULT", help="A signal, then stuck-at-0 or stuck-at-1."),
    ] = None,
    wait: Wait = WAIT,
    baud: Baud = 115200,
    parity: Parity = "none",
    flow: Flow = "none",
    dtr: Dtr = True,
    rts: Rts = True,
    as_json: AsJson = False,
) -> None:
    """Stand in for an adapter with an arbiter on it, until Ctrl-C."""
    from mcrsim.boards import _arbiter_stand_in as stand_in
    from mcrsim.bridge._ports import SerialSettings, open_port

    transitions = transitions_of(arbiter)
    stuck = stand_in.parse_faults(faults, transitions)
    board = stand_in.SimulatedArbiter(transitions, parse_wait(wait), stuck)
    with open_port(url, SerialSettings(baud, parity, flow, dtr, rts)) as port:
        print(f"An arbiter is on {printable(port.name)}", file=sys.stderr, flush=True)
        if as_json:
            print_json(served={"port": port.name})
        stand_in.serve(port, stand_in.adapter_on(board))
