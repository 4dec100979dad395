"""Judges a trace of an arbiter's pins, from its file to the verdict."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from mcrsim._errors import InputError
from mcrsim.verify._trace_channels import Probes, find_channels
from mcrsim.verify._trace_csv import CsvTrace
from mcrsim.verify._trace_file import Channel, Trace, read_lines
from mcrsim.verify._trace_monitor import ROUNDING, Findings, Monitor, TooManyReadingsError
from mcrsim.verify._trace_vcd import VcdTrace
from mcrsim.verify._trace_violation import Timing
from mcrsim.verify._transitions import REGISTERS, Transitions

_HINT = ". No violation came before; --partial accepts such a trace"


@dataclass(frozen=True)
class Checked:
    findings: Findings
    start: float  # of the part that was judged, in the trace's seconds
    end: float
    channels: Mapping[str, Channel]


def check_trace(
    path: Path,
    transitions: Transitions,
    timing: Timing,
    probes: Probes,
    sample_rate: float | None = None,
    progress: Callable[[float], None] = lambda done: None,
    partial: bool = False,
) -> Checked:
    """Read as far as the first violation. Raises InputError if there can be no verdict.

    A `partial` trace may stop in the wait, or before the end that it states.
    """
    trace = open_trace(path, sample_rate, progress)
    channels = find_channels(path, trace.channels, probes, transitions)
    samples = _known_levels(path, trace, channels, probes.active_low)
    monitor = None
    for start, levels in samples:
        monitor = Monitor(transitions, timing, start, levels)
        if not (monitor.violation and levels.get("general_reset")):  # it may be powering up
            break
    if not monitor:
        raise InputError(f"{path}: holds no samples")
    end = start
    try:
        while not monitor.violation and (sample := next(samples, None)):
            end = sample[0]
            monitor.see(*sample)
    except TooManyReadingsError:
        raise InputError(f"{path}: by {end:.9g} s it shows too little to be followed") from None
    findings = monitor.findings()
    if findings.violation:
        return Checked(findings, start, findings.violation.time, channels)
    stopped = f"{path}: is cut short: it ends at {end:.9g} s"
    if findings.unfinished:
        raise InputError(f"{stopped}, during a transition")
    if not partial and trace.stated_end is not None and end < trace.stated_end - ROUNDING:
        raise InputError(f"{stopped}, and its header says {trace.stated_end:.9g} s{_HINT}")
    if not partial and trace.stated_end is None and findings.waiting:
        raise InputError(f"{stopped}, during the wait{_HINT}")
    if not findings.responded:
        raise InputError(
            f"{path}: has nothing to judge: from {start:.9g} s to {end:.9g} s "
            "the arbiter is never called on to change an output"
        )
    return Checked(findings, start, end, channels)


def open_trace(path: Path, sample_rate: float | None, progress: Callable[[float], None]) -> Trace:
    """The content tells the format. Raises InputError."""
    lines = read_lines(path, progress)
    if not (first := next(lines, None)):
        raise InputError(f"{path}: is empty")
    if first[1].startswith("META"):  # sigrok-cli prints it before a file that it converts
        second = next(lines, first)
        is_vcd = second[1].startswith("$")
        first, lines = (second, lines) if is_vcd else (first, chain([second], lines))
    lines = chain([first], lines)
    return VcdTrace(path, lines) if first[1].startswith("$") else CsvTrace(path, lines, sample_rate)


def _known_levels(
    path: Path, trace: Trace, channels: Mapping[str, Channel], active_low: frozenset[str]
) -> Iterator[tuple[float, dict[str, int]]]:
    """Levels may be unknown only at the start, and only if a general reset ends that."""
    keys = list(dict.fromkeys(channel.key for channel in channels.values()))
    signals = [
        (name, keys.index(channel.key), name in active_low, 3 if name in REGISTERS else 1)
        for name, channel in channels.items()
    ]
    started, unknown = False, None
    for time, raw, line in trace.samples(keys):
        levels = {}
        for name, place, inverted, most in signals:
            level = raw[place]
            if level is None:
                unknown = InputError(f"{path}:{line}: {name.upper()} is unknown at {time:.9g} s")
                break
            if level > most:
                raise InputError(f"{path}:{line}: {name.upper()} cannot be above {most}")
            levels[name] = level ^ inverted
        else:
            if unknown and not levels.get("general_reset"):
                raise unknown
            started, unknown = True, None
            yield time, levels
        if unknown and started:
            raise unknown
    if unknown:
        raise unknown
