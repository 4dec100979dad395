"""The `mcrsim` command. Commands import what they need when they run, to keep --help quick."""

import io
import os
import sys
from typing import Annotated

import typer

from mcrsim import __version__
from mcrsim._errors import InputError
from mcrsim.cli import (
    _adapter,
    _analysis,
    _board,
    _bridge,
    _listings,
    _predict,
    _programs,
    _report,
    _scenarios,
    _traces,
    _verify,
)
from mcrsim.cli._common import Exit, printable


def _group(parent: typer.Typer, name: str, help: str, *members: typer.Typer) -> typer.Typer:
    group = typer.Typer(help=help, no_args_is_help=True)
    for member in members:
        group.add_typer(member)
    parent.add_typer(group, name=name)
    return group


app = typer.Typer(
    help="Simulate the MCR, break it, and measure what happens.\n\nStart with: mcrsim run thesis",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(_scenarios.run)
app.command()(_scenarios.replay)
app.add_typer(_report.commands)
app.command()(_predict.predict)
app.add_typer(_analysis.commands)
_group(app, "arbiter", "Validate arbiter logic.", _verify.commands, _traces.commands)
app.add_typer(_bridge.commands)
_board_group = _group(
    app, "board", "Test a real board, or stand in for one.", _board.commands, _adapter.commands
)
_group(
    _board_group, "serve", "Stand in for a board on a serial port.", _board.serve, _adapter.serve
)
app.command()(_listings.sites)
app.command()(_listings.examples)
app.command()(_programs.asm)
app.command()(_programs.disasm)
app.command("exec")(_programs.execute)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mcrsim {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Each line is written at once, so that a failure to write is reported like any other.
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        app(prog_name="mcrsim")
    except InputError as error:
        _fail(Exit.BAD_INPUT, str(error))
    except OSError as error:
        _drop_unwritable_output()
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        _fail(Exit.DEVICE_FAILED, f"{place}{error.strerror or error}")
    except SystemExit as request:
        # typer and rich both answer a closed pipe with 1, which here means a failed check.
        if isinstance(request.__context__, BrokenPipeError):
            sys.exit(Exit.DEVICE_FAILED)
        raise


def _drop_unwritable_output() -> None:
    """Or Python would try it again on the way out, and change the exit status."""
    try:
        print(end="", flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _fail(status: Exit, message: str) -> None:
    from mcrsim.files import abridged

    print(f"mcrsim: {printable(abridged(message))}", file=sys.stderr)
    sys.exit(status)
