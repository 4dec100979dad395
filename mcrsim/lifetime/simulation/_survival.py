"""The measured survival curve, from times to the first outage, in constant memory."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from mcrsim.lifetime.simulation._draws import Floats

_BINS_PER_DOUBLING = 64
_OFFSET = 0.5  # of a bin, so that no edge is a round number, which a deterministic life may be
_SHARES_FAILED = (0.001, 0.005, *(step / 40 for step in range(1, 40)), 0.99, 0.995, 0.999)


@dataclass(frozen=True)
class SurvivalSample:
    hours: tuple[float, ...]
    surviving: tuple[float, ...]  # the share of the samples with no outage by each of those hours
    samples: int

    def band(self, level: float) -> float:
        """With a chance of at least `level`, the true curve is this near at every hour at once.

        It is the inequality of Dvoretzky, Kiefer and Wolfowitz, which holds for any distribution.
        """
        return math.sqrt(math.log(2 / (1 - level)) / (2 * self.samples))


class SurvivalCounts:
    def __init__(self) -> None:
        self.samples = 0
        self._counts: Counter[int] = Counter()  # by the number of the bin's upper edge

    def add_all(self, hours: Floats) -> None:
        edges = np.ceil(np.log2(np.maximum(hours, 1e-300)) * _BINS_PER_DOUBLING - _OFFSET)
        self._counts.update(edges.astype(int).tolist())
        self.samples += len(hours)

    def curve(self) -> SurvivalSample:
        """Some 45 points, about evenly spread over the fall of the curve. Needs one sample."""
        edges, counts = np.array(sorted(self._counts.items())).T
        failed = np.cumsum(counts) / self.samples
        chosen = np.unique(np.searchsorted(failed, _SHARES_FAILED))
        numbers = [int(edges[0]) - 1, *edges[chosen].tolist()]
        return SurvivalSample(
            tuple(2 ** ((number + _OFFSET) / _BINS_PER_DOUBLING) for number in numbers),
            (1.0, *(1 - failed[chosen]).tolist()),
            self.samples,
        )
