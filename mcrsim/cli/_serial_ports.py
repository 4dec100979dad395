"""What `bridge` and `board` share: the options of a serial port, and stopping on a signal."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mcrsim._errors import InputError
from mcrsim.cli._common import print_json, printable, seconds_between

if TYPE_CHECKING:
    from mcrsim.bridge import SerialPort, SerialSettings
    from mcrsim.bridge.board_tests import StandIn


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


_SIGNAL_STATUS_BASE = 128  # by convention, a process ended by signal N exits with 128 + N


def parse_duration(text: str | None) -> float:
    from mcrsim.scenario import LONGEST_RUN

    if text is None:
        return LONGEST_RUN
    return seconds_between(text, "--duration", 0.001, LONGEST_RUN)


def parse_timeout(text: str) -> float:
    return seconds_between(text, "--timeout", 0.01, 60)


@contextmanager
def on_interruption(stop: Callable[[], None]) -> Iterator[list[int]]:
    """Makes SIGINT and SIGTERM call `stop`, and yields the list of the signals caught.

    A KeyboardInterrupt could be raised in the middle of a tick, and corrupt the result and the
    recording.
    """
    caught: list[int] = []

    def handle(number: int, _: object) -> None:
        caught.append(number)
        stop()

    before = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield caught
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def exit_if_interrupted(signals: list[int]) -> None:
    if signals:
        raise typer.Exit(_SIGNAL_STATUS_BASE + signals[0])


def open_board(url: str, settings: "SerialSettings") -> "SerialPort":
    from mcrsim.bridge import makes_port, open_port

    if makes_port(url):
        raise InputError(f"{url}: a new port has no board on it; give the name that `serve` prints")
    return open_port(url, settings)


def serve_board(
    title: str,
    board: "StandIn",
    url: str,
    settings: "SerialSettings",
    duration: float,
    as_json: bool,
) -> None:
    from mcrsim.bridge import open_port

    stop = threading.Event()
    with open_port(url, settings) as port, on_interruption(stop.set) as signals:
        print(f"{title} is on {printable(port.name)}", file=sys.stderr, flush=True)
        received, sent = board.serve(port, duration, stop)
    if as_json:
        print_json(served={"port": port.name, "bytes_in": received, "bytes_out": sent})
    else:
        print(f"Received {received} bytes and sent {sent}.")
    exit_if_interrupted(signals)
