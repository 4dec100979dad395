"""The folder of a run's results. Nothing in it is ever overwritten with something else.

Several commands may share a folder, through two locks. Each waits for its turn to write, which is
short, so a report can be made while a campaign runs. A campaign also reserves the folder from its
start until its results are stored, and a second campaign is refused.
"""

import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from itertools import count
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Literal

from mcrsim import __version__
from mcrsim._errors import InputError
from mcrsim.files import as_in_a_file, has_content, locked, whole_file
from mcrsim.scenario import Scenario
from mcrsim.study._inputs import InputFiles
from mcrsim.study._results import Results

if TYPE_CHECKING:
    from mcrsim.campaign.store import Identity

RESULT_FILE = "result.json"

Tell = Callable[[str], None]
Displaces = Literal["any campaign", "the same campaign", "no campaign"]

_WRITER_LOCK, _CAMPAIGN_LOCK = ".mcrsim-writer-lock", ".mcrsim-campaign-lock"
_QUIET_WAIT_S = 5
_RESULTS = re.compile(
    r"result\.json|report\.html|(parts-count|vary-\d+)\.csv"
    r"|(lifetime|curves|ranking|vary-\d+|divergence(-of)?(-\d+)*)\.png"
    r"|(machine|timeline|by-board|by-chip|memory|latency)\.svg"
)
_CAMPAIGNS_OWN = re.compile(r"campaign\.sqlite(-wal|-shm|-journal|-lock)?|(experiments|fmea)\.csv")


def is_reserved_name(name: str) -> bool:
    """Whether a run may write a file of this name in its folder."""
    locks = _WRITER_LOCK, _CAMPAIGN_LOCK
    return bool(_RESULTS.fullmatch(name) or _CAMPAIGNS_OWN.fullmatch(name)) or name in locks


def turn_to_write(folder: Path, tell: Tell) -> AbstractContextManager[None]:
    """Wait until no other command is writing results there. Raises OSError."""
    tell_at: float | None = monotonic() + _QUIET_WAIT_S

    def wait() -> None:
        nonlocal tell_at
        if tell_at is not None and monotonic() >= tell_at:
            tell(f"Waiting for another mcrsim to finish writing in {folder}")
            tell_at = None

    return locked(folder / _WRITER_LOCK, wait)


@contextmanager
def reserved_for_campaign(
    folder: Path, identity: "Identity", displaces: Displaces, resume: bool, tell: Tell
) -> Iterator[tuple[str, ...]]:
    """Move earlier results aside, unless they are to be resumed, and keep other campaigns out.

    Yields warnings for the run. Raises InputError and OSError.
    """
    from mcrsim.campaign import STORE_FILE
    from mcrsim.campaign.store import is_being_written

    def refuse() -> None:
        raise InputError(f"{folder / STORE_FILE}: another campaign is writing to it")

    with locked(folder / _CAMPAIGN_LOCK, refuse):
        if is_being_written(folder / STORE_FILE):  # by 0.2.0, which locks only the store
            refuse()
        with turn_to_write(folder, tell):
            warnings = _make_room(folder / STORE_FILE, identity, displaces, resume, tell)
        yield warnings


def store_results(
    results: Results, scenario: Scenario, inputs: InputFiles, folder: Path
) -> list[str]:
    """Write all that a report needs, in the caller's turn to write. Raises OSError.

    Returns what to tell the user.
    """
    origin = {"mcrsim": __version__, "scenario": as_in_a_file(scenario), "inputs": inputs.name}
    content = json.dumps(results.to_dict() | origin, indent=1).encode() + b"\n"
    path = folder / RESULT_FILE
    inputs.write(folder)
    if has_content(path, content):
        return []
    aside = _set_aside(folder, _RESULTS)
    with whole_file(path) as file:
        file.write(content)
    return [_moved_to(aside)] if aside else []


def _make_room(
    store: Path, wanted: "Identity", displaces: Displaces, resume: bool, tell: Tell
) -> tuple[str, ...]:
    began_by = None
    if store.exists():
        if resume:
            if not (began_by := _other_release_of(store, wanted)):
                return ()  # the store itself refuses a campaign that is not its own
        elif displaces == "no campaign":
            raise InputError(f"{store}: holds results already; use --resume, or another folder")
        elif displaces == "the same campaign" and not _is_same(_identity_of(store), wanted):
            raise InputError(f"{store}: holds a different campaign; choose another --out")
    # Other results go too, or they would be taken for this campaign's if it were interrupted.
    aside = _set_aside(store.parent, _CAMPAIGNS_OWN, _RESULTS)
    if aside:
        tell(_moved_to(aside))
    if not began_by:
        return ()
    return (
        f"mcrsim {began_by} began this campaign, and {wanted.version} cannot resume it, so it was "
        f"run from the start; the earlier results are in {aside}",
    )


def _identity_of(path: Path) -> "Identity":
    from mcrsim.campaign.store import Store

    with Store.read(path) as store:
        return store.identity


def _other_release_of(store: Path, wanted: "Identity") -> str | None:
    """The version of mcrsim that stored this same campaign, unless it is the present one."""
    try:
        stored = _identity_of(store)
    except InputError:  # resuming will start an empty store, and say what is wrong with any other
        return None
    is_other = stored.version != wanted.version and _is_same(stored, wanted)
    return stored.version if is_other else None


def _is_same(stored: "Identity", wanted: "Identity") -> bool:
    """A fingerprint includes the release, so across releases the scenarios are compared."""
    if stored.version == wanted.version:
        return stored.fingerprint == wanted.fingerprint
    try:
        return _deciding_keys(stored.scenario) == _deciding_keys(wanted.scenario)
    except (ValueError, TypeError):
        return False


def _deciding_keys(document: str) -> object:
    """With their defaults, and without the names of files, which may have moved since."""
    given = dict(json.loads(document))
    tables = {"seed", "machine", "traffic", "rates", "campaign"}
    scenario = Scenario.model_validate({key: given[key] for key in tables & given.keys()})
    keys = scenario.model_dump(include=tables, exclude={"campaign": {"list", "assumptions"}})
    return keys, scenario.campaign and scenario.campaign.method


def _set_aside(folder: Path, *kinds: re.Pattern[str]) -> Path | None:
    """Returns the new folder of the files with such names, if there were any."""
    earlier = [path for path in folder.iterdir() if any(k.fullmatch(path.name) for k in kinds)]
    if not earlier:
        return None
    aside = next(path for n in count(1) if not os.path.lexists(path := folder / f"earlier-{n}"))
    aside.mkdir()
    # If this is cut short, what stays behind must not pass for a whole result.
    for path in sorted(earlier, key=lambda path: (path.name != RESULT_FILE, path.name)):
        path.rename(aside / path.name)
    return aside


def _moved_to(aside: Path) -> str:
    return f"Moved the earlier results to {aside}"
