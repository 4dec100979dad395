"""Generates an arbiter's test vectors: one timed sequence of stimuli and expected responses.

The sequence has five parts. First, a transition tour takes every transition of the rule with a
minimal set of inputs. Second come pairs of episodes, where an episode runs from a mismatch to the
end of the wait. They find state that a design keeps and the rule does not, such as a timer that is
not cleared. Third, every transition is taken with every combination of the other inputs. Fourth,
general resets come late in the wait. Short pulses come last, so that a design that is too slow for
them has already been judged on everything else.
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
# A design whose clock is a little too slow may catch one short pulse by luck, but will not catch
# one at each of this many phases.
_PHASES = 8
_LONGEST_PULSE = 10_000 * MICROSECOND_NS  # the most that the trace checker accepts by default
_IDLE: HighInputs = frozenset()
_MISMATCH: HighInputs = frozenset({"mismatch"})
# A design may act on the level of these inputs rather than on their rise, and so respond again for
# as long as they stay high.
_LEVEL_SENSITIVE: HighInputs = ONE_SHOT_INPUTS - {"bus_silent"}
_RESDIAGS: HighInputs = frozenset({"resdiag1", "resdiag2"})
_EPISODES = tuple(input_subsets(_RESDIAGS))[
    ::-1
    # An episode is named by the RESDIAGs of the Supervisors that pass. In the first, both do.
]


@dataclass(frozen=True)
class Vector:
    start: int
    end: int
    high: HighInputs
    before: ArbiterOutputs
    # The outputs after each move: none if nothing may change, several if one move causes the next
    moves: tuple[ArbiterOutputs, ...]
    # Series of further moves that are also correct, if inputs are still high when the wait ends
    optional_moves: tuple[tuple[ArbiterOutputs, ...], ...] = ()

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


class _Position(NamedTuple):
    """Where the sequence has brought the arbiter: its outputs, and whether its wait is over."""

    held: ArbiterOutputs
    waited: bool = False  # a rule may stay in state 1 after the wait


class _Action(NamedTuple):
    """One step of the tour, which raises some inputs and lowers them again."""

    stimuli: tuple[HighInputs, ...]
    covers: frozenset[RuleTransition]
    end: _Position


class _Combination(NamedTuple):
    """A set of inputs that moves the arbiter, with the stimuli that come before and after it."""

    lead_in: HighInputs
    high: HighInputs
    lead_out: tuple[HighInputs, ...]
    ends_the_wait: bool
    end: _Position


_Combinations = Callable[[_Position], list[_Combination]]


def make_vectors(
    transitions: TransitionGraph, wait: float, step: float, wait_tolerance: float | None = None
) -> Vectors:
    """The times are in seconds, and are rounded to microseconds. Raises InputError.

    The vectors allow for a timer that is fast by `wait_tolerance`, by default 1 % of the wait.
    """
    times = wait, step, wait / 100 if wait_tolerance is None else wait_tolerance
    sequence = _Sequence(transitions, *(round(time * 1e6) * MICROSECOND_NS for time in times))
    combinations = cache(lambda position: list(_combinations(transitions, position)))
    _tour(sequence, transitions)
    _pairs_of_episodes(sequence, combinations)
    _every_combination(sequence, combinations)
    _late_resets(sequence, combinations)
    _short_pulses(sequence, transitions)
    rows, covered = tuple(sequence.rows), frozenset(sequence.covered)
    return Vectors(transitions, sequence.wait, sequence.step, rows, covered)


def _tour(sequence: "_Sequence", transitions: TransitionGraph) -> None:
    """Keep going to the nearest transition that is not covered yet.

    On the first visit to each state, also apply every set of inputs that the state must ignore.
    """
    actions = cache(lambda position: list(_actions(transitions, position)))
    sequence.reset()
    probed = set()
    while True:
        if sequence.position not in probed:
            probed.add(sequence.position)
            for high in _ignored(transitions, sequence.position):
                sequence.add(high)
        if not (action := _next_action(sequence.position, actions, sequence.covered)):
            break
        for high in action.stimuli:
            sequence.add(high)


def _pairs_of_episodes(sequence: "_Sequence", combinations: _Combinations) -> None:
    """Play every ordered pair of episodes, with and without a general reset between the two.

    Each pair starts from a general reset. If the first episode leaves the comparator off, the
    arbiter has to ignore all of the second.
    """
    for first, second in product(_EPISODES, repeat=2):
        _reset_with_untried_inputs(sequence, combinations)
        _episode(sequence, first)
        _episode(sequence, second)
    for passing in _episodes_in_every_order():
        _reset_with_untried_inputs(sequence, combinations)
        _episode(sequence, passing)


def _episodes_in_every_order() -> Iterator[HighInputs]:
    """A de Bruijn sequence, which has every ordered pair of episodes once."""
    for index, first in enumerate(_EPISODES):
        yield first
        for second in _EPISODES[index + 1 :]:
            yield from (first, second)
    yield _EPISODES[0]


def _episode(sequence: "_Sequence", passing: HighInputs) -> None:
    """Play from a mismatch to the end of the wait, with stimuli that would mislead a flawed design.

    The RESDIAGs are the opposite of `passing` for as long as is safe, and MISMATCH rises again just
    before they change. They are held for a little after the wait, to allow for a slow timer.
    """
    sequence.add(_MISMATCH | sequence.idle)
    ends = sequence.rows[-1].start + sequence.wait
    sequence.add(_RESDIAGS - passing | sequence.idle)
    late = (sequence.wait_ends or ends) - sequence.margin
    sequence.add(_RESDIAGS - passing | _MISMATCH | sequence.idle, at=late - sequence.step)
    high = _untried_inputs_to_end_the_wait(sequence, passing)
    sequence.add(high | sequence.idle, at=sequence.now)
    if sequence.wait_ends:
        sequence.add(high | WAIT_OVER, at=sequence.wait_ends)
    sequence.add(high | sequence.idle, at=ends)
    sequence.add(sequence.idle, at=sequence.now + sequence.wait // 50)


def _untried_inputs_to_end_the_wait(sequence: "_Sequence", passing: HighInputs) -> HighInputs:
    """`passing`, plus other inputs that have not been tried with it yet, if there are any.

    Trying them here costs no extra wait. Only inputs that the next state ignores can be used.
    """
    transitions, position = sequence.transitions, sequence.position
    if not sequence.wait_ends:
        return passing
    for others in input_subsets(ONE_SHOT_INPUTS.intersection(transitions.logic.inputs)):
        high = passing | others
        if sequence.has_tried(high | WAIT_OVER) or transitions.move(position.held, high):
            continue
        _, _, end = _apply(transitions, position, high | WAIT_OVER)
        if not any(transitions.move(end.held, passing | some) for some in input_subsets(others)):
            return high
    return passing


def _reset_with_untried_inputs(sequence: "_Sequence", combinations: _Combinations) -> None:
    """Give a general reset, along with a combination of other inputs that is untried here.

    Most states take a whole wait to reach, so no reset is wasted on repeating a combination.
    """
    for each in combinations(sequence.position):
        if each.high >= GENERAL_RESET and not sequence.has_tried(each.high):
            sequence.play(each, at=sequence.now)
            return
    sequence.reset()


def _every_combination(sequence: "_Sequence", combinations: _Combinations) -> None:
    """Keep going to the untried combination that is the fewest waits away."""
    untried = cache(lambda position: combinations(position)[::-1])

    @cache
    def exits(position: _Position) -> list[_Combination]:
        slowest_first = sorted(combinations(position), key=lambda each: each.ends_the_wait)[::-1]
        return list({each.end: each for each in slowest_first}.values())

    def next_at(position: _Position) -> _Combination | None:
        left = untried(position)
        while left and (position.held, left[-1].high) in sequence.tried:
            left.pop()
        return left[-1] if left else None

    while path := _quickest_path(sequence.position, exits, next_at):
        for each in path:
            sequence.play(each)


def _quickest_path(
    start: _Position, exits: _Combinations, goal_at: Callable[[_Position], _Combination | None]
) -> tuple[_Combination, ...]:
    """Dijkstra's search, by the number of waits. The path ends with a goal, or else is empty."""
    order, seen = count(), set()
    queue: list[tuple[int, int, _Position, tuple[_Combination, ...]]] = [
        (0, next(order), start, ())
    ]
    while queue:
        waits, _, position, path = heappop(queue)
        if position in seen:
            continue
        seen.add(position)
        if goal := goal_at(position):
            return (*path, goal)
        for each in exits(position):
            heappush(queue, (waits + each.ends_the_wait, next(order), each.end, (*path, each)))
    return ()


def _late_resets(sequence: "_Sequence", combinations: _Combinations) -> None:
    """Give general resets late in the wait, with every combination of the other inputs.

    Each costs a whole wait, so they are tried only in the first wait after a general reset.
    """
    for others in input_subsets(
        frozenset(sequence.transitions.logic.inputs) - GENERAL_RESET - WAIT_OVER
    ):
        sequence.reset()
        sequence.add(_MISMATCH | sequence.idle, at=sequence.now)
        sequence.add(sequence.idle, at=sequence.now)
        for each in combinations(sequence.position):
            if sequence.wait_ends and each.high == others | GENERAL_RESET:
                sequence.play(each, at=sequence.wait_ends - sequence.margin - sequence.step)


def _combinations(transitions: TransitionGraph, position: _Position) -> Iterator[_Combination]:
    """Every combination of inputs that moves the arbiter from this position.

    Those with a general reset come last, since the others may lead to more that is untried. None
    has a reset just as the wait ends: it would race with the design's own timer, and could cut
    short a correct ARBRESET.
    """
    held, idle = position.held, _idle(position)
    for high in sorted(transitions.stimuli(held), key=lambda high: high >= GENERAL_RESET):
        if not (high >= idle and transitions.move(held, high)):
            continue
        ends_the_wait = high - idle >= WAIT_OVER
        if ends_the_wait and (high >= GENERAL_RESET or transitions.move(held, high - WAIT_OVER)):
            continue
        # As many inputs as possible are set beforehand, so that they do not race with the cause.
        early = [some | idle for some in input_subsets(high - GENERAL_RESET - WAIT_OVER)]
        lead_in = max(
            (some for some in early if not transitions.move(held, some)),
            key=lambda some: (len(some), len(some - ONE_SHOT_INPUTS)),
            default=idle,
        )
        _, _, end = _apply(transitions, position, high)
        # The other inputs fall before a general reset does. A reset is also added where correct
        # designs may have made different moves, to bring them back to one state.
        with_reset = high - idle > GENERAL_RESET or (
            ends_the_wait and _optional_moves(transitions, end, high)
        )
        lead_out = []
        for reset in (GENERAL_RESET, _IDLE) if with_reset else (_IDLE,):
            lead_out.append(reset | _idle(end))
            _, _, end = _apply(transitions, end, lead_out[-1])
        yield _Combination(lead_in, high, tuple(lead_out), ends_the_wait, end)


def _optional_moves(
    transitions: TransitionGraph, reached: _Position, high: HighInputs
) -> tuple[tuple[ArbiterOutputs, ...], ...]:
    """The further moves that a design may make if the inputs that ended the wait stay high."""
    steady = high - ONE_SHOT_INPUTS - WAIT_OVER | _idle(reached)
    variants = (steady | some for some in input_subsets(high & _LEVEL_SENSITIVE) if some)
    return tuple(
        tuple(moves) for each in variants if (moves := _apply(transitions, reached, each)[0])
    )


def _short_pulses(sequence: "_Sequence", transitions: TransitionGraph) -> None:
    """Pulse each one-shot input briefly, at several phases.

    A general reset follows each pulse, so that a design that misses one is in step for the next.
    """
    shapes = [
        (0, SHORTEST_STEP_NS),
        *((phase * T_STATE_NS, T_STATE_NS) for phase in range(_PHASES)),
    ]
    sequence.reset()
    inputs = [frozenset({name}) for name in transitions.logic.inputs if name in ONE_SHOT_INPUTS]
    for high, (delay, length) in product(inputs, shapes):
        # A state that lasts one clock needs a row of its own, which does not fit in a T-state.
        if len(transitions.moves_until_stable(sequence.position.held, high)) == 1:
            sequence.pulse(high, delay, length)
            sequence.reset()


def _apply(
    transitions: TransitionGraph, position: _Position, high: HighInputs
) -> tuple[list[ArbiterOutputs], frozenset[RuleTransition], _Position]:
    held, moves, covers = position.held, [], frozenset[RuleTransition]()
    waited = high >= WAIT_OVER
    for left, after in transitions.moves_until_stable(held, high):
        covers |= transitions.exercised_by(held, left)
        moves.append(after)
        held, waited = after.held(), waited and after.state == State.DIAGNOSING
    return moves, covers, _Position(held, waited)


def _idle(position: _Position) -> HighInputs:
    return WAIT_OVER if position.waited else _IDLE


def _ignored(transitions: TransitionGraph, position: _Position) -> list[HighInputs]:
    """The sets of inputs that must change nothing here, in the order in which to apply them.

    No other input changes at the same time as the general reset, since that would be a race. The
    last set leaves every input idle.
    """
    ignored = [
        high
        for high in transitions.stimuli(position.held)
        if high & WAIT_OVER == _idle(position) and not transitions.move(position.held, high)
    ]
    in_reset = [high for high in ignored if high >= GENERAL_RESET]
    return [*in_reset, *in_reset[:1], *(high for high in reversed(ignored) if high not in in_reset)]


def _actions(transitions: TransitionGraph, position: _Position) -> Iterator[_Action]:
    for high in transitions.stimuli(position.held):
        lead_in: tuple[HighInputs, ...] = ()
        if high >= WAIT_OVER and not position.waited:
            lead_in = (high - WAIT_OVER,)  # in place for the rest of the wait
            if transitions.move(position.held, high - WAIT_OVER):
                continue
        elif high & WAIT_OVER != _idle(position):
            continue
        _, covers, reached = _apply(transitions, position, high)
        _, more, end = _apply(transitions, reached, _idle(reached))
        yield _Action((*lead_in, high, _idle(reached)), covers | more, end)


def _next_action(
    start: _Position, actions: Callable[[_Position], list[_Action]], covered: set[RuleTransition]
) -> _Action | None:
    """The first action on a shortest path to a transition that is not covered yet."""
    positions, first = [start], dict[_Position, _Action]()
    for position in positions:
        for action in actions(position):
            if not action.covers <= covered:
                return first.get(position, action)
            if action.end != start and action.end not in first:
                first[action.end] = first.get(position, action)
                positions.append(action.end)
    return None


class _Sequence:
    """The vectors so far. It times them so that WAIT_OVER rises when a real timer would expire."""

    def __init__(self, transitions: TransitionGraph, wait: int, step: int, tolerance: int) -> None:
        self.transitions, self.wait, self.step = transitions, wait, step
        # An input that changes this long before the wait ends lasts a step even if the timer is
        # fast.
        self.margin = tolerance + step
        self.position = _Position(transitions.logic.at_power_up)
        self.rows: list[Vector] = []
        self.covered: set[RuleTransition] = set()
        self.tried: set[tuple[ArbiterOutputs, HighInputs]] = set()
        self._wait_ends = wait

    @property
    def now(self) -> int:
        return self.rows[-1].end if self.rows else 0

    @property
    def idle(self) -> HighInputs:
        return _idle(self.position)

    @property
    def wait_ends(self) -> int | None:
        """When the timer will expire, or None if it is not running."""
        running = self.position.held.state == State.DIAGNOSING and not self.position.waited
        return self._wait_ends if running else None

    def has_tried(self, high: HighInputs) -> bool:
        return (self.position.held, high) in self.tried

    def play(self, combination: _Combination, at: int | None = None) -> None:
        """Apply a combination. Its lead-in starts at `at`, or else at once."""
        self.add(combination.lead_in, at)
        if combination.ends_the_wait:
            # Hold the inputs longer, for a slow timer. This must be a single row, because a
            # testbench that clocks each row once would take a second row for a new MISMATCH.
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
        """Apply a stimulus for one step. With `at`, the previous one is held until that time."""
        if self.wait_ends and at is None:
            if self.now > self.wait_ends - self.wait // 2:
                raise InputError("--step: is too long for the stimuli to fit in half the wait")
            if high >= WAIT_OVER:
                at = self.wait_ends
        start = max(self.now, (at or 0) // MICROSECOND_NS * MICROSECOND_NS)
        self._append(high, start, start + self.step)

    def pulse(self, high: HighInputs, delay: int, length: int) -> None:
        """Apply a short pulse, then idle inputs up to a whole step, where other stimuli end too."""
        start, end = self.now + delay, self.now + 2 * self.step
        self._append(high | self.idle, start, start + length)
        self._append(self.idle, start + length, end)

    def _hold_until(self, time: int) -> None:
        last = self.rows[-1]
        if last.moves and last.moves[-1] != last.after and time - last.end >= self.step:
            # A row of its own, in which the output pulse has ended
            self.rows.append(Vector(last.end, time, last.high, last.after, ()))
        else:
            self.rows[-1] = replace(last, end=time)

    def _append(self, high: HighInputs, start: int, end: int) -> None:
        before = self.position.held
        if self.rows:
            self._hold_until(start)
        moves, covers, self.position = _apply(self.transitions, self.position, high)
        if any(outputs.state != State.DIAGNOSING for outputs in (before, *moves)):
            self._wait_ends = start + self.wait
        self.covered |= covers
        self.tried.add((before, high))
        if self.rows and high == self.rows[-1].high and not (moves or self.rows[-1].moves):
            return
        optional_moves = (
            _optional_moves(self.transitions, self.position, high) if high >= WAIT_OVER else ()
        )
        self.rows.append(Vector(start, end, high, before, tuple(moves), optional_moves))
