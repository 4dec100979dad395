"""Decides which lines are served, from the frames that the far ends sent and received.

A line is unserved if more than a threshold of the frames that enter by it, or of those that leave
by it, fail. A frame fails if it is lost, wrong or duplicated. One that a standstill has held past
the timeout counts as lost, even if it comes out in the end.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from mcrsim.machine.service._scoreboard import ANY, Failure, Route, Scoreboard, includes

_FEWEST_FAILURES = 3  # fewer could be the last victims of a fault that has passed
_LATEST_SLICES = 3  # a line that fails in each of these has begun to fail, whatever came before
CLEAR, _VERY_CLEAR = 2, 3  # standard errors


@dataclass(frozen=True)
class ServiceRule:
    threshold: float
    test_period: int  # ticks


class LineService(NamedTuple):
    unserved: tuple[int, ...]
    in_doubt: bool  # a longer run might well give the other answer
    judged_for: int  # ticks


class _Count(NamedTuple):
    failed: int
    frames: int


def line_service(
    scoreboard: Scoreboard, rule: ServiceRule, since: int, now: int, fault_persists: bool
) -> LineService:
    """Judge the frames sent from `since`, when the machine last changed, until `now`.

    If a persistent fault is still there, all the harm in that time counts, as it can do the same
    again. Otherwise a line counts as unserved only while the harm goes on.
    """
    lost = scoreboard.telling_losses(now, since)
    evidence = _Evidence(scoreboard, rule, lost, since, now, fault_persists)
    unserved = _stopped_lines(scoreboard, rule.threshold, lost, now)
    flows = list(evidence.flows(without=()))
    if evidence.is_too_short:
        in_doubt = not unserved
    else:
        doubts = any(flow.is_in_doubt or flow.line in unserved for flow in flows)
        in_doubt = doubts and not any(flow.is_certainly_unserved for flow in flows)
    # One bad line costs each of the others some frames, so blame the worst and count again.
    while failing := [flow for flow in evidence.flows(without=unserved) if flow.is_unserved]:
        unserved.add(max(failing, key=lambda flow: flow.share).line)
    return LineService(tuple(sorted(unserved)), in_doubt, evidence.length)


def _stopped_lines(
    scoreboard: Scoreboard, threshold: float, lost: list[Failure], now: int
) -> set[int]:
    """The lines on which nothing has passed for the timeout, in, out, or from some other line."""
    overdue = now - scoreboard.timeout

    def is_stopped(route: Route) -> bool:
        last = scoreboard.progress[route]
        if last.heard_at >= overdue:
            return False
        behind = sum(sent_at > last.sent_at and includes(route, way) for way, sent_at in lost)
        # A single route is only a part of its line's frames.
        frames = 0 if ANY in route else scoreboard.offered((ANY, route[1]), last.sent_at, overdue)
        return behind >= _FEWEST_FAILURES and behind > threshold * frames

    stopped = list(filter(is_stopped, scoreboard.progress))
    # A line that has failed takes a route from each of the others, so blame whole lines first.
    return {max(route) for route in stopped if ANY in route} or {line for _, line in stopped}


@dataclass(frozen=True)
class _Flow:
    """The frames that enter by one line, or that leave by it, in equal slices of time."""

    line: int
    slices: Sequence[_Count]
    recent: int  # how many slices show whether the harm goes on
    threshold: float
    fault_persists: bool

    @property
    def share(self) -> float:
        return _share(self.slices)

    @property
    def is_unserved(self) -> bool:
        goes_on = self.fault_persists or _share(self.slices[-self.recent :]) > self.threshold
        enough = sum(each.failed for each in self.slices) >= _FEWEST_FAILURES
        return enough and ((self.share > self.threshold and goes_on) or self._has_begun_to_fail)

    @property
    def _has_begun_to_fail(self) -> bool:
        latest = self.slices[-_LATEST_SLICES:]
        in_each = all(_share([each]) > self.threshold for each in latest)
        return in_each and _excess(latest, self.threshold) > _VERY_CLEAR

    @property
    def is_certainly_unserved(self) -> bool:
        may_be_over = not (self.fault_persists or self.slices[-1].failed)
        return self.is_unserved and not may_be_over and self._excess > CLEAR

    @property
    def is_in_doubt(self) -> bool:
        is_over = not (self.fault_persists or _share(self.slices[-self.recent :]))
        return self.is_unserved or (not is_over and self._excess > -CLEAR)

    @property
    def _excess(self) -> float:
        return _excess(self.slices, self.threshold)


def _share(slices: Sequence[_Count]) -> float:
    return sum(each.failed for each in slices) / max(sum(each.frames for each in slices), 1)


def _excess(slices: Sequence[_Count], threshold: float) -> float:
    """How far the share of failed frames lies above the threshold, in standard errors.

    Frames often fail in bursts, which the binomial error does not allow for. The spread between
    slices does, so the larger of the two is taken.
    """
    share, frames = _share(slices), sum(each.frames for each in slices)
    spread = sum((each.failed - share * each.frames) ** 2 for each in slices)
    variance = max(threshold * (1 - threshold) * frames, spread * len(slices) / (len(slices) - 1))
    return (share - threshold) * frames / math.sqrt(variance) if variance else math.inf


class _Evidence:
    """The failed frames since the machine last changed, in slices of about one timeout."""

    def __init__(
        self,
        scoreboard: Scoreboard,
        rule: ServiceRule,
        lost: list[Failure],
        since: int,
        now: int,
        fault_persists: bool,
    ) -> None:
        self._scoreboard, self._threshold, self._fault_persists = (
            scoreboard,
            rule.threshold,
            fault_persists,
        )
        # A change may need a diagnosis to take effect, and the newest frames may be on their way.
        start = max(since + scoreboard.timeout, now - scoreboard.memory)
        end = now - scoreboard.timeout
        tally = scoreboard.tally
        failures = {*lost, *tally.recent_overdue}, tally.recent_wrong, tally.recent_duplicated
        since_the_change = sum(at > since for each in failures for _, at in each)
        self.length = max(end - start, 0)
        self.is_too_short = (
            self.length < scoreboard.timeout and since_the_change >= _FEWEST_FAILURES
        )
        count = max(round((end - start) / scoreboard.timeout), 2)
        self._bounds = [start + (end - start) * index // count for index in range(count + 1)]
        self._recent = max(min(count // 2, rule.test_period // scoreboard.timeout), 1)
        self._lost, self._wrong, self._duplicated = (
            [(route, at) for route, at in each if start <= at < end] for each in failures
        )

    def flows(self, without: Collection[int]) -> Iterator[_Flow]:
        """Those with a failed frame, leaving out every route to or from the lines `without`."""
        for line in self._scoreboard.lines:
            for route in (ANY, line), (line, ANY):
                slices = self._slices(route, without)
                if _share(slices):
                    yield _Flow(line, slices, self._recent, self._threshold, self._fault_persists)

    def _slices(self, route: Route, without: Collection[int]) -> list[_Count]:
        def times(failures: Iterable[Failure]) -> list[int]:
            return [at for way, at in failures if includes(route, way, without)]

        # The source that a wrong frame names may be wrong too, so it is charged to its exit.
        wrong_at = times(self._wrong) if route[0] == ANY else []
        failures = times(self._lost), wrong_at, times(self._duplicated)
        if not any(failures):
            return []
        slices = []
        for start, end in pairwise(self._bounds):
            lost, wrong, duplicated = (sum(start <= at < end for at in each) for each in failures)
            # A frame that is spoilt on its way is both lost and wrong, but it fails only once.
            failed = max(lost, wrong) + duplicated
            delivered = self._scoreboard.offered(route, start, end, without) - lost
            slices.append(_Count(failed, delivered + failed))
        return slices
