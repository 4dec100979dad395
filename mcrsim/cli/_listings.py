"""The commands that list what there is."""

import tomllib
from pathlib import Path
from typing import Annotated

import typer

from mcrsim._errors import InputError
from mcrsim._files import read_text
from mcrsim.cli._common import AsJson, Settings, Source, load_scenario, print_json, show


def sites(source: Source = "healthy", settings: Settings = None, as_json: AsJson = False) -> None:
    """List the places where a scenario's machine can have a fault.

    Example: mcrsim sites --set machine.arbiter=hardened
    """
    from mcrsim.report.terminal._tables import table
    from mcrsim.scenario._scenario import machine_sites

    found = machine_sites(load_scenario(source, settings)).values()
    if as_json:
        keys = ("bits", "kinds", "meaning")
        print_json(sites=[{"site": s.name, **{k: getattr(s, k) for k in keys}} for s in found])
    else:
        rows = [(site.name, str(site.bits), " ".join(site.kinds), site.meaning) for site in found]
        show(table(["Site", ">Bits", "Kinds", "Meaning"], rows))


def examples(
    name: Annotated[str | None, typer.Argument(help="Copy this one to NAME.toml.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the shipped scenarios and models, or copy one here.

    Example: mcrsim examples starter
    """
    from mcrsim.report.terminal._tables import table
    from mcrsim.scenario import _loader
    from mcrsim.scenario._assumptions import default_assumptions
    from mcrsim.scenario._suggestions import suggest

    models = _loader.model_examples()
    shipped = {**_loader.examples(), "assumptions": default_assumptions(), **models}
    if name is None:
        titles = {name: _loader.load(path).title for name, path in _loader.examples().items()}
        titles["assumptions"] = "Not a scenario: how chips are taken to fail in a random campaign"
        for model, path in models.items():
            titles[model] = f"Model: {tomllib.loads(read_text(path))['title']}"
        if as_json:
            print_json(examples=[{"name": name, "title": title} for name, title in titles.items()])
        else:
            show(table(["Name", "Shows"], titles.items()))
            print("\n`mcrsim examples starter` copies out a commented scenario to start from.")
        return
    name = name.lower()
    if name not in shipped:
        raise InputError(
            f"there is no example {name!r}; {suggest(name, shipped, 'mcrsim examples')}"
        )
    copy = Path(f"{name}.toml")
    if copy.exists():
        raise InputError(f"{copy}: exists already, and is left as it is")
    copy.write_bytes(shipped[name].read_bytes())
    if as_json:
        print_json(copied=str(copy))
    else:
        print(f"Copied {copy}")
