"""A scenario's run, campaign and lifetimes. Each imports its libraries only if it is asked for."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mcrsim.machine._firmware import load_roms
from mcrsim.machine._machine import Machine
from mcrsim.machine._result import RunResult
from mcrsim.scenario._scenario import Scenario, run_duration
from mcrsim.scenario._variants import without_variants
from mcrsim.study._lifetimes import run_lifetimes
from mcrsim.study._results import Check, Results

if TYPE_CHECKING:
    from mcrsim.campaign._campaign import Campaign

Progress = Callable[[str, float], None]

# Of a time in [expect]: the last digit that the timeline shows, and about three T-states.
TOLERANCE_S = 1e-6


class Simulations:
    def __init__(self, scenario: Scenario) -> None:
        """Raises InputError now for what would otherwise fail part-way."""
        load_roms(scenario.firmware)
        self._scenario = scenario
        self.campaign: Campaign | None = None
        if scenario.campaign:
            from mcrsim.campaign import _campaign

            self.campaign = _campaign.Campaign(without_variants(scenario), scenario.campaign)

    def run(
        self,
        folder: Path,
        resume: bool,
        jobs: int | None,
        scheduler: str | None,
        progress: Progress,
    ) -> Results:
        scenario = self._scenario
        scripted = self._run_script(partial(progress, "run"))
        checks = campaign = coverage = None
        if scripted and scenario.expect:
            checks = tuple(_compare(scenario.expect.model_dump(exclude_unset=True), scripted))
        if self.campaign:
            folder.mkdir(parents=True, exist_ok=True)
            campaign, coverage = self.campaign.run(
                folder, resume, jobs, scheduler, partial(progress, "campaign")
            )
        lifetimes = run_lifetimes(scenario, jobs, coverage, partial(progress, "lifetime"))
        return Results(scenario.seed, scripted, checks, campaign, lifetimes)

    def _run_script(self, progress: Callable[[float], None]) -> RunResult | None:
        duration = run_duration(self._scenario)
        if duration is None:
            return None
        machine = Machine(self._scenario)
        for second in range(int(duration) + 1):
            machine.run_until(min(second + 1, duration))
            progress(machine.time_s / duration)
        return machine.result()


def _compare(expected: dict[str, Any], result: object, prefix: str = "") -> Iterator[Check]:
    for key, value in expected.items():
        found = getattr(result, key)
        if isinstance(value, dict):
            yield from _compare(value, found, f"{key}.")
        elif isinstance(value, float) and found is not None:
            yield Check(prefix + key, value, found, abs(value - found) <= TOLERANCE_S)
        else:
            yield Check(prefix + key, value, found, value == found)
