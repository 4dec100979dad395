"""The commands that publish: the report of stored results, and the schema of a scenario."""

import typer

commands = typer.Typer()
