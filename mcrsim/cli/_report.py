"""The commands that publish: the report of stored results, and the schema of a scenario."""

from pathlib import Path
from typing import Annotated

import typer

from mcrsim.cli._common import AsJson, print_json, printable

commands = typer.Typer()


@commands.command()
def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The results of a run.")],
    as_json: AsJson = False,
) -> None:
    """Rebuild the HTML report from stored results.

    It also shows what an unfinished campaign has found so far.

    Example: mcrsim report results/thesis
    """
    from mcrsim.cli._outputs import note
    from mcrsim.report import save_csv_tables, write_report
    from mcrsim.report.content import check_results_folder, read_stored_run
    from mcrsim.report.page import PAGE_FILE
    from mcrsim.study import turn_to_write

    folder = folder.parent if folder.is_file() else folder
    check_results_folder(folder)
    with turn_to_write(folder, note):
        stored = read_stored_run(folder)
        save_csv_tables(stored.results, folder)
        names = write_report(stored, folder)
    if as_json:
        files = [str(folder / name) for name in names]
        print_json(report=str(folder / PAGE_FILE), finished=stored.finished, files=files)
    else:
        unfinished = "" if stored.finished else " (of an unfinished run)"
        print(printable(f"Report{unfinished}: {folder / PAGE_FILE}"))


@commands.command()
def schema(as_json: AsJson = False) -> None:
    """Print the JSON Schema of a scenario, for editors.

    Example: mcrsim schema > scenario.schema.json
    """
    import json

    from mcrsim.scenario import scenario_schema

    if as_json:
        print_json(schema=scenario_schema())
    else:
        print(json.dumps(scenario_schema(), indent=1))
