"""Test vectors: one timed sequence of stimuli that puts an arbiter through its paces.

A tour takes every transition of the rule with its least inputs. Pairs of episodes then find what a
design remembers and the rule does not, such as a timer that is not cleared. Next, every transition
is taken with every combination of the other inputs, and general resets come late in the wait.
Short pulses come last, so that a design that is too slow for them has been judged on all the rest.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from heapq import heappop, heappush
from itertools import count, product
from typing import NamedTuple

from mcrsim._errors import InputError
from mcrsim.arbiter import ArbiterOutputs, State
from mcrsim.verify.vectors._transitions import (
    GENERAL_RESET,
    ONE_SHOT_INPUTS,
    WAIT_OVER,
    HighInputs,
    RuleTransition,
    TransitionGraph,
    input_subsets,
)

SECOND_NS, MICROSECOND_NS = 10**9, 10**3  # times here are in nanoseconds
T_STATE_NS = 326  # at 3.072 MHz, rounded up
SHORTEST_STEP_NS = 10 * MICROSECOND_NS
# A clock that is a little too slow can catch one short pulse by luck, but not one at each phase.
_PHASES = 8
_LONGEST_PULSE = 10_000 * MICROSECOND_NS  # that the trace checker accepts by default
_IDLE: HighInputs = frozenset()
_MISMATCH: HighInputs = frozenset({"mismatch"})
# A design may act on the level of these, and so answer them again for as long as they stay high.
_HEARD_AS_LEVELS: HighInputs = ONE_SHOT_INPUTS - {"bus_silent"}
_RESDIAGS: HighInputs = frozenset({"resdiag1", "resdiag2"})
_EPISODES = tuple(input_subsets(_RESDIAGS))[
    ::-1
]  # by the Supervisors that pass; a transient is first


@dataclass(frozen=True)
class Vector:
    start: int
    end: int
    high: HighInputs
    before: ArbiterOutputs
    moves: tuple[ArbiterOutputs, ...]  # none if it must rest; several if one leads to the next
    # Each is a series of further moves that is also right, for inputs that outlast the wait.
    sequels: tuple[tuple[ArbiterOutputs, ...], ...] = ()

    @property
    def after(self) -> ArbiterOutputs:
        return self.moves[-1].held() if self.moves else self.before


@dataclass(frozen=True)
class Vectors:
    transitions: TransitionGraph
    wait: int
    step: int
    rows: tuple[Vector, ...]
    covered: frozenset[RuleTransition]

    @property
    def shortest(self) -> int:
        return min(row.end - row.start for row in self.rows)


class _Place(NamedTuple):
    held: ArbiterOutputs
    waited: bool = False  # a rule may stay in state 1 after the wait


class _Action(NamedTuple):
    """Raise some inputs, and lower them again."""

    stimuli: tuple[HighInputs, ...]
    shows: frozenset[RuleTransition]
    end: _Place


class _Combination(NamedTuple):
    """A set of inputs that moves the arbiter, with the stimuli that come before and after it."""

    lead_in: HighInputs
    high: HighInputs
    lead_out: tuple[HighInputs, ...]
    ends_the_wait: bool
    end: _Place


_Combinations = Callable[[_Place], list[_Combination]]


def make_vectors(
    transitions: TransitionGraph, wait: float, step: float, wait_tolerance: float | None = None
) -> Vectors:
    """The times are in seconds, and are rounded to microseconds. Raises InputError.

    The vectors allow for a timer that is fast by `wait_tolerance`, by default 1 % of the wait.
    """
    times = wait, step, wait / 100 if wait_tolerance is None else wait_tolerance
    sequence = _Sequence(transitions, *(round(time * 1e6) * MICROSECOND_NS for time in times))
    combinations = cache(lambda place: list(_combinations(transitions, place)))
    _tour(sequence, transitions)
    _pairs_of_episodes(sequence, combinations)
    _every_combination(sequence, combinations)
    _late_resets(sequence, combinations)
    _short_pulses(sequence, transitions)
    rows, covered = tuple(sequence.rows), frozenset(sequence.covered)
    return Vectors(transitions, sequence.wait, sequence.step, rows, covered)


def _tour(sequence: "_Sequence", transitions: TransitionGraph) -> None:
    """Go to the nearest untried transition, again and again.

    On first coming to each state, also try every set of inputs that it must ignore.
    """
    actions = cache(lambda place: list(_actions(transitions, place)))
    sequence.reset()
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


def _pairs_of_episodes(sequence: "_Sequence", combinations: _Combinations) -> None:
    """Every ordered pair, with and without a general reset between, and the first from reset.

    Where the first leaves the comparator off, the arbiter has to ignore all of the second.
    """
    for first, second in product(_EPISODES, repeat=2):
        _reset_in_a_new_way(sequence, combinations)
        _episode(sequence, first)
        _episode(sequence, second)
    for passing in _each_after_each():
        _reset_in_a_new_way(sequence, combinations)
        _episode(sequence, passing)


def _each_after_each() -> Iterator[HighInputs]:
    """A de Bruijn sequence, which has every ordered pair of episodes once."""
    for index, first in enumerate(_EPISODES):
        yield first
        for second in _EPISODES[index + 1 :]:
            yield from (first, second)
    yield _EPISODES[0]


def _episode(sequence: "_Sequence", passing: HighInputs) -> None:
    """From a mismatch to its settlement, with all that might mislead a design on the way.

    The RESDIAGs are the wrong way round for as long as is safe, and MISMATCH rises again just
    before they change. They stay a little after the wait, for a timer that is slow.
    """
    sequence.add(_MISMATCH | sequence.idle)
    ends = sequence.rows[-1].start + sequence.wait
    sequence.add(_RESDIAGS - passing | sequence.idle)
    late = (sequence.wait_ends or ends) - sequence.margin
    sequence.add(_RESDIAGS - passing | _MISMATCH | sequence.idle, at=late - sequence.step)
    high = _settle_in_a_new_way(sequence, passing)
    sequence.add(high | sequence.idle, at=sequence.now)
    if sequence.wait_ends:
        sequence.add(high | WAIT_OVER, at=sequence.wait_ends)
    sequence.add(high | sequence.idle, at=ends)
    sequence.add(sequence.idle, at=sequence.now + sequence.wait // 50)


def _settle_in_a_new_way(sequence: "_Sequence", passing: HighInputs) -> HighInputs:
    """An untried combination costs no extra wait here, but the next state has to ignore it."""
    transitions, place = sequence.transitions, sequence.place
    if not sequence.wait_ends:
        return passing
    for others in input_subsets(ONE_SHOT_INPUTS.intersection(transitions.logic.inputs)):
        high = passing | others
        if sequence.has_tried(high | WAIT_OVER) or transitions.move(place.held, high):
            continue
        _, _, end = _apply(transitions, place, high | WAIT_OVER)
        if not any(transitions.move(end.held, passing | some) for some in input_subsets(others)):
            return high
    return passing


def _reset_in_a_new_way(sequence: "_Sequence", combinations: _Combinations) -> None:
    """Most states take a wait to reach, so no general reset is spent on a combination twice."""
    for each in combinations(sequence.place):
        if each.high >= GENERAL_RESET and not sequence.has_tried(each.high):
            sequence.play(each, at=sequence.now)
            return
    sequence.reset()


def _every_combination(sequence: "_Sequence", combinations: _Combinations) -> None:
    """Go to the untried combination that is the fewest waits away, again and again."""
    untried = cache(lambda place: combinations(place)[::-1])

    @cache
    def exits(place: _Place) -> list[_Combination]:
        slowest_first = sorted(combinations(place), key=lambda each: each.ends_the_wait)[::-1]
        return list({each.end: each for each in slowest_first}.values())

    def next_at(place: _Place) -> _Combination | None:
        left = untried(place)
        while left and (place.held, left[-1].high) in sequence.tried:
            left.pop()
        return left[-1] if left else None

    while way := _quickest_way(sequence.place, exits, next_at):
        for each in way:
            sequence.play(each)


def _quickest_way(
    start: _Place, exits: _Combinations, goal_at: Callable[[_Place], _Combination | None]
) -> tuple[_Combination, ...]:
    """Dijkstra's search, by the number of waits. The way ends with the goal, or is empty."""
    order, seen = count(), set()
    queue: list[tuple[int, int, _Place, tuple[_Combination, ...]]] = [(0, next(order), start, ())]
    while queue:
        waits, _, place, way = heappop(queue)
        if place in seen:
            continue
        seen.add(place)
        if goal := goal_at(place):
            return (*way, goal)
        for each in exits(place):
            heappush(queue, (waits + each.ends_the_wait, next(order), each.end, (*way, each)))
    return ()


def _late_resets(sequence: "_Sequence", combinations: _Combinations) -> None:
    """Each costs a whole wait, so they are made only in the first wait after a general reset."""
    for others in input_subsets(
        frozenset(sequence.transitions.logic.inputs) - GENERAL_RESET - WAIT_OVER
    ):
        sequence.reset()
        sequence.add(_MISMATCH | sequence.idle, at=sequence.now)
        sequence.add(sequence.idle, at=sequence.now)
        for each in combinations(sequence.place):
            if sequence.wait_ends and each.high == others | GENERAL_RESET:
                sequence.play(each, at=sequence.wait_ends - sequence.margin - sequence.step)


def _combinations(transitions: TransitionGraph, place: _Place) -> Iterator[_Combination]:
    """Those with a general reset come last, as the others may lead on to more that is untried.

    No reset comes just as the wait ends. It would race the design's own timer, and could cut a
    right ARBRESET short.
    """
    held, idle = place.held, _idle(place)
    for high in sorted(transitions.stimuli(held), key=lambda high: high >= GENERAL_RESET):
        if not (high >= idle and transitions.move(held, high)):
            continue
        ends_the_wait = high - idle >= WAIT_OVER
        if ends_the_wait and (high >= GENERAL_RESET or transitions.move(held, high - WAIT_OVER)):
            continue
        # As many inputs as possible are in place beforehand, so that they do not race the cause.
        early = [some | idle for some in input_subsets(high - GENERAL_RESET - WAIT_OVER)]
        lead_in = max(
            (some for some in early if not transitions.move(held, some)),
            key=lambda some: (len(some), len(some - ONE_SHOT_INPUTS)),
            default=idle,
        )
        _, _, end = _apply(transitions, place, high)
        # The other inputs fall before a reset does. A reset also brings together designs that
        # have rightly gone different ways.
        with_reset = high - idle > GENERAL_RESET or (
            ends_the_wait and _sequels(transitions, end, high)
        )
        lead_out = []
        for reset in (GENERAL_RESET, _IDLE) if with_reset else (_IDLE,):
            lead_out.append(reset | _idle(end))
            _, _, end = _apply(transitions, end, lead_out[-1])
        yield _Combination(lead_in, high, tuple(lead_out), ends_the_wait, end)


def _sequels(
    transitions: TransitionGraph, reached: _Place, high: HighInputs
) -> tuple[tuple[ArbiterOutputs, ...], ...]:
    """What a design may go on to do if these inputs, which ended the wait, stay high."""
    steady = high - ONE_SHOT_INPUTS - WAIT_OVER | _idle(reached)
    heard = (steady | some for some in input_subsets(high & _HEARD_AS_LEVELS) if some)
    return tuple(tuple(moves) for each in heard if (moves := _apply(transitions, reached, each)[0]))


def _short_pulses(sequence: "_Sequence", transitions: TransitionGraph) -> None:
    """A general reset follows each, so a design that misses one is in step for the next."""
    shapes = [
        (0, SHORTEST_STEP_NS),
        *((phase * T_STATE_NS, T_STATE_NS) for phase in range(_PHASES)),
    ]
    sequence.reset()
    inputs = [frozenset({name}) for name in transitions.logic.inputs if name in ONE_SHOT_INPUTS]
    for high, (delay, length) in product(inputs, shapes):
        # A state that lasts one clock needs a row of its own, for which a T-state has no room.
        if len(transitions.settle(sequence.place.held, high)) == 1:
            sequence.pulse(high, delay, length)
            sequence.reset()


def _apply(
    transitions: TransitionGraph, place: _Place, high: HighInputs
) -> tuple[list[ArbiterOutputs], frozenset[RuleTransition], _Place]:
    held, moves, shows = place.held, [], frozenset[RuleTransition]()
    waited = high >= WAIT_OVER
    for left, after in transitions.settle(held, high):
        shows |= transitions.shown_by(held, left)
        moves.append(after)
        held, waited = after.held(), waited and after.state == State.DIAGNOSING
    return moves, shows, _Place(held, waited)


def _idle(place: _Place) -> HighInputs:
    return WAIT_OVER if place.waited else _IDLE


def _ignored(transitions: TransitionGraph, place: _Place) -> list[HighInputs]:
    """No other input changes with the reset, which would be a race. The last leaves all idle."""
    ignored = [
        high
        for high in transitions.stimuli(place.held)
        if high & WAIT_OVER == _idle(place) and not transitions.move(place.held, high)
    ]
    in_reset = [high for high in ignored if high >= GENERAL_RESET]
    return [*in_reset, *in_reset[:1], *(high for high in reversed(ignored) if high not in in_reset)]


def _actions(transitions: TransitionGraph, place: _Place) -> Iterator[_Action]:
    for high in transitions.stimuli(place.held):
        lead_in: tuple[HighInputs, ...] = ()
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
    start: _Place, actions: Callable[[_Place], list[_Action]], covered: set[RuleTransition]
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

    def __init__(self, transitions: TransitionGraph, wait: int, step: int, slack: int) -> None:
        self.transitions, self.wait, self.step = transitions, wait, step
        # An input that changes this long before the wait ends has lasted a step for a fast timer.
        self.margin = slack + step
        self.place = _Place(transitions.logic.at_power_up)
        self.rows: list[Vector] = []
        self.covered: set[RuleTransition] = set()
        self.tried: set[tuple[ArbiterOutputs, HighInputs]] = set()
        self._wait_ends = wait

    @property
    def now(self) -> int:
        return self.rows[-1].end if self.rows else 0

    @property
    def idle(self) -> HighInputs:
        return _idle(self.place)

    @property
    def wait_ends(self) -> int | None:
        """None unless the timer is running."""
        running = self.place.held.state == State.DIAGNOSING and not self.place.waited
        return self._wait_ends if running else None

    def has_tried(self, high: HighInputs) -> bool:
        return (self.place.held, high) in self.tried

    def play(self, combination: _Combination, at: int | None = None) -> None:
        """Its lead-in starts at once, or at `at`."""
        self.add(combination.lead_in, at)
        if combination.ends_the_wait:
            # The inputs stay for a timer that is slow. That takes a single row, because a
            # testbench that clocks each row once would take a second for a new MISMATCH.
            length = max(self.step, min(self.wait // 50, _LONGEST_PULSE))
            self._append(combination.high, self._wait_ends, self._wait_ends + length)
        else:
            self.add(combination.high, at=at and at + self.step)
        for high in combination.lead_out:
            self.add(high, at=self.now)

    def reset(self) -> None:
        self.add(GENERAL_RESET | self.idle, at=self.now)
        self.add(self.idle, at=self.now)

    def add(self, high: HighInputs, at: int | None = None) -> None:
        """Apply a stimulus for one step: at once, or when the last has been held until `at`."""
        if self.wait_ends and at is None:
            if self.now > self.wait_ends - self.wait // 2:
                raise InputError("--step: is too long for the stimuli to fit in half the wait")
            if high >= WAIT_OVER:
                at = self.wait_ends
        start = max(self.now, (at or 0) // MICROSECOND_NS * MICROSECOND_NS)
        self._append(high, start, start + self.step)

    def pulse(self, high: HighInputs, delay: int, length: int) -> None:
        """The rest after it ends on a whole step, as all other stimuli do."""
        start, end = self.now + delay, self.now + 2 * self.step
        self._append(high | self.idle, start, start + length)
        self._append(self.idle, start + length, end)

    def _hold_until(self, time: int) -> None:
        last = self.rows[-1]
        if last.moves and last.moves[-1] != last.after and time - last.end >= self.step:
            self.rows.append(Vector(last.end, time, last.high, last.after, ()))  # ends its pulse
        else:
            self.rows[-1] = replace(last, end=time)

    def _append(self, high: HighInputs, start: int, end: int) -> None:
        before = self.place.held
        if self.rows:
            self._hold_until(start)
        moves, shows, self.place = _apply(self.transitions, self.place, high)
        if any(outputs.state != State.DIAGNOSING for outputs in (before, *moves)):
            self._wait_ends = start + self.wait
        self.covered |= shows
        self.tried.add((before, high))
        if self.rows and high == self.rows[-1].high and not (moves or self.rows[-1].moves):
            return
        sequels = _sequels(self.transitions, self.place, high) if high >= WAIT_OVER else ()
        self.rows.append(Vector(start, end, high, before, tuple(moves), sequels))
