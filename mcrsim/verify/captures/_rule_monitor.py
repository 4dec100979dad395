"""Follows an arbiter's pins through time, and holds them to its rule.

The pins do not show all that an arbiter holds, nor the instant at which it looked at its inputs.
So the monitor keeps every reading of the trace that is still possible. A reading applies the rule
just after the fact: to levels that the inputs had within the tolerance, and only if the outputs
have made the edges that the rule gives. It ends when an edge stays unexplained, or a cause
unanswered, for longer than the tolerance. The trace is wrong when no reading is left.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from mcrsim.arbiter import PULSED_OUTPUTS, ArbiterOutputs, State
from mcrsim.verify.captures._unclocked_pulses import Pulse
from mcrsim.verify.captures._violations import (
    ROUNDING,
    Edge,
    TimingLimits,
    Violation,
    impossible_start,
    long_pulse,
    wrong_response,
)
from mcrsim.verify.vectors import (
    GENERAL_RESET,
    ONE_SHOT_INPUTS,
    REGISTER_SIGNALS,
    WAIT_OVER,
    HighInputs,
    RuleTransition,
    TransitionGraph,
    changed_outputs,
    input_subsets,
)

_EVENTS = ONE_SHOT_INPUTS | GENERAL_RESET  # however short, a pulse on one of these must be answered
_NO_WAIT = (math.inf, math.inf)
_MOST_EDGES = 64
_MOST_READINGS = 2000

_subsets = cache(lambda names: list(input_subsets(names)))


class TooManyReadingsError(Exception):
    """So much is hidden that the readings would fill the memory."""


class _Reading(NamedTuple):
    held: ArbiterOutputs
    wait_ends: tuple[float, float]  # at the earliest and at the latest
    edges: tuple[Edge, ...] = ()  # of outputs, and not yet explained
    spent: HighInputs = frozenset()  # inputs that were answered, and have stayed high since


class _Record(NamedTuple):
    covered: frozenset[RuleTransition] = frozenset()
    responded: bool = False
    splits: int = 0  # how often edges of one instant were put down to different moves
    owed_since: float = math.inf  # when the inputs first called for a move
    owed_to: HighInputs = frozenset()
    missed: HighInputs = frozenset()  # inputs with a pulse that fell between two clock edges

    def merged_with(self, other: "_Record") -> "_Record":
        """Of two ways to one reading, credit the plainer, or else only what both show."""
        plainer = min(self, other, key=lambda each: each.splits)
        covered = self.covered & other.covered if self.splits == other.splits else plainer.covered
        later = max(self, other, key=lambda each: each.owed_since)
        responded = self.responded and other.responded
        missed = self.missed & other.missed
        return _Record(covered, responded, plainer.splits, later.owed_since, later.owed_to, missed)


@dataclass(frozen=True)
class Findings:
    covered: frozenset[RuleTransition]  # in every reading
    responded: bool  # an output was seen to follow the rule
    unfinished: bool  # a response was under way at the end
    waiting: bool  # the arbiter was in state 1 at the end
    pulsing: bool  # a pulse was high at the end
    missed: HighInputs  # inputs with a pulse that the design's clock was too slow for
    violation: Violation | None


class RuleMonitor:
    def __init__(
        self,
        transitions: TransitionGraph,
        timing: TimingLimits,
        now: float,
        levels: Mapping[str, int],
    ) -> None:
        """Start from the first sample, which may find the arbiter in any state."""
        self.violation: Violation | None = None
        self._transitions, self._timing = transitions, timing
        self._tolerance = timing.tolerance + ROUNDING
        self._now, self._levels = now, levels
        self._inputs = frozenset(transitions.logic.inputs)
        self._unseen = self._inputs - WAIT_OVER - set(levels)
        self._high = frozenset(name for name in self._inputs - WAIT_OVER if levels.get(name))
        self._steady_from: dict[str, float] = {}  # for inputs that have just changed
        self._pulses = {name: now for name in PULSED_OUTPUTS if levels.get(name)}
        shown = {name: levels[name] for name in levels.keys() - self._inputs - set(PULSED_OUTPUTS)}
        wait_ends = (now, now + timing.wait + timing.wait_tolerance)
        self._readings = {
            _Reading(held, wait_ends if held.state == State.DIAGNOSING else _NO_WAIT): _Record()
            for held in transitions.held
            if all(getattr(held, name) == level for name, level in shown.items())
        }
        if not self._readings:
            self.violation = impossible_start(now, shown)
        self._look()

    def see(self, now: float, levels: Mapping[str, int], unclocked: Pulse | None = None) -> None:
        """Take the next sample. Raises TooManyReadingsError.

        An `unclocked` pulse came before this sample, and may go unanswered.
        """
        while not self.violation:
            self._now = min(now, *self._alarms())
            self._drop_overdue(unclocked)
            if self._now == now:
                break
            self._look()
        if not self.violation:
            self._take(levels)
            self._look()

    def conclude(self) -> None:
        """At the end of the trace, find fault with edges that are part of no right response."""
        if not any(map(self._is_under_way, self._readings)):
            self.see(self._now + 2 * self._tolerance, self._levels)

    def findings(self) -> Findings:
        settled = {r: record for r, record in self._readings.items() if _since(r, record) is None}
        readings = settled or self._readings
        covered = [record.covered for record in readings.values()]
        missed = [record.missed for record in readings.values()]
        return Findings(
            frozenset.intersection(*covered) if covered else frozenset(),
            all(record.responded for record in readings.values()),
            not settled,
            any(reading.held.state == State.DIAGNOSING for reading in readings),
            bool(self._pulses),
            frozenset.intersection(*missed) if missed else frozenset(),
            self.violation,
        )

    def _is_under_way(self, reading: _Reading) -> bool:
        """Tells if the present inputs can lead to all of its unexplained edges."""
        possible = self._possible(reading, self._high, self._unseen.union(self._steady_from))
        reached, changes = [reading.held], set[tuple[str, int]]()
        for held in reached:
            for high in possible:
                timed = high if held == reading.held else high - WAIT_OVER
                if after := self._transitions.move(held, timed):
                    changes |= {
                        (name, getattr(after, name)) for name in changed_outputs(held, after)
                    }
                    reached += {after.held()}.difference(reached)
        return all(
            (edge.signal, edge.level) in changes
            or edge.signal in REGISTER_SIGNALS  # may be half changed
            for edge in reading.edges
        )

    def _alarms(self) -> list[float]:
        """When something can change though no pin does."""
        times = [time for reading in self._readings for time in reading.wait_ends]
        return [math.inf, *(t for t in (*times, *self._steady_from.values()) if t > self._now)]

    def _drop_overdue(self, unclocked: Pulse | None) -> None:
        left, overdue = {}, []
        for reading, record in self._readings.items():
            since = _since(reading, record)
            if since is None or (
                self._now <= since + self._tolerance and len(reading.edges) <= _MOST_EDGES
            ):
                left[reading] = record
            elif unclocked and not reading.edges and _may_miss(record, unclocked):
                missed = record.missed | {unclocked.signal}
                left[reading] = record._replace(owed_since=math.inf, missed=missed)
            else:
                overdue.append((since, reading, record))
        violations = [
            long_pulse(name, rose, self._timing)
            for name, rose in self._pulses.items()
            if self._now > rose + self._timing.pulse + ROUNDING
        ]
        if not left:
            since, reading, record = max(overdue, key=lambda end: (end[0], -len(end[1].edges)))
            violations.append(self._explain(since, reading, record))
            left = {reading: record}
        self._readings = left
        self.violation = min(violations, key=lambda violation: violation.time, default=None)

    def _explain(self, since: float, reading: _Reading, record: _Record) -> Violation:
        earliest, latest = reading.wait_ends
        high = record.owed_to
        if record.owed_since == math.inf:
            high = reading.edges[0].inputs | (WAIT_OVER if since >= earliest else frozenset())
        after = self._transitions.move(reading.held, high) or reading.held
        expected = {name: getattr(after, name) for name in self._visible(reading.held, after)}
        to_go = (earliest + latest) / 2 - since if since < earliest < math.inf else None
        return wrong_response(since, reading.held, high, expected, reading.edges, to_go)

    def _take(self, levels: Mapping[str, int]) -> None:
        now, was_high = self._now, self._high
        changed = [name for name, level in levels.items() if level != self._levels[name]]
        self._levels = levels
        self._high = was_high ^ (self._inputs - WAIT_OVER).intersection(changed)
        self._steady_from.update(dict.fromkeys(was_high ^ self._high, now + self._tolerance))
        edges = []
        for name in changed:
            if name in PULSED_OUTPUTS and self._pulses.pop(name, None) is not None:
                continue
            if name in PULSED_OUTPUTS:
                self._pulses[name] = now
            if name not in self._inputs:  # a RESDIAG may fall with the ARBRESET that it caused
                edges.append(Edge(now, name, levels[name], self._high | was_high - _EVENTS))
        timer_rose = "wait_over" in changed and levels["wait_over"]
        readings, self._readings = self._readings, {}
        for (held, wait_ends, older, spent), record in readings.items():
            if timer_rose and wait_ends[0] <= now <= wait_ends[1]:
                wait_ends = (now, now)
            self._keep(_Reading(held, wait_ends, (*older, *edges), spent & self._high), record)

    def _look(self) -> None:
        """Add the readings that apply the rule now, and note which of them ought to."""
        self._steady_from = {name: t for name, t in self._steady_from.items() if t > self._now}
        unsure = self._unseen.union(self._steady_from)
        unexplored = list(self._readings)
        while unexplored:
            reading = unexplored.pop()
            for after, record in self._moves(reading, unsure):
                if self._keep(after, record):
                    unexplored.append(after)
            if len(self._readings) > _MOST_READINGS:
                raise TooManyReadingsError
        for reading, record in self._readings.items():
            self._readings[reading] = self._with_debt(reading, record, unsure)

    def _keep(self, reading: _Reading, record: _Record) -> bool:
        """Tells if anything is new."""
        known = self._readings.get(reading)
        self._readings[reading] = known.merged_with(record) if known else record
        return self._readings[reading] != known

    def _possible(
        self, reading: _Reading, high: HighInputs, unsure: HighInputs
    ) -> list[HighInputs]:
        earliest, latest = reading.wait_ends
        if self._now >= latest:
            high |= WAIT_OVER
        elif self._now >= earliest:
            unsure |= WAIT_OVER
        return [high ^ flipped for flipped in _subsets(unsure)]

    def _moves(self, reading: _Reading, unsure: HighInputs) -> Iterator[tuple[_Reading, _Record]]:
        held, record, timing = reading.held, self._readings[reading], self._timing
        for high in self._possible(reading, self._high, unsure):
            if not (after := self._transitions.move(held, high)):
                continue
            changes = {name: getattr(after, name) for name in self._visible(held, after)}
            if changes.keys() - PULSED_OUTPUTS:  # the pulses of two moves in a row are seen as one
                for name in self._pulses.keys() - {edge.signal for edge in reading.edges}:
                    changes.pop(name, None)
            if (edges := _without(reading.edges, changes)) is None:
                continue
            times = {edge.time for edge in reading.edges if edge not in edges}
            wait_ends = reading.wait_ends if after.state == State.DIAGNOSING else _NO_WAIT
            if after.state == State.DIAGNOSING != held.state:
                began = min(times, default=self._now)
                slack = timing.wait_tolerance + ROUNDING
                wait_ends = (began + timing.wait - slack, began + timing.wait + slack)
            covered = record.covered | self._transitions.shown_by(held, high)
            splits = record.splits + any(edge.time in times for edge in edges)
            yield (
                _Reading(after.held(), wait_ends, edges, self._high & ONE_SHOT_INPUTS),
                _Record(covered, record.responded or bool(changes), splits, missed=record.missed),
            )

    def _with_debt(self, reading: _Reading, record: _Record, unsure: HighInputs) -> _Record:
        """A move is owed once the inputs call for one, whichever way their doubts are settled."""
        held, high = reading.held, self._high - reading.spent
        possible = self._possible(reading, high, unsure - ((high | self._unseen) & _EVENTS))
        if (
            high >= GENERAL_RESET
            and (self._transitions.move(held, possible[0]) or held).held() == held
        ):
            return record._replace(owed_since=math.inf)  # held in reset, it owes nothing
        if record.owed_since < math.inf or not all(
            self._transitions.move(held, each) for each in possible
        ):
            return record
        return record._replace(owed_since=self._now, owed_to=possible[0])

    def _visible(self, before: ArbiterOutputs, after: ArbiterOutputs) -> list[str]:
        return [name for name in changed_outputs(before, after) if name in self._levels]


def _since(reading: _Reading, record: _Record) -> float | None:
    """When the oldest thing that a reading has left open began."""
    since = min(record.owed_since, reading.edges[0].time if reading.edges else math.inf)
    return since if since < math.inf else None


def _may_miss(record: _Record, pulse: Pulse) -> bool:
    """Only a design that has answered this input before is known not to ignore it."""
    answered = any(pulse.signal in transition.cause for transition in record.covered)
    return answered and record.owed_since == pulse.rose


def _without(edges: tuple[Edge, ...], changes: Mapping[str, int]) -> tuple[Edge, ...] | None:
    """The edges that these changes leave unexplained, or None if one of them has not been seen.

    The two bits of a register need not change at once, so it may pass through another value.
    """
    awaited, left = dict(changes), []
    for edge in edges:
        if edge.signal not in awaited:
            left.append(edge)
        elif awaited[edge.signal] == edge.level:
            del awaited[edge.signal]
    return None if awaited else tuple(left)
