"""The commands that set an arbiter's pins against its rule."""

import typer

commands = typer.Typer()
