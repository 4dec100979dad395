"""Finds the arbiter's signals among a trace's channels."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

from mcrsim._errors import InputError
from mcrsim.arbiter._signals import INPUTS
from mcrsim.scenario._suggestions import suggest
from mcrsim.verify._trace_file import Channel
from mcrsim.verify._transitions import OUTPUTS, REGISTERS, WAIT_OVER, Transitions, spell

SIGNALS = (*INPUTS, *OUTPUTS, *REGISTERS)
_MOST_LISTED = 20


@dataclass(frozen=True)
class Probes:
    """How an analyser was attached."""

    channels: Mapping[str, str] = field(default_factory=dict)  # where not named after the signal
    active_low: frozenset[str] = frozenset()
    without: frozenset[str] = frozenset()


def _items(options: Iterable[str] | None) -> list[str]:
    return [item.strip() for option in options or () for item in option.split(",") if item.strip()]


def parse_signal(text: str, option: str, known: Sequence[str]) -> str:
    """Raises InputError."""
    if (name := text.strip().lower()) not in known:
        raise InputError(f"{option}: {text!r:.60} cannot be used here; {suggest(name, known)}")
    return name


def parse_signals(
    options: Iterable[str] | None, option: str, known: Sequence[str]
) -> frozenset[str]:
    """From options that each list some, with commas. Raises InputError."""
    return frozenset(parse_signal(item, option, known) for item in _items(options))


def parse_probes(
    channel_map: list[str] | None, active_low: list[str] | None, without: list[str] | None
) -> Probes:
    """Raises InputError."""
    channels = {}
    for item in _items(channel_map):
        signal, _, channel = item.partition("=")
        if not channel.strip():
            raise InputError(f"--map: expected SIGNAL=CHANNEL, as in TRAP=D3, not {item!r:.60}")
        if (name := parse_signal(signal, "--map", SIGNALS)) in channels:
            raise InputError(f"--map: names {name.upper()} twice")
        channels[name] = channel.strip()
    inverted = parse_signals(active_low, "--active-low", (*INPUTS, *OUTPUTS))
    return Probes(channels, inverted, parse_signals(without, "--without", SIGNALS))


def find_channels(
    path: Path, channels: Sequence[Channel], probes: Probes, transitions: Transitions
) -> dict[str, Channel]:
    """The channel of each signal that the trace has. Raises InputError if one is missing."""
    inputs = transitions.logic.inputs
    wanted = [name for name in (*inputs, *OUTPUTS, *REGISTERS) if name not in probes.without]
    found: dict[str, Channel] = {}
    for name in wanted:
        if channel := _find(path, channels, probes.channels.get(name, name), name):
            for other in found:
                if found[other].key == channel.key and {name, other} & set(probes.channels):
                    both = " and ".join(spell([other, name]))
                    raise InputError(f"{path}: {channel.name!r:.60} cannot be both {both}")
            found[name] = channel
    needed = {*inputs, *transitions.driven} - WAIT_OVER | probes.active_low | set(probes.channels)
    if missing := [name for name in wanted if name in needed and name not in found]:
        names = [
            name.upper() + f" ({probes.channels.get(name)!r:.60})" * (name in probes.channels)
            for name in missing
        ]
        listed = [f"{channel.name:.60}" for channel in channels[:_MOST_LISTED]]
        listed += ["..."] * (len(channels) > _MOST_LISTED)
        raise InputError(
            f"{path}: has no channel for {', '.join(names)}. Use --map SIGNAL=CHANNEL, or "
            f"--without SIGNAL if it was not captured. The channels are: {', '.join(listed)}"
        )
    return found


def _find(path: Path, channels: Sequence[Channel], name: str, signal: str) -> Channel | None:
    """A name may leave out the outer scopes. Of several that fit, the arbiter's own is meant."""
    for spelled, scope in product((str.lower, _in_one_word), (".arbiter.", ".")):
        ending = scope + spelled(name)
        fitting = [each for each in channels if f".{spelled(each.name)}".endswith(ending)]
        if others := [each for each in fitting if each.key != fitting[0].key]:
            raise InputError(
                f"{path}: {signal.upper()} could be {fitting[0].name!r:.60} or "
                f"{others[0].name!r:.60}; choose with --map"
            )
        if fitting:
            return fitting[0]
    return None


def _in_one_word(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())
