"""The command that puts the machine on serial ports."""

import typer

commands = typer.Typer()
