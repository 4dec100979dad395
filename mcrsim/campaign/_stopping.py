"""Stops a campaign once its intervals are narrow enough."""

from collections import Counter
from collections.abc import Iterable

from mcrsim.campaign._statistics import share_bounds
from mcrsim.campaign.experiment import Record
from mcrsim.scenario import Outcome

_LOOK_EVERY = 100


class StoppingRule:
    """Looks only at the first so many ids, so the order in which they finish changes nothing."""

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
        if self._width is None:  # then the ids, which a fault list chooses freely, do not matter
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
