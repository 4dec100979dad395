"""The hierarchy in the names of a dump's channels."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from mcrsim._errors import InputError
from mcrsim.verify.captures._file import Channel

_MOST_LISTED = 20
_SLASH = re.compile(r"(?<=[\w\]])/")  # a slash that starts a name marks it as active low


def with_dotted_scopes(name: str) -> str:
    """Vivado separates its scopes with slashes."""
    return _SLASH.sub(".", name)


def scope_of(channel: Channel) -> str:
    return with_dotted_scopes(channel.name).rpartition(".")[0]


def find_scope(path: Path, channels: Iterable[Channel], name: str) -> str:
    """The one scope that --scope names, perhaps without its outer scopes. Raises InputError."""
    scopes = [scope for scope in dict.fromkeys(map(scope_of, channels)) if scope]
    wanted = with_dotted_scopes(name.strip())
    if wanted in scopes:
        return wanted
    fitting = [scope for scope in scopes if f".{scope}".lower().endswith(f".{wanted}".lower())]
    if len(fitting) > 1:
        raise InputError(f"{path}: --scope {name!r:.60} could be any of {listed(fitting)}")
    if not fitting:
        known = f"The scopes are: {listed(scopes)}" if scopes else "It has no scopes"
        raise InputError(f"{path}: has no signals in a scope {name!r:.60}. {known}")
    return fitting[0]


def listed(names: Sequence[str]) -> str:
    shown = [f"{name:.60}" for name in names[:_MOST_LISTED]]
    return ", ".join(shown + ["..."] * (len(names) > _MOST_LISTED))
