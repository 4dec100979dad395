"""What the reachability graph of a simulated net says about its long run.

No run may be long enough to meet a rare failure that is never repaired, but the graph shows it. The
graph lets any enabled timer fire, even one that always loses its race. So some of its markings may
be unreachable in fact, and a marking counts as surely reachable only if it can be reached whichever
timer wins.
"""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from mcrsim._errors import InputError
from mcrsim.solvers._long_run import communicating_classes
from mcrsim.solvers._petri_net import Markings, SolvableNet
from mcrsim.solvers._reachability import ReachabilityGraph
from mcrsim.solvers._sparse import Mask, from_edges

MAX_MARKINGS = 50_000

_LONG_STAY = 0.1  # of a run


def analyse_markings(net: SolvableNet) -> "MarkingAnalysis | None":
    """Returns None if there are too many markings, or if an expression is invalid in one.

    The latter is no error, because that marking may be unreachable in fact.
    """
    try:
        return MarkingAnalysis(net)
    except InputError:
        return None


class MarkingAnalysis:
    def __init__(self, net: SolvableNet) -> None:
        graph = ReachabilityGraph(net, MAX_MARKINGS)
        self._net, self._markings = net, graph.markings
        self._lasts = lasts = ~np.concatenate(graph.vanishing)
        sources, targets, fired, amounts = map(np.concatenate, zip(*graph.edges, strict=True))
        size = len(lasts)
        self._sources, self._targets = sources, targets
        self._timed = np.array([each.kind == "delay" for each in net.transitions])[fired]
        down, unsafe = (flags & lasts for flags in net.health(self._markings))
        group, closed = communicating_classes(
            from_edges(sources, targets, np.ones(len(sources)), size)
        )
        final = closed[group]
        leaves = self._within_reach(final)
        self._must_leave = {
            marking.tobytes(): bool(must)
            for marking, must in zip(self._markings.T[~final], leaves[~final], strict=True)
        }

        self.can_fail = bool(down.any())
        after_failure = self._following(down)
        self.repaired = bool((after_failure & lasts & ~down).any())
        # Whether the net is down, and whether it is unsafe, in the long run. Each is None unless it
        # holds all of the time or none of it.
        self.in_the_end = [
            self._certain(flags[lasts], flags[final & lasts], bool(leaves.all()))
            for flags in (down, unsafe)
        ]

        closed[group[down]] = False
        stuck = closed[group] & lasts
        # An up marking from which the net never fails, and whether nothing can fire in it.
        self.dead_end: tuple[str, bool] | None = None
        if stuck.any() and self._within_reach(stuck)[0]:
            self.dead_end = self._describe(stuck), not (sources == stuck.argmax()).any()

        self.may_never_fail = bool(stuck.any() and self._within_reach(stuck, avoiding=down)[0])

        # The exit rate of each marking, as if each timer were exponential.
        speeds = np.where(self._timed, 1 / amounts, amounts) * (sources != targets)
        self._speeds = np.where(lasts, np.bincount(sources, speeds, size), np.inf)

    def transience(self, markings: Markings) -> Mask:
        """For each marking: whether the net must leave it for good, and whether it merely may."""
        found = [self._must_leave.get(marking.tobytes()) for marking in markings.T]
        return np.array([[each is True, each is False] for each in found])

    def outlasting(self, hours: float) -> str | None:
        """Describe a reachable marking whose sojourns are too long for runs of `hours`."""
        slow = (self._speeds > 0) & (self._speeds * hours * _LONG_STAY < 1)
        return self._describe(slow) if slow.any() and self._within_reach(slow)[0] else None

    @staticmethod
    def _certain(anywhere: Mask, at_the_end: Mask, ends: bool) -> bool | None:
        flags = at_the_end if ends else anywhere
        return bool(flags[0]) if len(flags) and flags.all() == flags.any() else None

    def _describe(self, among: Mask) -> str:
        return self._net.describe(self._markings[:, among.argmax()])

    def _following(self, start: Mask) -> Mask:
        """The markings that can be reached from those in `start`."""
        size, (first,) = len(start), start.nonzero()
        sources = np.concatenate([self._sources, np.full(len(first), size)])
        targets = np.concatenate([self._targets, first])
        graph = from_edges(sources, targets, np.ones(len(sources)), size + 1)
        found = np.zeros(size + 1, bool)
        found[breadth_first_order(graph, size, return_predecessors=False)] = True
        return found[:size]

    def _within_reach(self, goal: Mask, avoiding: Mask | None = None) -> Mask:
        """The markings from which there is a chance of reaching the goal, whichever timers win.

        After one of several timers has fired, another may be due at once, and then no exponential
        transition can come first. To represent that, each marking has a second node, numbered from
        `size`.
        """
        size = len(goal)
        if goal.all():
            return goal
        timers = np.bincount(self._sources[self._timed], minlength=size).tolist()
        lasts = self._lasts.tolist()
        arrivals: list[list[tuple[int, bool]]] = [[] for _ in range(2 * size)]
        columns = self._sources.tolist(), self._targets.tolist(), self._timed.tolist()
        for source, target, timed in zip(*columns, strict=True):
            if avoiding is not None and avoiding[source]:
                continue
            if timed:
                node = target + size * (timers[source] > 1)
                arrivals[node] += [(source, True), (source + size, True)]
                continue
            arrivals[target].append((source, False))
            if not timers[source]:
                arrivals[target + size * (not lasts[source])].append((source + size, False))

        reached, undecided = np.tile(goal, 2).tolist(), timers * 2
        waiting = [node for node, is_goal in enumerate(reached) if is_goal]
        while waiting:
            for node, timed in arrivals[waiting.pop()]:
                undecided[node] -= timed
                if not reached[node] and not (timed and undecided[node]):
                    reached[node] = True
                    waiting.append(node)
        return np.array(reached[:size])
