"""Reads a trace of an arbiter's pins, runs the monitors over it, and gives the verdict."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from mcrsim._errors import InputError
from mcrsim.verify.captures._channels import (
    Instant,
    KnownLevels,
    Probes,
    find_channels,
    unused_probes,
)
from mcrsim.verify.captures._csv_reader import CsvTrace
from mcrsim.verify.captures._rule_monitor import Findings, RuleMonitor, TooManyHypothesesError
from mcrsim.verify.captures._trace_file import Channel, Trace, read_lines
from mcrsim.verify.captures._unclocked_pulses import UnclockedPulseDetector
from mcrsim.verify.captures._vcd_reader import VcdTrace
from mcrsim.verify.captures._violations import (
    ROUNDING,
    SHORTEST_RESET,
    SHORTEST_SIMULATED_RESET,
    HazardMonitor,
    TimingLimits,
    Violation,
)
from mcrsim.verify.vectors import TransitionGraph

_ENDS_AT = "If the capture ran on with no further edge, give its end with --ends-at"


@dataclass(frozen=True)
class CheckedTrace:
    findings: Findings
    start: float  # of the part that was judged, in the trace's seconds
    end: float
    channels: Mapping[str, Channel]
    warnings: list[str]


def check_trace(
    path: Path,
    transitions: TransitionGraph,
    timing: TimingLimits,
    probes: Probes,
    sample_rate: float | None = None,
    progress: Callable[[float], None] = lambda done: None,
    partial: bool = False,
    ends_at: float | None = None,
) -> CheckedTrace:
    """Judge a trace up to its first violation. Raises InputError if there can be no verdict.

    A `partial` trace may stop during the wait, during a pulse, or before the end that its header
    states. If `ends_at` is given, the last levels are taken to hold until then.
    """
    trace = open_trace(path, sample_rate, progress)
    channel_map = find_channels(path, trace, probes, transitions)
    known = KnownLevels(path, trace, channel_map, probes.active_low)
    instants = _checked_against_sample_rate(path, known, trace.sample_period)
    check = _Check(path, trace, transitions, timing, instants)
    try:
        while not check.violation and (instant := next(instants, None)):
            check.see(instant)
        if not check.violation:
            check.finish(partial, ends_at)
    except TooManyHypothesesError:
        raise InputError(
            f"{path}: by {check.end:.9g} s it shows too little to be followed"
        ) from None
    findings = replace(check.monitor.findings(), violation=check.violation)
    if not (findings.violation or findings.responded):
        raise InputError(
            f"{path}: has nothing to judge: from {check.start:.9g} s to {check.end:.9g} s "
            "the arbiter is never called on to change an output"
        )
    warnings = [*trace.warnings, *unused_probes(probes, transitions)]
    if known.first_time is not None and check.start - known.first_time > timing.tolerance:
        warnings.append(
            f"nothing before {check.start:.9g} s is judged, as the levels were unknown or "
            "impossible until that general reset"
        )
    warnings += [*check.hazards.warnings, *check.warnings, *map(_too_slow, sorted(findings.missed))]
    end = findings.violation.time if findings.violation else check.end
    return CheckedTrace(findings, check.start, end, channel_map.channels, warnings)


def open_trace(path: Path, sample_rate: float | None, progress: Callable[[float], None]) -> Trace:
    """Open a VCD or CSV file, which is recognised by its content. Raises InputError."""
    lines = read_lines(path, progress)
    if not (first := next(lines, None)):
        raise InputError(f"{path}: is empty")
    if first[1].startswith("META"):  # sigrok-cli puts this line before a file that it converts
        second = next(lines, first)
        is_vcd = second[1].startswith("$")
        first, lines = (second, lines) if is_vcd else (first, chain([second], lines))
    reader = VcdTrace if first[1].startswith("$") else CsvTrace
    return reader(path, chain([first], lines), sample_rate)


def _checked_against_sample_rate(
    path: Path, instants: Iterable[Instant], period: float
) -> Iterator[Instant]:
    """Pass the instants on, and raise InputError if they are too close for the sample rate.

    A rate that is too low would excuse pulses that are too short. An export rounds its times, so
    two samples may appear as little as half a period apart.
    """
    before = None
    for instant in instants:
        if before is not None and 0 < (gap := instant.time - before) < period / 2:
            raise InputError(
                f"{path}: has samples {gap:.3g} s apart at {before:.9g} s, so its sample rate "
                f"cannot be {1 / period:,.0f} Hz; give the true rate with --sample-rate"
            )
        before = instant.time
        yield instant


def _too_slow(signal: str) -> str:
    return (
        f"the design's clock is too slow for the machine's own {signal.upper()}: it missed a pulse "
        f"that fell between two clock edges. It works only if a latch holds {signal.upper()} "
        "until it acts"
    )


class _Check:
    """Feeds each instant to the rule monitor and to the hazard monitor."""

    def __init__(
        self,
        path: Path,
        trace: Trace,
        transitions: TransitionGraph,
        timing: TimingLimits,
        instants: Iterator[Instant],
    ) -> None:
        """Consume instants until the arbiter has powered up. Raises InputError."""
        self.warnings: list[str] = []
        self._path, self._trace = path, trace
        usual = SHORTEST_RESET if trace.stated_end is None else SHORTEST_SIMULATED_RESET
        shortest = usual if timing.shortest_pulse is None else timing.shortest_pulse
        self.hazards = HazardMonitor(shortest, trace.sample_period)
        last = None
        for last in instants:
            self.monitor = RuleMonitor(transitions, timing, last.time, last.levels)
            hazard = self.hazards.see(last.time, last.levels)
            if hazard or not (self.monitor.violation and last.levels.get("general_reset")):
                break
        if not last:
            raise InputError(f"{path}: holds no samples")
        self.violation: Violation | None = self.monitor.violation or hazard
        self.start = self.end = last.time
        self._last, self._unclocked = last, UnclockedPulseDetector(last)

    def see(self, instant: Instant) -> None:
        self._last, self.end = instant, instant.time
        self.monitor.see(instant.time, instant.levels, self._unclocked.see(instant))
        self.violation = self.monitor.violation or self.hazards.see(instant.time, instant.levels)

    def finish(self, partial: bool, ends_at: float | None) -> None:
        """Judge whatever is still pending at the last sample. Raises InputError."""
        stated = self._trace.stated_end
        if stated is not None and self.end < stated - ROUNDING:
            cut = f"it ends at {self.end:.9g} s, and its header says {stated:.9g} s"
            if not partial or self.monitor.findings().unfinished:
                hint = "" if partial else ". No violation came before; --partial judges that much"
                raise InputError(f"{self._path}: is cut short: {cut}{hint}")
            self.warnings.append(f"the trace is cut short: {cut}")
        self._hold_the_last_levels(ends_at)
        if self.violation:
            return
        findings = self.monitor.findings()
        if findings.unfinished:
            self._judge_the_last_edges()
        elif stated is None and (findings.waiting or findings.pulsing):
            during = "the wait" if findings.waiting else "a reset pulse"
            stops = f"it ends at {self.end:.9g} s, during {during}"
            if not partial:
                raise InputError(
                    f"{self._path}: is cut short, or the arbiter hangs: {stops}. {_ENDS_AT}. "
                    "If it really stopped there, --partial judges that much"
                )
            self.warnings.append(f"the trace would look the same if the arbiter hung: {stops}")

    def _hold_the_last_levels(self, ends_at: float | None) -> None:
        """Many analysers write a row for each edge, and none for the end of the capture."""
        last = self.end
        if ends_at is not None and ends_at < last - ROUNDING:
            raise InputError(f"{self._path}: runs to {last:.9g} s, which is after --ends-at")
        end = self._trace.captured_until if ends_at is None else ends_at
        if end is not None and end > last:
            self.see(self._last._replace(time=end))
            if self.violation and ends_at is None:
                self.warnings.append(
                    f"the last row is at {last:.9g} s, and its levels are taken to hold until "
                    f"{end:.9g} s, which the header gives as the length of the capture"
                )

    def _judge_the_last_edges(self) -> None:
        self.monitor.conclude()
        self.violation = self.monitor.violation
        if not self.violation:
            raise InputError(
                f"{self._path}: is cut short: it ends at {self.end:.9g} s, during a transition. "
                f"{_ENDS_AT}"
            )
        self.warnings.append(
            "the trace ends within the tolerance of this violation, "
            "so the inputs are taken to have stayed as they were"
        )
