"""The commands for an arbiter on the bench."""

import typer

commands = typer.Typer()
serve = typer.Typer()
