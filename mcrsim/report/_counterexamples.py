"""The verifier's counterexamples as scenario files."""

from collections.abc import Sequence
from pathlib import Path

from mcrsim._output import write_under_free_name
from mcrsim.scenario._writer import as_toml
from mcrsim.verify._verifier import PropertyResult


def save_counterexamples(results: Sequence[PropertyResult], folder: Path) -> dict[str, Path]:
    """A file that holds something else is left alone. Raises OSError."""
    paths = {}
    for result in results:
        if result.counterexample:
            folder.mkdir(parents=True, exist_ok=True)
            content = as_toml(result.counterexample).encode()
            paths[result.name] = write_under_free_name(folder / f"{result.name}.toml", content)
    return paths
