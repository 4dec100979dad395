"""The commands that verify an arbiter's rule, and write one out to edit."""

from pathlib import Path
from typing import Annotated

import typer

from mcrsim.cli._arbiter_options import Design
from mcrsim.cli._common import AsJson, Exit, print_json, show, warn_if_interpreted

commands = typer.Typer()


@commands.command(epilog="Example: mcrsim arbiter verify --arbiter hardened")
def verify(
    arbiter: Design = "thesis",
    properties: Annotated[
        list[str] | None,
        typer.Option("--property", metavar="NAME", help="Check only this one; can be repeated."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For counterexamples. [default: results/verify-NAME]"),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Prove each property of an arbiter, or write a scenario that breaks it."""
    from mcrsim.report import save_counterexamples
    from mcrsim.report.terminal import properties_summary, property_documents
    from mcrsim.verify.proof import verify_arbiter

    warn_if_interpreted()
    results = verify_arbiter(arbiter, properties)
    paths = save_counterexamples(results, out or Path("results", f"verify-{Path(arbiter).stem}"))
    if as_json:
        print_json(properties=property_documents(results, paths))
    else:
        show(properties_summary(results, paths))
    if not all(result.holds for result in results):
        raise typer.Exit(Exit.CHECK_FAILED)


@commands.command(epilog="Example: mcrsim arbiter table > mine.toml")
def table(arbiter: Design = "thesis", as_json: AsJson = False) -> None:
    """Print an arbiter's rule as a table, to start your own from."""
    from mcrsim.files import as_in_a_file, as_toml
    from mcrsim.scenario import Arbiter, find_arbiter, logic_of

    found = find_arbiter(arbiter)
    if isinstance(found, str):
        logic = logic_of(found)
        found = Arbiter.from_rule(logic.rule, circuits=logic.circuits, title=f"After {found}")
    if as_json:
        print_json(**as_in_a_file(found))
    else:
        print(as_toml(found), end="")
