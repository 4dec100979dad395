"""The reachability graph of a Petri net, and its Markov chain if no transition has a delay."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from mcrsim._errors import InputError
from mcrsim.solvers._labelled_chain import LabelledChain
from mcrsim.solvers._long_run import communicating_classes
from mcrsim.solvers._petri_net import MAX_TOKENS, Markings, SolvableNet
from mcrsim.solvers._reduction import MAX_TRANSITIONS, take_out
from mcrsim.solvers._sparse import Indices, Mask, RateMatrix, Vector, from_edges, point_mass

MAX_MARKINGS = 500_000
MAX_CELLS = 50_000_000  # markings times places

_CELLS_AT_ONCE = 4_000_000
# The longest sequence of firings that is tested for repeating, if it only adds tokens.
_LONGEST_PATH = 64
_SHORT_PATH = 4  # the same, for a sequence that also takes tokens away
_LONG_QUEUE = 64


def chain_of_net(net: SolvableNet) -> LabelledChain:
    """The chain of the net's tangible markings.

    Raises InputError if the net is unbounded or too large, or if immediate transitions can fire for
    ever.
    """
    graph = ReachabilityGraph(net, MAX_MARKINGS)
    markings, vanishing = graph.markings, np.concatenate(graph.vanishing)
    sources, targets, fired, amounts = map(np.concatenate, zip(*graph.edges, strict=True))
    rates = from_edges(sources, targets, amounts, len(vanishing))
    start = point_mass(0, len(vanishing))
    if vanishing.any():
        trapped = _trapped(rates, vanishing)
        if trapped.any():
            names = (net.transitions[each].name for each in np.unique(fired[trapped[sources]]))
            raise endless_loop(list(names), net.describe(markings[:, trapped.argmax()]))
        markings = markings[:, ~vanishing]
        rates, start = _without(vanishing, rates, start)
    return LabelledChain(
        rates,
        start,
        *net.health(markings),
        describe=lambda state: net.describe(markings[:, state]),
        reward_names=net.places,
        rewards=markings.T.astype(np.float64),
    )


def endless_loop(names: list[str], marking: str) -> InputError:
    return InputError(
        f"an endless loop of immediate transitions ({', '.join(names)}) stops time "
        f"at the marking {marking}"
    )


def _trapped(rates: RateMatrix, vanishing: Mask) -> Mask:
    """One closed class of vanishing markings, in which time would stop, if there is any."""
    group, trap = communicating_classes(rates)
    trap[group[~vanishing]] = False
    return np.asarray(trap[group] & (group == trap.argmax()))


def _without(vanishing: Mask, rates: RateMatrix, start: Vector) -> tuple[RateMatrix, Vector]:
    while vanishing.any():
        done = take_out(rates, vanishing)
        if done is None or done.rates.nnz > MAX_TRANSITIONS:
            raise _too_many(MAX_TRANSITIONS, "transitions between markings")
        start = start[~done.gone] + start[done.gone] @ done.onward
        rates, vanishing = done.rates, vanishing[~done.gone]
    return rates, start


def _too_many(limit: int, things: str) -> InputError:
    return InputError(f"the net has more than the limit of {limit:,} {things}")


class ReachabilityGraph:
    """Every marking that can be reached, in roughly breadth-first order.

    Any enabled timer is allowed to fire, whether or not it could really be the first to expire.
    """

    def __init__(self, net: SolvableNet, limit: int) -> None:
        self._net = net
        self._limit = min(limit, MAX_CELLS // len(net.places))
        # Memory that is never written costs nothing.
        self._store = np.empty((self._limit, len(net.places)), np.int32)
        self._store[0] = net.initial[:, 0]
        # For each marking: its predecessor, and the transition that led from there.
        self._origin = np.zeros((self._limit, 2), np.intp)
        self._numbers = {_keys(self._store[:1])[0]: 0}
        self.vanishing: list[Mask] = []
        self.edges: list[tuple[Indices, Indices, Indices, Vector]] = []
        stride = max(1, _CELLS_AT_ONCE // (len(net.places) * len(net.transitions)))
        done = rounds = moves = 0
        while done < len(self._numbers):
            until = min(len(self._numbers), done + stride)
            moves += self._expand(done, until)
            done, rounds = until, rounds + 1
            if rounds >= 8 and (rounds.bit_count() == 1 or rounds % 256 == 0):
                self._look_ahead()
            if moves > MAX_TRANSITIONS:
                raise _too_many(MAX_TRANSITIONS, "transitions between markings")
        self.markings: Markings = np.ascontiguousarray(self._store[:done].T)

    def _expand(self, first: int, last: int) -> int:
        net = self._net
        markings = np.ascontiguousarray(self._store[first:last].T)
        amounts, chosen, vanishing = net.enabled(markings)
        fired, sources = chosen.nonzero()
        following = [
            net.fire(net.transitions[each], markings[:, chosen[each]]).T
            for each in np.flatnonzero(chosen.any(axis=1)).tolist()
        ]
        reached = np.concatenate([self._store[:0], *following])
        targets = self._number(reached, sources + first, fired)
        self.vanishing.append(vanishing)
        self.edges.append((sources + first, targets, fired, amounts[chosen]))
        return len(targets)

    def _number(self, reached: Markings, sources: Indices, fired: Indices) -> Indices:
        """The number of each marking, which is a row of `reached`. New markings are stored."""
        numbers, known = self._numbers, len(self._numbers)
        found = np.array([numbers.setdefault(key, len(numbers)) for key in _keys(reached)], np.intp)
        if len(numbers) > self._limit:
            self._find_repeats(known - 1)
            raise _too_many(self._limit, "markings")
        new = found >= known
        self._store[found[new]] = reached[new]
        self._origin[found[new], 0], self._origin[found[new], 1] = sources[new], fired[new]
        return found

    def _look_ahead(self) -> None:
        """Add all the markings of a long queue at once, instead of one in each round."""
        newest = len(self._numbers) - 1
        ahead = self._find_repeats(newest)
        self._number(ahead, *np.repeat(self._origin[newest, :, None], len(ahead), axis=1))

    def _find_repeats(self, newest: int) -> Markings:
        """The markings that result from repeating the last few firings that led to this one.

        Raises InputError if the firings can repeat without end. A guard or an inhibitor may stop
        them at any count, so every count up to the limit is tried.
        """
        net, marking = self._net, self._store[newest]
        path: list[int] = []
        for earlier, transition in self._ancestors(newest):
            path.insert(0, transition)
            gain = marking - self._store[earlier]
            if len(path) > _SHORT_PATH and gain.min() < 0:
                continue
            count = self._repeats(marking, gain, path)
            if count == self._limit and gain.min() >= 0:
                growing = ", ".join(compress(net.places, gain))
                firing = ", ".join(net.transitions[each].name for each in dict.fromkeys(path))
                raise InputError(
                    f"the net is unbounded, or has over {self._limit:,} markings: "
                    f"firing {firing} again and again fills {growing}"
                )
            if count >= _LONG_QUEUE:
                return np.asarray(marking + np.outer(np.arange(1, count + 1), gain), np.int32)
        return self._store[:0]

    def _ancestors(self, marking: int) -> Iterator[tuple[int, int]]:
        for _ in range(_LONGEST_PATH):
            if marking == 0:
                return
            marking, transition = self._origin[marking].tolist()
            yield marking, transition

    def _repeats(self, base: Markings, gain: Markings, path: list[int]) -> int:
        """A lower bound on how often `path` can fire from `base`, adding `gain` each time."""
        room = np.where(gain < 0, base, MAX_TOKENS - base)[gain != 0] // np.abs(gain[gain != 0])
        most = min(self._limit, int(room.min()))
        done, longest = 0, max(1, _CELLS_AT_ONCE // (len(base) + len(self._net.transitions)))
        while done < most:
            counts = np.arange(done, min(most, done + min(longest, done + 16)), dtype=np.int32)
            markings = before = base[:, None] + gain[:, None] * counts
            try:
                for each in path:
                    markings = markings[:, : _leading(self._net.enabled(markings)[1][each])]
                    markings = self._net.fire(self._net.transitions[each], markings)
            except InputError:
                break  # the error is in a marking that may never be reached
            good = _leading(
                (markings == before[:, : markings.shape[1]] + gain[:, None]).all(axis=0)
            )
            done += good
            if good < len(counts):
                break
        return done


def _leading(flags: Mask) -> int:
    """How many are true before the first that is false."""
    return len(flags) if flags.all() else int(flags.argmin())


def _keys(rows: Markings) -> list[bytes]:
    keys: list[bytes] = np.ascontiguousarray(rows).view(f"V{4 * rows.shape[1]}").ravel().tolist()
    return keys
