"""The options of every command that opens a serial port. They match SerialSettings' fields.

baud: Baud = 115200, parity: Parity = "none", flow: Flow = "none",
dtr: Dtr = True, rts: Rts = True
"""

from typing import Annotated, Literal

import typer

URL_HELP = "A device, socket://HOST:PORT, rfc2217://HOST:PORT, or pty to make a port."

Baud = Annotated[
    int, typer.Option("--baud", metavar="N", min=50, max=12_000_000, help="Bits a second.")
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
