"""Confidence intervals of shares and means, and the rule that stops a campaign by their width."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from scipy.special import betaincinv, stdtrit

from mcrsim.campaign._result import Estimate
from mcrsim.campaign.experiment import Record
from mcrsim.scenario import Outcome

_TAIL = 0.025
_LOOK_EVERY = 100  # experiments


def share_bounds(count: int, total: int) -> tuple[float, float]:
    """Clopper and Pearson's interval, which covers at least 95 % of the time even for 0 in n."""
    low = betaincinv(count, total - count + 1, _TAIL) if count else 0
    high = betaincinv(count + 1, total - count, 1 - _TAIL) if count < total else 1
    return float(low), float(high)


def share(count: int, total: int, scale: float = 1) -> Estimate:
    low, high = share_bounds(count, total)
    return Estimate(scale * count / total, scale * low, scale * high, total)


def share_if_any(count: int, total: int) -> Estimate | None:
    return share(count, total) if total else None


@dataclass
class Mean:
    """The running mean of values that are never negative, by Welford's method."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, value: float) -> None:
        self.count += 1
        step = value - self.mean
        self.mean += step / self.count
        self.squares += step * (value - self.mean)

    def estimate(self) -> Estimate | None:
        if self.count < 2:
            return Estimate(self.mean, None, None, 1) if self.count else None
        error = math.sqrt(self.squares / (self.count - 1) / self.count)
        half = float(stdtrit(self.count - 1, 1 - _TAIL)) * error
        return Estimate(self.mean, max(self.mean - half, 0), self.mean + half, self.count)


class StoppingRule:
    """Ends a campaign once the interval of every outcome's share is at most `width` wide.

    It counts experiments strictly in order of id, and holds back any that finish early. So the
    campaign stops at the same size whatever the order in which its experiments finish.
    """

    def __init__(self, width: float | None, size: int) -> None:
        self.size = size  # shrinks when the width is reached
        self.width_reached = None if width is None else False
        self._width = width
        self._needed = float(size)
        self._counted = 0
        self._counts: Counter[Outcome] = Counter()
        self._early: dict[int, Record] = {}

    @property
    def is_done(self) -> bool:
        return self._counted >= self.size

    @property
    def progress(self) -> float:
        return 1 if self.is_done else min((self._counted + len(self._early)) / self._needed, 1)

    def add(self, records: Iterable[Record]) -> None:
        if self._width is None:  # only the count matters, and a fault list's ids may have gaps
            self._counted += sum(1 for _ in records)
            return
        for record in records:
            self._early[record.experiment.id] = record
            while not self.is_done and self._counted + 1 in self._early:
                self._counted += 1
                if seen := self._early.pop(self._counted).observation:
                    self._counts[seen.outcome] += 1
                if self._counted % _LOOK_EVERY == 0 or self.is_done:
                    self._look(self._width)

    def _look(self, width: float) -> None:
        if not self._counts:
            return
        bounds = [share_bounds(count, self._counts.total()) for count in self._counts.values()]
        widest = max(high - low for low, high in bounds)
        self._needed = min(self._counted * (widest / width) ** 2, self.size)
        if widest <= width:
            self.size, self.width_reached = self._counted, True
