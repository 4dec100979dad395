"""The `mcrsim board` commands, which test a real processor board or arbiter over a serial port.

`mcrsim board serve` plays the other end with a simulated one.
"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from mcrsim._errors import InputError
from mcrsim.cli._arbiter_commands import (
    STEP,
    WAIT,
    ArbiterChoice,
    Step,
    Wait,
    WaitTolerance,
    Without,
    parse_wait,
    transitions_of,
    vectors_of,
    wait_and_tolerance,
)
from mcrsim.cli._common import AsJson, Exit, print_json, printable, show, warn, warn_if_interpreted
from mcrsim.cli._serial_ports import (
    Baud,
    BoardUrl,
    Dtr,
    Duration,
    Flow,
    Parity,
    Rts,
    StandInUrl,
    Timeout,
    open_board,
    parse_duration,
    parse_timeout,
    serve_board,
)

commands = typer.Typer(help="Test a real board, or stand in for one.", no_args_is_help=True)
serve = typer.Typer(help="Stand in for a board on a serial port.", no_args_is_help=True)
commands.add_typer(serve, name="serve")


@commands.command()
def processor(
    url: BoardUrl,
    faults: Annotated[
        int, typer.Option(metavar="N", min=0, help="The most bits to flip in running code.")
    ] = 24,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Picks those bits.")] = 0,
    timeout: Timeout = "3 s",
    baud: Baud = 9600,
    parity: Parity = "none",
    flow: Flow = "none",
    dtr: Dtr = True,
    rts: Rts = True,
    as_json: AsJson = False,
) -> None:
    """Test a processor board against the simulator.

    The board carries the Supervisor's image from `mcrsim board roms`, and is out of its machine.

    \b
    mcrsim board processor /dev/ttyUSB0
    """
    from mcrsim.bridge import PortError, SerialSettings
    from mcrsim.bridge.board_tests import BoardLostError, MonitorClient, compare_processor
    from mcrsim.cli._progress import progress_bars
    from mcrsim.report.terminal import processor_test_summary

    timeout_s = parse_timeout(timeout)
    warn_if_interpreted()
    with open_board(url, SerialSettings(baud, parity, flow, dtr, rts)) as port:
        monitor = MonitorClient(port, timeout_s)
        try:
            monitor.get_prompt()
        except BoardLostError as error:
            advice = f"check its power, the cable, CTS and the rate of {baud} bit/s"
            raise PortError(url, f"the board {error}; {advice}") from None
        with progress_bars() as progress:
            result = compare_processor(monitor, faults, seed, progress)
    warnings = _warn_of_firmware()
    if as_json:
        steps = [asdict(step) | {"differs": step.differs} for step in result.steps]
        print_json(
            processor=asdict(result) | {"steps": steps, "agrees": result.agrees}, warnings=warnings
        )
    else:
        show(processor_test_summary(result))
    if not result.agrees:
        raise typer.Exit(Exit.CHECK_FAILED)


@commands.command()
def roms(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="It is made if need be.")],
    as_json: AsJson = False,
) -> None:
    """Write the firmware, split for four 2732s a board.

    \b
    mcrsim board roms images
    """
    from mcrsim.bridge.board_tests import write_roms
    from mcrsim.report.terminal import rom_table

    chips = write_roms(folder)
    warnings = _warn_of_firmware()
    if as_json:
        print_json(roms=[asdict(chip) for chip in chips], warnings=warnings)
    else:
        show(rom_table(chips))
        print(f"\nSaved in {printable(str(folder))}")


def _warn_of_firmware() -> list[str]:
    """The shipped firmware has no warnings, unless it has been edited where it is installed."""
    from mcrsim.machine import load_roms
    from mcrsim.scenario import FirmwareSection

    warnings = list(load_roms(FirmwareSection()).warnings)
    warn(warnings)
    return warnings


@serve.command("processor")
def serve_processor(
    url: StandInUrl,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar='"PART KIND [KEY=VALUE]..."',
            help="A part of sv1 in `mcrsim sites`, and the keys of a [[fault]]. May be repeated.",
        ),
    ] = None,
    duration: Duration = None,
    baud: Baud = 9600,
    parity: Parity = "none",
    flow: Flow = "none",
    dtr: Dtr = True,
    rts: Rts = True,
    as_json: AsJson = False,
) -> None:
    """Stand in for a processor board, with the simulated one.

    \b
    mcrsim board serve processor pty --fault "ram stuck-at-1 address=5000H bit=3"
    """
    from mcrsim.bridge import SerialSettings
    from mcrsim.bridge.board_tests import LoneProcessor, in_real_time, parse_fault

    faults, length = [parse_fault(text) for text in fault or ()], parse_duration(duration)
    warn_if_interpreted()
    board, serial = (
        in_real_time(LoneProcessor(faults)),
        SerialSettings(baud, parity, flow, dtr, rts),
    )
    serve_board("A processor board", board, url, serial, length, as_json)


@commands.command("arbiter", epilog="Example: mcrsim board arbiter /dev/ttyUSB0 --wait 470ms")
def compare_arbiter(
    url: BoardUrl,
    arbiter: ArbiterChoice = "thesis",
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
    from mcrsim.bridge.board_tests import AdapterLink, compare_arbiter_board
    from mcrsim.cli._progress import progress_bars
    from mcrsim.report.terminal import arbiter_test_document, arbiter_test_summary
    from mcrsim.verify.captures import parse_signals
    from mcrsim.verify.vectors import OUTPUT_SIGNALS, signal_labels

    _, tolerance_s = wait_and_tolerance(wait, wait_tolerance)
    vectors, timeout_s = vectors_of(arbiter, wait, step, tolerance_s), parse_timeout(timeout)
    unwired = parse_signals(without, "--without", OUTPUT_SIGNALS)
    with open_board(url, SerialSettings(baud, parity, flow, dtr, rts)) as port:
        link = AdapterLink(port, baud, timeout_s, retries)
        with progress_bars() as report:
            found = compare_arbiter_board(
                link, vectors, tolerance_s, unwired, lambda done: report("Vectors", done)
            )
    warn(found.warnings)
    if as_json:
        link_errors = {"resent": link.resent, "damaged": link.damaged}
        print_json(
            **arbiter_test_document(found, vectors),
            without=signal_labels(unwired),
            link=link_errors,
        )
    else:
        show(arbiter_test_summary(found, vectors))
        if unwired:
            print(f"Not connected, so not judged: {', '.join(signal_labels(unwired))}")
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
    arbiter: ArbiterChoice = "thesis",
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
    from mcrsim.bridge.board_tests import (
        SimulatedArbiter,
        StandIn,
        parse_stuck_signals,
        simulated_adapter,
    )

    transitions, length = transitions_of(arbiter), parse_duration(duration)
    pins = SimulatedArbiter(transitions, parse_wait(wait), parse_stuck_signals(faults, transitions))
    board, serial = (
        StandIn(simulated_adapter(pins).feed),
        SerialSettings(baud, parity, flow, dtr, rts),
    )
    serve_board("An arbiter", board, url, serial, length, as_json)
