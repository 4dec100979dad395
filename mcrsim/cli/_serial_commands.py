"""What the commands for serial ports do alike."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

from mcrsim._errors import InputError
from mcrsim.cli._common import print_json, printable

if TYPE_CHECKING:
    from mcrsim.bridge import SerialPort, SerialSettings
    from mcrsim.bridge.board_tests import StandIn

_KILLED_BY = 128  # a shell's exit status, less the signal's number


@contextmanager
def on_interruption(stop: Callable[[], None]) -> Iterator[list[int]]:
    """An exception could land in the middle of a tick, and spoil the result and the recording."""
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
        raise typer.Exit(_KILLED_BY + signals[0])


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
