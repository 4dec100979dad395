"""The commands for a processor board on the bench."""

import typer

commands = typer.Typer()
serve = typer.Typer()
