"""The commands for an arbiter on the bench."""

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
    transitions_of,
    vectors_of,
    wait_and_tolerance,
)
from mcrsim.cli._common import AsJson, Exit, print_json, show, warn
from mcrsim.cli._serial_commands import open_board, serve_board
from mcrsim.cli._serial_options import (
    Baud,
    BoardUrl,
    Dtr,
    Duration,
    Flow,
    Parity,
    Rts,
    StandInUrl,
    Timeout,
    parse_duration,
    parse_timeout,
)

commands = typer.Typer()
serve = typer.Typer()


@commands.command("arbiter", epilog="Example: mcrsim board arbiter /dev/ttyUSB0 --wait 470ms")
def compare_arbiter(
    url: BoardUrl,
    arbiter: Design = "thesis",
    wait: Wait = WAIT,
    wait_tolerance: WaitTolerance = None,
    step: Step = STEP,
    without: Without = None,
    timeout: Timeout = "1 s",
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
    """Test an arbiter against the rule, by the test vectors."""
    from mcrsim.bridge import SerialSettings
    from mcrsim.bridge.board_tests import AdapterLink, compare
    from mcrsim.cli._progress import progress_bars
    from mcrsim.report.terminal import arbiter_test_document, arbiter_test_summary
    from mcrsim.verify.captures import parse_signals
    from mcrsim.verify.vectors import OUTPUTS, spell

    _, slack = wait_and_tolerance(wait, wait_tolerance)
    vectors, patience = vectors_of(arbiter, wait, step, slack), parse_timeout(timeout)
    unwired = parse_signals(without, "--without", OUTPUTS)
    with open_board(url, SerialSettings(baud, parity, flow, dtr, rts)) as port:
        link = AdapterLink(port, baud, patience, retries)
        with progress_bars() as report:
            found = compare(link, vectors, slack, unwired, lambda done: report("Vectors", done))
    warn(found.warnings)
    if as_json:
        trouble = {"resent": link.resent, "damaged": link.damaged}
        print_json(**arbiter_test_document(found, vectors), without=spell(unwired), link=trouble)
    else:
        show(arbiter_test_summary(found, vectors))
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
    from mcrsim.bridge.board_tests import adapter_source

    try:
        with file.open("xb") as copy:
            copy.write(adapter_source())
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
    url: StandInUrl,
    arbiter: Design = "thesis",
    faults: Annotated[
        list[str] | None,
        typer.Option("--fault", metavar="FAULT", help="A signal, then stuck-at-0 or stuck-at-1."),
    ] = None,
    wait: Wait = WAIT,
    duration: Duration = None,
    baud: Baud = 115200,
    parity: Parity = "none",
    flow: Flow = "none",
    dtr: Dtr = True,
    rts: Rts = True,
    as_json: AsJson = False,
) -> None:
    """Stand in for an adapter with an arbiter on it."""
    from mcrsim.bridge import SerialSettings
    from mcrsim.bridge.board_tests import SimulatedArbiter, StandIn, adapter_on, parse_faults

    transitions, length = transitions_of(arbiter), parse_duration(duration)
    pins = SimulatedArbiter(transitions, parse_wait(wait), parse_faults(faults, transitions))
    board, serial = StandIn(adapter_on(pins).feed), SerialSettings(baud, parity, flow, dtr, rts)
    serve_board("An arbiter", board, url, serial, length, as_json)
