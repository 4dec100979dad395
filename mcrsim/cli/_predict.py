"""The command that solves models without simulating."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from mcrsim.cli._common import (
    AsJson,
    Settings,
    Source,
    load_scenario,
    print_json,
    show,
)

if TYPE_CHECKING:
    pass


def predict(source: Source, settings: Settings = None, as_json: AsJson = False) -> None:
    """Solve a scenario's Markov chains, without simulating."""
    from mcrsim import _lifetimes
    from mcrsim.report._lifetime_tables import predictions

    rows = _lifetimes.predict(load_scenario(source, settings))
    if as_json:
        print_json(predictions=[asdict(row) for row in rows])
    else:
        show(predictions(rows))
