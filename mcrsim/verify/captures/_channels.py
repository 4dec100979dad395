"""Finds the arbiter's signals among a trace's channels, and reads their levels."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from mcrsim._errors import InputError
from mcrsim.arbiter import INPUT_SIGNALS
from mcrsim.files import suggest
from mcrsim.verify.captures._trace_file import Channel, Trace
from mcrsim.verify.vectors import (
    OUTPUT_SIGNALS,
    REGISTER_SIGNALS,
    WAIT_OVER,
    TransitionGraph,
    signal_labels,
)

SIGNALS = (*INPUT_SIGNALS, *OUTPUT_SIGNALS, *REGISTER_SIGNALS)
_INTERNAL = WAIT_OVER.union(REGISTER_SIGNALS)
_MOST_LISTED = 20
_SLASH = re.compile(r"(?<=[\w\]])/")  # a slash that starts a name marks it as active low


@dataclass(frozen=True)
class Probes:
    """How the analyser was attached, as --map, --active-low, --without and --scope describe it."""

    # The channel of each signal whose channel is not named after it
    channels: Mapping[str, str] = field(default_factory=dict)
    active_low: frozenset[str] = frozenset()
    without: frozenset[str] = frozenset()
    scope: str | None = None


@dataclass(frozen=True)
class ChannelMap:
    """Which channel of a trace carries each signal."""

    channels: Mapping[str, Channel]
    # Pairs of a channel that is judged and another that could carry the same signal. The two have
    # to agree throughout the trace.
    copies: list[tuple[Channel, Channel]]
    clock: str | None  # the key of the design's clock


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
    """Parse a repeatable option whose values are comma-separated signals. Raises InputError."""
    return frozenset(parse_signal(item, option, known) for item in _items(options))


def parse_probes(
    channel_map: list[str] | None,
    active_low: list[str] | None,
    without: list[str] | None,
    scope: str | None = None,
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
    inverted = parse_signals(active_low, "--active-low", (*INPUT_SIGNALS, *OUTPUT_SIGNALS))
    return Probes(channels, inverted, parse_signals(without, "--without", SIGNALS), scope)


def unused_probes(probes: Probes, transitions: TransitionGraph) -> list[str]:
    """Warnings for the signals that an option names to no effect."""
    warnings = []
    for name in signal_labels(probes.active_low.union(probes.channels)):
        if name.lower() in probes.without:
            warnings.append(f"{name} is not judged, as --without names it too")
        elif name.lower() in INPUT_SIGNALS and name.lower() not in transitions.logic.inputs:
            warnings.append(f"{name} is not used, as this --arbiter has no such input")
    return warnings


def find_channels(
    path: Path, trace: Trace, probes: Probes, transitions: TransitionGraph
) -> ChannelMap:
    """The channel of each signal that the trace has. Raises InputError if one is missing."""
    inputs, named = transitions.logic.inputs, probes.active_low.union(probes.channels)
    left_out = probes.without | (_ambiguous_names(trace) - named)
    wanted = [
        name for name in (*inputs, *OUTPUT_SIGNALS, *REGISTER_SIGNALS) if name not in left_out
    ]
    words = [
        (f".{_normalised(with_dotted_scopes(channel.name))}", channel) for channel in trace.channels
    ]
    fitting = {
        name: _by_scope(path, words, probes.channels.get(name, name), name) for name in wanted
    }
    offered = trace.channels
    if probes.scope is None:
        scope, *rivals = _instances(fitting)
    else:
        scope, rivals = find_scope(path, trace.channels, probes.scope), []
        offered = [channel for channel in offered if scope_of(channel) == scope]

    found: dict[str, Channel] = {}
    copies = []
    for name, scopes in fitting.items():
        if scope in scopes:
            found[name], *others = (scopes[each] for each in (scope, *rivals) if each in scopes)
        elif scopes and (probes.scope is None or name in probes.channels):
            found[name], *others = scopes.values()
        else:
            continue
        copies += [(found[name], other) for other in others if other.key != found[name].key]

    for one, other in combinations(found, 2):
        if found[one].key == found[other].key and {one, other} & set(probes.channels):
            both = " and ".join(signal_labels([one, other]))
            raise InputError(f"{path}: {found[other].name!r:.60} cannot be both {both}")
    needed = {*inputs, *transitions.driven} - WAIT_OVER | named
    if missing := [name for name in wanted if name in needed and name not in found]:
        names = [
            name.upper() + f" ({probes.channels.get(name)!r:.60})" * (name in probes.channels)
            for name in missing
        ]
        raise InputError(
            f"{path}: has no channel for {', '.join(names)}. Use --map SIGNAL=CHANNEL, or "
            "--without SIGNAL if it was not captured. "
            f"The channels are: {listed([channel.name for channel in offered])}"
        )
    clocks = (each.key for word, each in words if word.endswith(".clk") and scope_of(each) == scope)
    return ChannelMap(found, copies, next(clocks, None))


def _ambiguous_names(trace: Trace) -> frozenset[str]:
    """Signals whose names a design may use for something else, such as a one-hot state or a timer.

    A channel with such a name is judged only if an option names the signal.
    """
    if trace.stated_end is not None:  # mcrsim wrote the file, so the names are the rule's
        return frozenset()
    return _INTERNAL if trace.is_dump else frozenset(REGISTER_SIGNALS)


def _by_scope(
    path: Path, words: Sequence[tuple[str, Channel]], name: str, signal: str
) -> dict[str, Channel]:
    """The channel of this name in each scope. The name may start with its innermost scopes."""
    ending, scopes = f".{_normalised(with_dotted_scopes(name))}", dict[str, list[Channel]]()
    for word, channel in words:
        if word.endswith(ending):
            scopes.setdefault(scope_of(channel), []).append(channel)
    found = {}
    for scope, alike in scopes.items():
        exact = [each for each in alike if each.name.lower().endswith(name.lower())]
        found[scope], *others = exact or alike
        if others := [each for each in others if each.key != found[scope].key]:
            raise InputError(
                f"{path}: {signal.upper()} could be {found[scope].name!r:.60} or "
                f"{others[0].name!r:.60}; choose with --map"
            )
    return found


def _instances(fitting: Mapping[str, Mapping[str, Channel]]) -> list[str]:
    """The scope with the most signals, then every other that has at least half as many outputs.

    If a testbench and a design both have all the signals, the inner scope is taken as the design.
    """
    signals = Counter(scope for scopes in fitting.values() for scope in scopes)
    outputs = Counter(scope for name in OUTPUT_SIGNALS for scope in fitting.get(name, ()))
    best = max(signals, key=lambda scope: (signals[scope], scope.count(".")), default="")
    return [
        best,
        *(each for each in outputs if each != best and 2 * outputs[each] >= outputs[best]),
    ]


def _normalised(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())


class Instant(NamedTuple):
    time: float
    levels: dict[str, int]
    clock_edges: int  # how often the design's clock has risen so far, if the trace shows it


class KnownLevels:
    """Turns a trace's samples into the levels of the arbiter's signals.

    Levels may be unknown only at the start of the trace, and only if the general reset is high in
    the first sample in which they are all known.
    """

    def __init__(
        self, path: Path, trace: Trace, channel_map: ChannelMap, inverted: frozenset[str]
    ) -> None:
        self.first_time: float | None = None  # of the first sample, even if its levels are unknown
        self._path, self._trace, self._channel_map, self._inverted = (
            path,
            trace,
            channel_map,
            inverted,
        )

    def __iter__(self) -> Iterator[Instant]:
        """Raises InputError."""
        path, channels, copies = self._path, self._channel_map.channels, self._channel_map.copies
        read = [*channels.values(), *(copy for _, copy in copies)]
        keys = list(dict.fromkeys(channel.key for channel in read))
        signals = [
            (
                name,
                keys.index(channel.key),
                name in self._inverted,
                3 if name in REGISTER_SIGNALS else 1,
            )
            for name, channel in channels.items()
        ]
        pairs = [(keys.index(one.key), keys.index(copy.key), one, copy) for one, copy in copies]
        started, unknown = False, None
        for time, raw, line in self._trace.samples(keys, self._channel_map.clock):
            if self.first_time is None:
                self.first_time = time
            levels = {}
            for name, place, inverted, most in signals:
                level = raw[place]
                if level is None:
                    cause = f"{name.upper()} is unknown at {time:.9g} s"
                    unknown = InputError(f"{path}:{line}: {cause}")
                    break
                if level > most:
                    raise InputError(f"{path}:{line}: {name.upper()} cannot be above {most}")
                levels[name] = level ^ inverted
            else:
                if unknown and not levels.get("general_reset"):
                    raise unknown
                for place, other, one, copy in pairs:
                    if raw[place] != raw[other]:
                        raise InputError(
                            f"{path}:{line}: {one.name!r:.80} and {copy.name!r:.80} differ at "
                            f"{time:.9g} s; choose the instance to judge with "
                            f"--scope {scope_of(one):.80} or --scope {scope_of(copy):.80}"
                        )
                started, unknown = True, None
                yield Instant(time, levels, self._trace.clock_edges)
            if unknown and started:
                raise unknown
        if unknown:
            raise unknown


def with_dotted_scopes(name: str) -> str:
    """The name with dots between its scopes, where Vivado writes slashes."""
    return _SLASH.sub(".", name)


def scope_of(channel: Channel) -> str:
    return with_dotted_scopes(channel.name).rpartition(".")[0]


def find_scope(path: Path, channels: Iterable[Channel], name: str) -> str:
    """The one scope that --scope names. The name may omit outer scopes. Raises InputError."""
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
