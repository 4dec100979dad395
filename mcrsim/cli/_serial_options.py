"""The options that the commands for serial ports share."""

from typing import Annotated, Literal

import typer

from mcrsim.cli._common import seconds_between

_OPENED = "A device, socket://HOST:PORT or rfc2217://HOST:PORT."
URL_HELP = f"{_OPENED} Or make a port: pty, or listen://HOST:PORT."
SLOWEST, FASTEST = 50, 12_000_000

BoardUrl = Annotated[str, typer.Argument(metavar="URL", help=_OPENED)]
StandInUrl = Annotated[str, typer.Argument(metavar="URL", help=URL_HELP)]
Duration = Annotated[
    str | None, typer.Option(metavar="TIME", help="[default: 6 h, or until Ctrl-C]")
]
Timeout = Annotated[str, typer.Option(metavar="TIME", help="For an answer that is due.")]

# The fields of SerialSettings, in order
Baud = Annotated[
    int, typer.Option("--baud", metavar="N", min=SLOWEST, max=FASTEST, help="Bits a second.")
]
Parity = Annotated[
    Literal["none", "even", "odd", "mark", "space"],
    typer.Option("--parity", case_sensitive=False, help="After eight data bits."),
]
Flow = Annotated[
    Literal["none", "rtscts", "xonxoff"],
    typer.Option("--flow", case_sensitive=False, help="Flow control."),
]
Dtr = Annotated[bool, typer.Option("--dtr/--no-dtr", help="Assert DTR, or leave it off.")]
Rts = Annotated[bool, typer.Option("--rts/--no-rts", help="Assert RTS, or leave it off.")]


def parse_duration(text: str | None) -> float:
    from mcrsim.scenario import LONGEST_RUN

    if text is None:
        return LONGEST_RUN
    return seconds_between(text, "--duration", 0.001, LONGEST_RUN)


def parse_timeout(text: str) -> float:
    return seconds_between(text, "--timeout", 0.01, 60)
