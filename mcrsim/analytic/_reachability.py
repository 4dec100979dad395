"""The Markov chain of a Petri net without deterministic transitions."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from mcrsim._errors import InputError
from mcrsim.analytic._chain import LabelledChain
from mcrsim.analytic._net import MAX_TOKENS, Markings, PetriNet
from mcrsim.analytic._reduction import MAX_TRANSITIONS, take_out
from mcrsim.analytic._sparse import Indices, Mask, Rates, Vector, certainly, edges, from_edges

MAX_MARKINGS = 500_000
MAX_CELLS = 50_000_000  # markings times places

_CELLS_AT_ONCE = 4_000_000
_LONGEST_PUMP = 64  # firings


def chain_of(net: PetriNet) -> LabelledChain:
    """Raises InputError if the net is unbounded or too large, or if time can stop in it."""
    graph = _Graph(net)
    markings, vanishing = graph.markings, np.concatenate(graph.vanishing)
    sources, targets, fired, amounts = map(np.concatenate, zip(*graph.edges, strict=True))
    rates = from_edges(sources, targets, amounts, len(vanishing))
    start = certainly(0, len(vanishing))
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
        gauges=net.places,
        readings=markings.T.astype(np.float64),
    )


def endless_loop(names: list[str], marking: str) -> InputError:
    return InputError(
        f"an endless loop of immediate transitions ({', '.join(names)}) stops time "
        f"at the marking {marking}"
    )


def _trapped(rates: Rates, vanishing: Mask) -> Mask:
    """One group of vanishing markings that lead only to each other, if there is any."""
    count, group = connected_components(rates, connection="strong")
    sources, targets, _ = edges(rates)
    trap = np.ones(count, bool)
    trap[group[sources[group[sources] != group[targets]]]] = False
    trap[group[~vanishing]] = False
    return np.asarray(trap[group] & (group == trap.argmax()))


def _without(vanishing: Mask, rates: Rates, start: Vector) -> tuple[Rates, Vector]:
    while vanishing.any():
        done = take_out(rates, vanishing)
        if done is None or done.rates.nnz > MAX_TRANSITIONS:
            raise _too_many(MAX_TRANSITIONS, "transitions between markings")
        start = start[~done.gone] + start[done.gone] @ done.onward
        rates, vanishing = done.rates, vanishing[~done.gone]
    return rates, start


def _too_many(limit: int, things: str) -> InputError:
    return InputError(f"the net has more than the limit of {limit:,} {things}")


class _Graph:
    """Every marking that can be reached, nearest first."""

    def __init__(self, net: PetriNet) -> None:
        self._net = net
        self._limit = min(MAX_MARKINGS, MAX_CELLS // len(net.places))
        self._store = np.empty((self._limit, len(net.places)), np.int32)  # untouched pages are free
        self._store[0] = net.initial[:, 0]
        self._origin = np.zeros((self._limit, 2), np.intp)  # the marking before, and the transition
        self._numbers = {_keys(self._store[:1])[0]: 0}
        self.vanishing: list[Mask] = []
        self.edges: list[tuple[Indices, Indices, Indices, Vector]] = []
        stride = max(1, _CELLS_AT_ONCE // (len(net.places) * len(net.transitions)))
        done = rounds = moves = 0
        while done < len(self._numbers):
            until = min(len(self._numbers), done + stride)
            moves += self._expand(done, until)
            done, rounds = until, rounds + 1
            if rounds >= 8 and rounds.bit_count() == 1:
                self._refuse_if_unbounded()
            if moves > MAX_TRANSITIONS:
                raise _too_many(MAX_TRANSITIONS, "transitions between markings")
        self.markings: Markings = np.ascontiguousarray(self._store[:done].T)

    def _expand(self, first: int, last: int) -> int:
        net, numbers, known = self._net, self._numbers, len(self._numbers)
        markings = np.ascontiguousarray(self._store[first:last].T)
        amounts, chosen, vanishing = net.enabled(markings)
        fired, sources = chosen.nonzero()
        following = [
            net.fire(net.transitions[each], markings[:, chosen[each]]).T
            for each in np.flatnonzero(chosen.any(axis=1))
        ]
        reached = np.concatenate([self._store[:0], *following])
        found = [numbers.setdefault(key, len(numbers)) for key in _keys(reached)]
        if len(numbers) > self._limit:
            self._refuse_if_unbounded(known - 1)
            raise _too_many(self._limit, "markings")
        targets = np.array(found, np.intp)
        new = targets >= known
        self._store[targets[new]] = reached[new]
        self._origin[targets[new], 0] = sources[new] + first
        self._origin[targets[new], 1] = fired[new]
        self.vanishing.append(vanishing)
        self.edges.append((sources + first, targets, fired, amounts[chosen]))
        return len(targets)

    def _refuse_if_unbounded(self, newest: int | None = None) -> None:
        """Look on the way to the newest marking for firings that only add tokens, and repeat them.

        A guard or an inhibitor may stop them at any count, so every count to the limit is tried.
        """
        newest = len(self._numbers) - 1 if newest is None else newest
        path: list[int] = []
        for earlier, transition in self._ancestors(newest):
            path.insert(0, transition)
            gain = self._store[newest] - self._store[earlier]
            if gain.min() >= 0:
                if self._repeats(self._store[earlier], gain, path):
                    net = self._net
                    growing = ", ".join(net.places[place] for place in np.flatnonzero(gain))
                    firing = ", ".join(net.transitions[each].name for each in dict.fromkeys(path))
                    raise InputError(
                        f"the net is unbounded, or has over {self._limit:,} markings: "
                        f"firing {firing} again and again fills {growing}"
                    )
                return

    def _ancestors(self, marking: int) -> Iterator[tuple[int, int]]:
        for _ in range(_LONGEST_PUMP):
            if marking == 0:
                return
            marking, transition = self._origin[marking].tolist()
            yield marking, transition

    def _repeats(self, base: Markings, gain: Markings, path: list[int]) -> bool:
        if int(base.max()) + self._limit * int(gain.max()) > MAX_TOKENS:
            return False
        first, longest = 0, max(1, _CELLS_AT_ONCE // (len(base) + len(self._net.transitions)))
        while first < self._limit:
            last = min(self._limit, first + min(longest, first + 16))
            markings = before = base[:, None] + gain[:, None] * np.arange(first, last, dtype="i4")
            try:
                for each in path:
                    if not self._net.enabled(markings)[1][each].all():
                        return False
                    markings = self._net.fire(self._net.transitions[each], markings)
            except InputError:
                return False  # in a marking that may never be reached
            if (markings != before + gain[:, None]).any():
                return False
            first = last
        return True


def _keys(rows: Markings) -> list[bytes]:
    keys: list[bytes] = np.ascontiguousarray(rows).view(f"V{4 * rows.shape[1]}").ravel().tolist()
    return keys
