"""Follows an arbiter's pins through time, and checks them against its rule.

The pins show neither all of an arbiter's state nor the instant at which it sampled its inputs. So
the monitor keeps every hypothesis about these that still fits the trace.

A hypothesis applies the rule in hindsight: to levels that the inputs had within the tolerance, and
only once the outputs have made the edges that the rule gives. It is dropped when an edge stays
unexplained, or a cause gets no response, for longer than the tolerance. The trace violates the rule
when no hypothesis is left.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from mcrsim.arbiter import PULSED_OUTPUTS, ArbiterOutputs, State
from mcrsim.verify.captures._unclocked_pulses import UnclockedPulse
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

_EVENTS = ONE_SHOT_INPUTS | GENERAL_RESET  # a pulse on these needs a response, however short
_NO_WAIT = (math.inf, math.inf)
_MOST_EDGES = 64
_MOST_HYPOTHESES = 2000

_subsets = cache(lambda names: list(input_subsets(names)))


class TooManyHypothesesError(Exception):
    """The trace hides so many signals that the hypotheses would fill the memory."""


class _Hypothesis(NamedTuple):
    held: ArbiterOutputs
    wait_ends: tuple[float, float]  # at the earliest and at the latest
    edges: tuple[Edge, ...] = ()  # the edges of outputs that are not yet explained
    answered: HighInputs = frozenset()  # inputs that got their response, and have stayed high since


class _Evidence(NamedTuple):
    """What the trace has shown so far, if one hypothesis is true."""

    covered: frozenset[RuleTransition] = frozenset()
    responded: bool = False
    splits: int = 0  # how often simultaneous edges were attributed to different moves
    due_since: float = math.inf  # when the inputs first called for a move
    due_to: HighInputs = frozenset()
    missed: HighInputs = frozenset()  # inputs with a pulse that fell between two clock edges

    def merged_with(self, other: "_Evidence") -> "_Evidence":
        """Combine the evidence of two paths that lead to the same hypothesis.

        The path with fewer splits gives the coverage. In a tie, only what both paths cover counts.
        """
        simpler = min(self, other, key=lambda each: each.splits)
        covered = self.covered & other.covered if self.splits == other.splits else simpler.covered
        later = max(self, other, key=lambda each: each.due_since)
        responded = self.responded and other.responded
        missed = self.missed & other.missed
        return _Evidence(covered, responded, simpler.splits, later.due_since, later.due_to, missed)


@dataclass(frozen=True)
class Findings:
    covered: frozenset[RuleTransition]  # under every hypothesis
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
        self._hypotheses = {
            _Hypothesis(
                held, wait_ends if held.state == State.DIAGNOSING else _NO_WAIT
            ): _Evidence()
            for held in transitions.held
            if all(getattr(held, name) == level for name, level in shown.items())
        }
        if not self._hypotheses:
            self.violation = impossible_start(now, shown)
        self._extend_hypotheses()

    def see(
        self, now: float, levels: Mapping[str, int], unclocked: UnclockedPulse | None = None
    ) -> None:
        """Take the next sample. Raises TooManyHypothesesError.

        `unclocked` is a pulse before this sample that the design is allowed to have missed.
        """
        while not self.violation:
            self._now = min(now, *self._deadlines())
            self._drop_overdue(unclocked)
            if self._now == now:
                break
            self._extend_hypotheses()
        if not self.violation:
            self._take_sample(levels)
            self._extend_hypotheses()

    def conclude(self) -> None:
        """At the end of the trace, report edges that cannot be part of any correct response."""
        if not any(map(self._is_under_way, self._hypotheses)):
            self.see(self._now + 2 * self._tolerance, self._levels)

    def findings(self) -> Findings:
        complete = {
            r: evidence
            for r, evidence in self._hypotheses.items()
            if _pending_since(r, evidence) is None
        }
        hypotheses = complete or self._hypotheses
        covered = [evidence.covered for evidence in hypotheses.values()]
        missed = [evidence.missed for evidence in hypotheses.values()]
        return Findings(
            frozenset.intersection(*covered) if covered else frozenset(),
            all(evidence.responded for evidence in hypotheses.values()),
            not complete,
            any(hypothesis.held.state == State.DIAGNOSING for hypothesis in hypotheses),
            bool(self._pulses),
            frozenset.intersection(*missed) if missed else frozenset(),
            self.violation,
        )

    def _is_under_way(self, hypothesis: _Hypothesis) -> bool:
        """Whether the present inputs can lead to all of the hypothesis's unexplained edges."""
        possible = self._possible(hypothesis, self._high, self._unseen.union(self._steady_from))
        reached, changes = [hypothesis.held], set[tuple[str, int]]()
        for held in reached:
            for high in possible:
                timed = high if held == hypothesis.held else high - WAIT_OVER
                if after := self._transitions.move(held, timed):
                    changes |= {
                        (name, getattr(after, name)) for name in changed_outputs(held, after)
                    }
                    reached += {after.held()}.difference(reached)
        return all(
            (edge.signal, edge.level) in changes
            or edge.signal in REGISTER_SIGNALS  # may be half changed
            for edge in hypothesis.edges
        )

    def _deadlines(self) -> list[float]:
        """The future times at which a hypothesis can change even though no pin does."""
        times = [time for hypothesis in self._hypotheses for time in hypothesis.wait_ends]
        return [math.inf, *(t for t in (*times, *self._steady_from.values()) if t > self._now)]

    def _drop_overdue(self, unclocked: UnclockedPulse | None) -> None:
        left, overdue = {}, []
        for hypothesis, evidence in self._hypotheses.items():
            since = _pending_since(hypothesis, evidence)
            if since is None or (
                self._now <= since + self._tolerance and len(hypothesis.edges) <= _MOST_EDGES
            ):
                left[hypothesis] = evidence
            elif unclocked and not hypothesis.edges and _may_miss(evidence, unclocked):
                missed = evidence.missed | {unclocked.signal}
                left[hypothesis] = evidence._replace(due_since=math.inf, missed=missed)
            else:
                overdue.append((since, hypothesis, evidence))
        violations = [
            long_pulse(name, rose, self._timing)
            for name, rose in self._pulses.items()
            if self._now > rose + self._timing.pulse + ROUNDING
        ]
        if not left:
            since, hypothesis, evidence = max(overdue, key=lambda end: (end[0], -len(end[1].edges)))
            violations.append(self._explain(since, hypothesis, evidence))
            left = {hypothesis: evidence}
        self._hypotheses = left
        self.violation = min(violations, key=lambda violation: violation.time, default=None)

    def _explain(self, since: float, hypothesis: _Hypothesis, evidence: _Evidence) -> Violation:
        earliest, latest = hypothesis.wait_ends
        high = evidence.due_to
        if evidence.due_since == math.inf:
            high = hypothesis.edges[0].inputs | (WAIT_OVER if since >= earliest else frozenset())
        after = self._transitions.move(hypothesis.held, high) or hypothesis.held
        expected = {name: getattr(after, name) for name in self._visible(hypothesis.held, after)}
        to_go = (earliest + latest) / 2 - since if since < earliest < math.inf else None
        return wrong_response(since, hypothesis.held, high, expected, hypothesis.edges, to_go)

    def _take_sample(self, levels: Mapping[str, int]) -> None:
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
        hypotheses, self._hypotheses = self._hypotheses, {}
        for (held, wait_ends, older, answered), evidence in hypotheses.items():
            if timer_rose and wait_ends[0] <= now <= wait_ends[1]:
                wait_ends = (now, now)
            self._keep(
                _Hypothesis(held, wait_ends, (*older, *edges), answered & self._high), evidence
            )

    def _extend_hypotheses(self) -> None:
        """Add the hypotheses in which the rule is applied now, and note where a move is due."""
        self._steady_from = {name: t for name, t in self._steady_from.items() if t > self._now}
        unsure = self._unseen.union(self._steady_from)
        unexplored = list(self._hypotheses)
        while unexplored:
            hypothesis = unexplored.pop()
            for after, evidence in self._moves(hypothesis, unsure):
                if self._keep(after, evidence):
                    unexplored.append(after)
            if len(self._hypotheses) > _MOST_HYPOTHESES:
                raise TooManyHypothesesError
        for hypothesis, evidence in self._hypotheses.items():
            self._hypotheses[hypothesis] = self._with_due_move(hypothesis, evidence, unsure)

    def _keep(self, hypothesis: _Hypothesis, evidence: _Evidence) -> bool:
        """Add a hypothesis or merge its evidence, and return whether that changed anything."""
        known = self._hypotheses.get(hypothesis)
        self._hypotheses[hypothesis] = known.merged_with(evidence) if known else evidence
        return self._hypotheses[hypothesis] != known

    def _possible(
        self, hypothesis: _Hypothesis, high: HighInputs, unsure: HighInputs
    ) -> list[HighInputs]:
        earliest, latest = hypothesis.wait_ends
        if self._now >= latest:
            high |= WAIT_OVER
        elif self._now >= earliest:
            unsure |= WAIT_OVER
        return [high ^ flipped for flipped in _subsets(unsure)]

    def _moves(
        self, hypothesis: _Hypothesis, unsure: HighInputs
    ) -> Iterator[tuple[_Hypothesis, _Evidence]]:
        held, evidence, timing = hypothesis.held, self._hypotheses[hypothesis], self._timing
        for high in self._possible(hypothesis, self._high, unsure):
            if not (after := self._transitions.move(held, high)):
                continue
            changes = {name: getattr(after, name) for name in self._visible(held, after)}
            # The pulses of two consecutive moves run together, and look like one.
            if changes.keys() - PULSED_OUTPUTS:
                for name in self._pulses.keys() - {edge.signal for edge in hypothesis.edges}:
                    changes.pop(name, None)
            if (edges := _unexplained(hypothesis.edges, changes)) is None:
                continue
            times = {edge.time for edge in hypothesis.edges if edge not in edges}
            wait_ends = hypothesis.wait_ends if after.state == State.DIAGNOSING else _NO_WAIT
            if after.state == State.DIAGNOSING != held.state:
                began = min(times, default=self._now)
                slack = timing.wait_tolerance + ROUNDING
                wait_ends = (began + timing.wait - slack, began + timing.wait + slack)
            covered = evidence.covered | self._transitions.exercised_by(held, high)
            splits = evidence.splits + any(edge.time in times for edge in edges)
            yield (
                _Hypothesis(after.held(), wait_ends, edges, self._high & ONE_SHOT_INPUTS),
                _Evidence(
                    covered, evidence.responded or bool(changes), splits, missed=evidence.missed
                ),
            )

    def _with_due_move(
        self, hypothesis: _Hypothesis, evidence: _Evidence, unsure: HighInputs
    ) -> _Evidence:
        """A move is due once the inputs call for one, whatever the levels of the uncertain ones."""
        held, high = hypothesis.held, self._high - hypothesis.answered
        possible = self._possible(hypothesis, high, unsure - ((high | self._unseen) & _EVENTS))
        if (
            high >= GENERAL_RESET
            and (self._transitions.move(held, possible[0]) or held).held() == held
        ):
            # An arbiter that is held in reset has no move due.
            return evidence._replace(due_since=math.inf)
        if evidence.due_since < math.inf or not all(
            self._transitions.move(held, each) for each in possible
        ):
            return evidence
        return evidence._replace(due_since=self._now, due_to=possible[0])

    def _visible(self, before: ArbiterOutputs, after: ArbiterOutputs) -> list[str]:
        return [name for name in changed_outputs(before, after) if name in self._levels]


def _pending_since(hypothesis: _Hypothesis, evidence: _Evidence) -> float | None:
    """The time of the oldest unexplained edge or due move, or None if there is neither."""
    since = min(evidence.due_since, hypothesis.edges[0].time if hypothesis.edges else math.inf)
    return since if since < math.inf else None


def _may_miss(evidence: _Evidence, pulse: UnclockedPulse) -> bool:
    """A missed pulse is excused only if the design has responded to that input before."""
    answered = any(pulse.signal in transition.cause for transition in evidence.covered)
    return answered and evidence.due_since == pulse.rose


def _unexplained(edges: tuple[Edge, ...], changes: Mapping[str, int]) -> tuple[Edge, ...] | None:
    """The edges that these changes leave unexplained, or None if a change has no edge yet.

    The two bits of a register need not change at once, so it may pass through another value.
    """
    awaited, left = dict(changes), []
    for edge in edges:
        if edge.signal not in awaited:
            left.append(edge)
        elif awaited[edge.signal] == edge.level:
            del awaited[edge.signal]
    return None if awaited else tuple(left)
