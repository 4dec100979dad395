"""When a campaign injects its faults, and how long it watches them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mcrsim.kernel import ticks
from mcrsim.scenario import CampaignSection, Scenario, traffic_start

_WARM_UP_S = 0.4  # of traffic, before the first fault
_SHORTEST_STEP_S = 0.1
_MOST_STEPS = 200  # in a window


def injection_span(scenario: Scenario) -> tuple[float, float]:
    """One whole test period, so that faults meet every phase of the machine's routine."""
    start = traffic_start(scenario) + _WARM_UP_S
    return start, start + scenario.machine.test_period


def injection_time(scenario: Scenario, random: np.random.Generator) -> float:
    return round(float(random.uniform(*injection_span(scenario))), 7)


def window_of(scenario: Scenario, campaign: CampaignSection) -> float:
    """By default it is three test periods, which the slowest loop of resets needs to show."""
    return campaign.window or 3 * scenario.machine.test_period + 2


@dataclass(frozen=True)
class Grid:
    """The times of the golden run's checkpoints. Every experiment ends on one."""

    window: int
    step: int
    last: int  # the index of the last checkpoint

    @classmethod
    def covering(cls, latest_fault_s: float, window_s: float) -> Self:
        step = ticks(max(_SHORTEST_STEP_S, window_s / _MOST_STEPS))
        return cls(ticks(window_s), step, (ticks(latest_fault_s) + ticks(window_s)) // step + 1)

    def before(self, time_s: float) -> int:
        return ticks(time_s) // self.step

    def end_of_window(self, fault_s: float) -> int:
        return (ticks(fault_s) + self.window) // self.step + 1
