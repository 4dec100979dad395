"""The command that proves or refutes an arbiter's properties."""

import typer

commands = typer.Typer()
