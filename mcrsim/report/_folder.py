"""The folder of a run's results. Nothing in it is ever overwritten with something else."""

import json
import re
from collections.abc import Iterator
from dataclasses import astuple, fields
from itertools import count
from pathlib import Path

from mcrsim import __version__
from mcrsim._errors import InputError
from mcrsim._results import Results
from mcrsim.analytic._analysis_result import PartRate
from mcrsim.campaign._csv import write_csv
from mcrsim.report._sweep_rows import as_csv
from mcrsim.scenario._scenario import Scenario
from mcrsim.scenario._section import as_in_a_file

RESULT, LIFETIME_PLOT, _PARTS = "result.json", "lifetime.png", "parts-count.csv"
_DPI = 150
_DERIVED = re.compile(r"(lifetime|curves|ranking)\.png|(parts-count|vary-\d+)\.csv|vary-\d+\.png")


def make_room_for_campaign(folder: Path, fingerprint: str, whatever_it_holds: bool) -> list[str]:
    """Move an earlier run of this campaign aside. Returns what to tell the user."""
    from mcrsim.campaign._campaign import EXPERIMENTS, FMEA, STORE
    from mcrsim.campaign._store import Store, is_being_written

    path = folder / STORE
    if not path.exists():
        return []
    if is_being_written(path):
        raise InputError(f"{path}: another campaign is writing to it")
    if not whatever_it_holds:
        with Store.read(path) as store:
            if store.identity.fingerprint != fingerprint:
                raise InputError(f"{path}: holds a different campaign; choose another --out")
    store_files = [file.name for file in folder.glob(f"{STORE}*")]
    return [_set_aside(folder, *store_files, EXPERIMENTS, FMEA, *_earlier_results(folder))]


def save(results: Results, scenario: Scenario, folder: Path) -> list[str]:
    """Write the results, and return what to tell the user. Raises OSError."""
    stored = {**results.to_dict(), "mcrsim": __version__, "scenario": as_in_a_file(scenario)}
    content = json.dumps(stored, indent=1).encode() + b"\n"
    notes, names = [], [RESULT]
    path = folder / RESULT
    repeated = path.exists() and path.read_bytes() == content
    if not repeated and (earlier := _earlier_results(folder)):
        notes.append(_set_aside(folder, *earlier))
    path.write_bytes(content)
    if results.campaign:
        from mcrsim.campaign._campaign import EXPERIMENTS, FMEA, STORE

        names += [STORE, EXPERIMENTS, FMEA]
    names += _save_tables_and_plots(results, folder)
    return [*notes, f"Saved in {folder}: {', '.join(names)}"]


def _save_tables_and_plots(results: Results, folder: Path) -> Iterator[str]:
    if results.lifetime:
        from mcrsim.report._lifetime_plot import save_lifetime_plot

        save_lifetime_plot(results.lifetime, folder / LIFETIME_PLOT)
        yield LIFETIME_PLOT
    if results.analysis:
        from mcrsim.report._analysis_plot import draw_curves, draw_rankings

        header = [field.name for field in fields(PartRate)]
        write_csv(folder / _PARTS, header, map(astuple, results.analysis.parts_count.parts))
        yield _PARTS
        for name, draw in ("curves.png", draw_curves), ("ranking.png", draw_rankings):
            draw(results.analysis).savefig(folder / name, dpi=_DPI)
            yield name
    for number, sweep in enumerate(results.vary or (), 1):
        from mcrsim.report._sweep_plot import draw_sweep

        table, plot = f"vary-{number}.csv", f"vary-{number}.png"
        write_csv(folder / table, *as_csv(sweep))
        draw_sweep(sweep).savefig(folder / plot, dpi=_DPI)
        yield from (table, plot)


def _earlier_results(folder: Path) -> list[str]:
    names = (path.name for path in folder.iterdir())
    return [name for name in names if name == RESULT or _DERIVED.fullmatch(name)]


def _set_aside(folder: Path, *names: str) -> str:
    aside = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    aside.mkdir()
    for name in names:
        if (folder / name).exists():
            (folder / name).rename(aside / name)
    return f"Moved the earlier results to {aside}"
