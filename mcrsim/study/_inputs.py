"""A copy of a run's scenario and of the files that it names, so that it can be run again.

Each copy is named by its content and is never moved, so the command on an old page stays true.
"""

import os
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

import tomli_w

from mcrsim._errors import InputError
from mcrsim.arbiter import SHIPPED_ARBITERS
from mcrsim.asm import SOURCE_SUFFIXES, assemble, split_statement
from mcrsim.files import as_in_a_file, read_bytes, read_text, shipped_folder, toml_pairs, whole_file
from mcrsim.scenario import FILE_KEYS, Scenario

INPUTS_FOLDER, _SCENARIO_FILE = "inputs", "rerun.toml"
_DIGITS = 8


@dataclass(frozen=True)
class InputFiles:
    name: str
    files: dict[str, bytes]
    originals: tuple[Path, ...] = ()

    def write(self, folder: Path) -> Path:
        """Into a folder of results. Returns the scenario's path. Raises OSError."""
        home = folder / INPUTS_FOLDER / self.name
        for name, content in self.files.items():
            (home / name).parent.mkdir(parents=True, exist_ok=True)
            with whole_file(home / name) as file:
                file.write(content)
        return self.scenario_in(folder)

    def scenario_in(self, folder: Path) -> Path:
        return folder / INPUTS_FOLDER / self.name / _SCENARIO_FILE


def copy_inputs(scenario: Scenario, fingerprint: str = "") -> InputFiles:
    """Read them now, as they may change during the run. `fingerprint` is its campaign's."""
    # Only a variant's file names are still relative to the scenario's file.
    variants = [*(scenario.vary or ()), *(scenario.analysis.design if scenario.analysis else ())]
    home = variants[0].folder if variants else Path()
    files: dict[str, bytes] = {}
    originals: list[Path] = []

    def keep(key: str, name: str) -> str:
        path, given = home / name, Path(name)
        is_source = key.startswith("firmware") and path.suffix.lower() in SOURCE_SUFFIXES
        if not os.path.isfile(path):  # a pipe can be read only once
            return name
        try:
            content, read = _with_includes(path) if is_source else (read_bytes(path), {path})
        except InputError:  # the run does not need it, or will say what is wrong
            return name
        # A sweep's results carry the names that it gives, so they change only if they must.
        if given.is_absolute() or ".." in given.parts or given == Path(_SCENARIO_FILE):
            name = f"{key}-{sha256(content).hexdigest()[:_DIGITS]}{path.suffix}"
        files[name] = content
        originals.extend(read)
        return name

    document = _with_files_renamed(as_in_a_file(scenario), keep)
    return replace(inputs_of(document, files, fingerprint), originals=tuple(originals))


def inputs_of(
    document: dict[str, Any], files: dict[str, bytes], fingerprint: str = ""
) -> InputFiles:
    """From a scenario's keys, and whichever of its files are at hand."""
    files = {**files, _SCENARIO_FILE: _as_toml({"format": 1, **document}).encode(errors="replace")}
    digest = sha256(repr(sorted(files.items())).encode()).hexdigest()
    return InputFiles(fingerprint[:_DIGITS] + digest[:_DIGITS], files)


def _with_files_renamed(value: Any, rename: Callable[[str, str], str], key: str = "") -> Any:
    """A scenario's keys, with what `rename` makes of each key and name of a file."""
    if key in ("vary", "analysis.design"):  # their keys are those of a scenario
        key = ""
    if isinstance(value, dict):
        return {
            k: _with_files_renamed(v, rename, f"{key}.{k}".lstrip(".")) for k, v in value.items()
        }
    if isinstance(value, list):
        return [_with_files_renamed(item, rename, key) for item in value]
    is_file = key in FILE_KEYS and isinstance(value, str) and value.lower() not in SHIPPED_ARBITERS
    return rename(key, value) if is_file else value


def _with_includes(source: Path) -> tuple[bytes, set[Path]]:
    """One file of source, and the files that went into it.

    It is not an image, as a campaign needs the labels.
    """
    rows, files = [], {source}
    for line in assemble(source, [shipped_folder("firmware_models")]).lines:
        files.add(Path(line.source.file))
        label, operation, _ = split_statement(line.source.text)
        included = f"{label}:" * bool(label) + f"; {line.source.text.strip()}"
        rows.append(included if operation == "INCLUDE" else line.source.text)
    return "".join(f"{row}\n" for row in rows).encode(), files


def _as_toml(document: dict[str, Any]) -> str:
    """tomli_w would put a sweep's ranges after its lists, and so reorder its points."""
    text = tomli_w.dumps({key: value for key, value in document.items() if key != "vary"})
    for sweep in document.get("vary", ()):
        text += "\n[[vary]]\n" + "".join(f"{pair}\n" for pair in toml_pairs(sweep))
    return text


def find_inputs(folder: Path, name: str = "", fingerprint: str = "") -> Path | None:
    """The scenario of the copy with this name, or else of the latest one for this campaign."""
    pattern = name or fingerprint[:_DIGITS] + "?" * _DIGITS
    if not (name or fingerprint).isalnum():
        return None
    folder = Path(os.path.abspath(folder))
    homes = [folder, folder.parent] if folder.name.startswith("earlier-") else [folder]
    found = [
        path for home in homes for path in home.glob(f"{INPUTS_FOLDER}/{pattern}/{_SCENARIO_FILE}")
    ]
    return max(found, key=lambda path: path.stat().st_mtime_ns, default=None)


def uncopied_files(scenario_file: Path) -> list[str]:
    """Those that a copied scenario needs, and that were not copied with it. Raises InputError."""
    names: list[str] = []

    def note(key: str, name: str) -> str:
        if os.path.isabs(name) or not os.path.isfile(scenario_file.parent / name):
            names.append(name)
        return name

    try:
        _with_files_renamed(tomllib.loads(read_text(scenario_file)), note)
    except (ValueError, RecursionError):
        raise InputError(f"{scenario_file}: is damaged; remove it and try again") from None
    return names
