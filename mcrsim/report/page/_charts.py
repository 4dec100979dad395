"""The layout of the page's own charts, which shapes.svg draws without a plotting library.

Across a chart, places are per cents of its width, so that it fits any screen while its text keeps
its size. Down it they are pixels.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from mcrsim.campaign import Measures
from mcrsim.machine.service import RunResult
from mcrsim.report._words import HARMFUL, MEANING
from mcrsim.scenario import Outcome

_ROW = 24
_LETTER = 7  # pixels
_EVENT_COLOURS = dict.fromkeys(("injection", "corruption", "hazard"), "silent-outage")
_EVENT_COLOURS |= dict.fromkeys(("mismatch", "trap", "alarm", "watchdog"), "outage")


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    colour: str
    tip: str = ""


class Label(NamedTuple):
    x: float
    y: float
    text: str
    anchor: str = "middle"  # or "start", "end"; or "left" or "right", for the margins


@dataclass
class Chart:
    title: str
    height: float = 0
    keyed: bool = True  # its colours are those of the outcomes
    rules: list[tuple[float, float, float, float]] = field(default_factory=list)
    boxes: list[Box] = field(default_factory=list)
    dots: list[Box] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)

    def margin(self, side: str) -> int:
        texts = (label.text for label in self.labels if label.anchor == side)
        return 16 + _LETTER * max(map(len, texts), default=0)

    def add_axis(self, y: float, ticks: Mapping[float, str], name: str) -> None:
        """Below all else, which ends at y."""
        self.rules += [(x, 0, x, y + 4) for x in ticks]
        self.labels += [Label(x, y + 18, text) for x, text in ticks.items()]
        self.labels.append(Label(50, y + 38, name))
        self.height = y + 46


def round_steps(top: float, whole: bool = False) -> list[float]:
    """From 0 to at most `top`, in three to six steps."""
    power = 10 ** math.floor(math.log10(top / 6))
    step = next(power * each for each in (1, 2, 5, 10) if top / (power * each) <= 6)
    step = max(step, 1) if whole else step
    return [step * number for number in range(int(top / step + 1e-9) + 1)]


def stacked(counts: Mapping[Outcome, int]) -> Iterator[tuple[Outcome, int, int]]:
    """Each outcome that was seen, the worst first, with the count before it and its own."""
    before = 0
    for outcome in MEANING:
        if count := counts.get(outcome, 0):
            yield outcome, before, count
            before += count


def timeline_chart(run: RunResult) -> Chart:
    chart = Chart("When each kind of event came", keyed=False)
    kinds = dict.fromkeys(event.kind for event in run.timeline)
    lanes = {kind: _ROW * (row + 0.5) for row, kind in enumerate(kinds)}
    end = run.simulated_s or 1
    for kind, y in lanes.items():
        chart.rules.append((0, y, 100, y))
        chart.labels.append(Label(0, y + 4, kind, "left"))
    places = {(round(100 * e.time_s / end, 1), e.kind): e for e in reversed(run.timeline)}
    for (x, kind), event in places.items():
        tip = f"{event.time_s:.6f} s: {event.text}"
        chart.dots.append(Box(x, lanes[kind], 0, 0, _EVENT_COLOURS.get(kind, "degraded"), tip))
    ticks = {100 * time / end: f"{time:g}" for time in round_steps(end)}
    chart.add_axis(_ROW * len(lanes), ticks, "simulated time, s")
    return chart


def outcome_chart(title: str, groups: Mapping[str, Measures]) -> Chart:
    """A bar for each group, with those that did most harm first."""

    def harm(name: str) -> int:
        return sum(groups[name].outcomes.get(outcome, 0) for outcome in HARMFUL)

    chart = Chart(title)
    names = sorted(groups, key=lambda name: (-harm(name), -groups[name].experiments, name))
    for row, name in enumerate(names):
        y, total = _ROW * row, groups[name].experiments
        chart.labels += [Label(0, y + 16, name, "left"), Label(100, y + 16, f"{total:,}", "right")]
        for outcome, before, count in stacked(groups[name].outcomes):
            tip = f"{name}: {count:,} of {total:,} {outcome}"
            chart.boxes.append(
                Box(100 * before / total, y + 4, 100 * count / total, 16, outcome, tip)
            )
    ticks = {float(share): str(share) for share in range(0, 101, 25)}
    chart.add_axis(_ROW * len(names), ticks, "% of experiments (count at right)")
    return chart
