"""The folder of a run's results. Nothing in it is ever overwritten with something else."""

import io
import json
import re
from collections.abc import Iterator
from dataclasses import astuple, fields
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from mcrsim import __version__
from mcrsim._errors import InputError
from mcrsim._output import whole_file, write_csv
from mcrsim.analytic.mcr._analysis_result import PartRate
from mcrsim.report._inputs import Inputs
from mcrsim.report._stored import RESULT, Stored
from mcrsim.report._sweep_rows import as_csv
from mcrsim.report.page._page import PAGE, write_page
from mcrsim.scenario._scenario import Scenario
from mcrsim.scenario._section import as_in_a_file
from mcrsim.study._results import Results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PARTS = "parts-count.csv"
_DPI = 150
_DERIVED = re.compile(
    r"(lifetime|curves|ranking|vary-\d+|divergence(-of)?(-\d+)*)\.png|(parts-count|vary-\d+)\.csv"
    r"|(machine|timeline|by-board|by-chip|memory|latency)\.svg"
)


def make_room_for_campaign(
    folder: Path, fingerprint: str, whatever_it_holds: bool, resume: bool = False
) -> list[str]:
    """Move earlier results aside, unless they are to be resumed. Returns what to tell the user."""
    from mcrsim.campaign._campaign import EXPERIMENTS, FMEA, STORE
    from mcrsim.campaign._store import Store, is_being_written

    path = folder / STORE
    if not path.exists():
        # Or, if this campaign is interrupted, they would be taken for its results.
        earlier = _earlier_results(folder)
        return [_set_aside(folder, *earlier)] if earlier else []
    if resume:
        return []
    if is_being_written(path):
        raise InputError(f"{path}: another campaign is writing to it")
    if not whatever_it_holds:
        with Store.read(path) as store:
            if store.identity.fingerprint != fingerprint:
                raise InputError(f"{path}: holds a different campaign; choose another --out")
    store_files = [file.name for file in folder.glob(f"{STORE}*")]
    return [_set_aside(folder, *store_files, EXPERIMENTS, FMEA, *_earlier_results(folder))]


def save(results: Results, scenario: Scenario, inputs: Inputs, folder: Path) -> list[str]:
    """Write the results and their report, and return what to tell the user. Raises OSError."""
    origin = {"mcrsim": __version__, "scenario": as_in_a_file(scenario), "inputs": inputs.name}
    content = json.dumps(results.to_dict() | origin, indent=1).encode() + b"\n"
    notes, names = [], [RESULT]
    path = folder / RESULT
    repeated = path.exists() and path.read_bytes() == content
    if not repeated and (earlier := _earlier_results(folder)):
        notes.append(_set_aside(folder, *earlier))
    with whole_file(path) as file:
        file.write(content)
    if results.campaign:
        from mcrsim.campaign._campaign import EXPERIMENTS, FMEA, STORE

        names += [STORE, EXPERIMENTS, FMEA]
    names += _save_tables(results, folder)
    drawn = publish(Stored(results, scenario, __version__, inputs.write(folder)), folder)
    names += [name for name in drawn if not name.endswith(".svg")]  # too many to list
    return [*notes, f"Saved in {folder}: {', '.join(names)}"]


def publish(stored: Stored, folder: Path) -> list[str]:
    """Write the plots and the page, and return their names. Raises InputError and OSError."""
    plots = {}
    for name, figure in _figures(stored.results):
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=_DPI)
        plots[name] = image.getvalue()
        with whole_file(folder / name) as file:
            file.write(plots[name])
    return [*plots, *write_page(stored, folder, plots)]


def is_a_result(name: str) -> bool:
    """Whether a run may write a file of this name, its campaign's aside."""
    return name in (RESULT, PAGE) or bool(_DERIVED.fullmatch(name))


def _save_tables(results: Results, folder: Path) -> Iterator[str]:
    if results.analysis:
        header = [field.name for field in fields(PartRate)]
        write_csv(folder / _PARTS, header, map(astuple, results.analysis.parts_count.parts))
        yield _PARTS
    for number, sweep in enumerate(results.vary or (), 1):
        write_csv(folder / f"vary-{number}.csv", *as_csv(sweep))
        yield f"vary-{number}.csv"


def _figures(results: Results) -> Iterator[tuple[str, "Figure"]]:
    if results.lifetime:
        from mcrsim.report.plots._lifetime_plot import draw_lifetimes

        yield "lifetime.png", draw_lifetimes(results.lifetime)
    if results.analysis:
        from mcrsim.report.plots._analysis_plot import draw_curves, draw_rankings

        yield "curves.png", draw_curves(results.analysis)
        yield "ranking.png", draw_rankings(results.analysis)
    for number, sweep in enumerate(results.vary or (), 1):
        from mcrsim.report.plots._sweep_plot import draw_sweep

        yield f"vary-{number}.png", draw_sweep(sweep)


def _earlier_results(folder: Path) -> list[str]:
    return [path.name for path in folder.iterdir() if is_a_result(path.name)]


def _set_aside(folder: Path, *names: str) -> str:
    aside = next(path for n in count(1) if not (path := folder / f"earlier-{n}").exists())
    aside.mkdir()
    for name in names:
        if (folder / name).exists():
            (folder / name).rename(aside / name)
    return f"Moved the earlier results to {aside}"
