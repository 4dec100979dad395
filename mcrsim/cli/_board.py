"""The commands for a processor board on the bench."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from mcrsim.cli._common import AsJson, Exit, print_json, printable, show, warn, warn_if_interpreted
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
    from mcrsim.bridge.board_tests import BoardLostError, Monitor, compare_processor
    from mcrsim.cli._progress import progress_bars
    from mcrsim.report.terminal import processor_test_summary

    patience = parse_timeout(timeout)
    warn_if_interpreted()
    with open_board(url, SerialSettings(baud, parity, flow, dtr, rts)) as port:
        monitor = Monitor(port, patience)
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
