"""The commands that compute the thesis's analysis, and vary it."""

import typer

commands = typer.Typer()
