"""Test vectors: one timed sequence of stimuli that takes an arbiter through every transition."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from mcrsim._errors import InputError
from mcrsim.arbiter._signals import ArbiterOutputs, State
from mcrsim.verify._transitions import RESET, WAIT_OVER, High, Transition, Transitions


@dataclass(frozen=True)
class Vector:
    start: int  # microseconds, like the end
    end: int
    high: High
    before: ArbiterOutputs
    moves: tuple[ArbiterOutputs, ...]  # none if it must rest; several if one leads to the next

    @property
    def after(self) -> ArbiterOutputs:
        return self.moves[-1].held() if self.moves else self.before


@dataclass(frozen=True)
class Vectors:
    transitions: Transitions
    wait: int  # microseconds, like the step
    step: int
    rows: tuple[Vector, ...]
    covered: frozenset[Transition]


class _Place(NamedTuple):
    held: ArbiterOutputs
    waited: bool = False  # a rule may stay in state 1 after the wait


class _Action(NamedTuple):
    """Raise some inputs, and lower them again."""

    stimuli: tuple[High, ...]
    shows: frozenset[Transition]
    end: _Place


def make_vectors(transitions: Transitions, wait: float, step: float) -> Vectors:
    """Go to the nearest untried transition, again and again. Raises InputError.

    On first coming to each state, also try every set of inputs that it must ignore.
    """
    actions = cache(lambda place: list(_actions(transitions, place)))
    sequence = _Sequence(transitions, round(wait * 1e6), round(step * 1e6))
    sequence.add(RESET)
    sequence.add(frozenset())
    probed = set()
    while True:
        if sequence.place not in probed:
            probed.add(sequence.place)
            for high in _ignored(transitions, sequence.place):
                sequence.add(high)
        if not (action := _towards_the_untried(sequence.place, actions, sequence.covered)):
            break
        for high in action.stimuli:
            sequence.add(high)
    if sequence.place.held.state == State.DIAGNOSING:  # do not leave a board's timer running
        sequence.add(RESET)
    rows, covered = tuple(sequence.rows), frozenset(sequence.covered)
    return Vectors(transitions, sequence.wait, sequence.step, rows, covered)


def _apply(
    transitions: Transitions, place: _Place, high: High
) -> tuple[list[ArbiterOutputs], frozenset[Transition], _Place]:
    held, moves, shows = place.held, [], frozenset[Transition]()
    waited = high >= WAIT_OVER
    for left, after in transitions.settle(held, high):
        shows |= transitions.shown_by(held, left)
        moves.append(after)
        held, waited = after.held(), waited and after.state == State.DIAGNOSING
    return moves, shows, _Place(held, waited)


def _idle(place: _Place) -> High:
    return WAIT_OVER if place.waited else frozenset()


def _ignored(transitions: Transitions, place: _Place) -> list[High]:
    """No other input changes with the reset, which would be a race. The last leaves all idle."""
    ignored = [
        high
        for high in transitions.stimuli(place.held)
        if high & WAIT_OVER == _idle(place) and not transitions.move(place.held, high)
    ]
    in_reset = [high for high in ignored if high >= RESET]
    return [*in_reset, *in_reset[:1], *(high for high in reversed(ignored) if high not in in_reset)]


def _actions(transitions: Transitions, place: _Place) -> Iterator[_Action]:
    for high in transitions.stimuli(place.held):
        lead_in: tuple[High, ...] = ()
        if high >= WAIT_OVER and not place.waited:
            lead_in = (high - WAIT_OVER,)  # in place for the rest of the wait
            if transitions.move(place.held, high - WAIT_OVER):
                continue
        elif high & WAIT_OVER != _idle(place):
            continue
        _, shows, reached = _apply(transitions, place, high)
        _, more, end = _apply(transitions, reached, _idle(reached))
        yield _Action((*lead_in, high, _idle(reached)), shows | more, end)


def _towards_the_untried(
    start: _Place, actions: Callable[[_Place], list[_Action]], covered: set[Transition]
) -> _Action | None:
    """The first action of a shortest way to one that shows something new."""
    places, first = [start], dict[_Place, _Action]()
    for place in places:
        for action in actions(place):
            if not action.shows <= covered:
                return first.get(place, action)
            if action.end != start and action.end not in first:
                first[action.end] = first.get(place, action)
                places.append(action.end)
    return None


class _Sequence:
    """Gives each stimulus its time, so that WAIT_OVER rises when a real timer would raise it."""

    def __init__(self, transitions: Transitions, wait: int, step: int) -> None:
        self.wait, self.step = wait, step
        self.place = _Place(transitions.logic.at_power_up)
        self.rows: list[Vector] = []
        self.covered: set[Transition] = set()
        self._transitions = transitions
        self._wait_ends = wait

    def add(self, high: High) -> None:
        before, start = self.place.held, self.rows[-1].end if self.rows else 0
        if before.state == State.DIAGNOSING and not self.place.waited:
            if start > self._wait_ends - self.wait // 2:
                raise InputError("--step: is too long for the stimuli to fit in half the wait")
            if high >= WAIT_OVER:
                start, last = self._wait_ends, self.rows.pop()
                self.rows.append(Vector(last.start, start, last.high, last.before, last.moves))
        moves, shows, self.place = _apply(self._transitions, self.place, high)
        if any(outputs.state != State.DIAGNOSING for outputs in (before, *moves)):
            self._wait_ends = start + self.wait
        self.covered |= shows
        if self.rows and high == self.rows[-1].high and not (moves or self.rows[-1].moves):
            return
        self.rows.append(Vector(start, start + self.step, high, before, tuple(moves)))
