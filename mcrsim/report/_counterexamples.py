"""The verifier's counterexamples as scenario files."""

from collections.abc import Sequence
from pathlib import Path

from mcrsim.files import as_toml, write_under_free_name
from mcrsim.verify.proof import PropertyResult


def save_counterexamples(results: Sequence[PropertyResult], folder: Path) -> dict[str, Path]:
    """A file that holds something else is left alone. Raises OSError."""
    paths = {}
    for result in results:
        if result.counterexample:
            folder.mkdir(parents=True, exist_ok=True)
            content = as_toml(result.counterexample).encode()
            paths[result.name] = write_under_free_name(folder / f"{result.name}.toml", content)
    return paths
