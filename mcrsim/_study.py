"""Runs what a scenario asks for. Each part imports its libraries only when it is asked for."""

import os
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from mcrsim._errors import InputError
from mcrsim._lifetimes import run_lifetimes
from mcrsim._results import Check, Results
from mcrsim.machine._firmware import load_roms
from mcrsim.machine._machine import Machine
from mcrsim.machine._result import RunResult
from mcrsim.scenario._scenario import Scenario, check_is_scenario, run_duration

if TYPE_CHECKING:
    from mcrsim.campaign._campaign import Campaign

MOST_JOBS = 256

Progress = Callable[[str, float], None]


def run(
    scenario: Scenario,
    *,
    jobs: int | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Do the scenario's run, campaign and lifetimes, on `jobs` processes or else all cores.

    A campaign keeps its experiments in the folder `out`, if there is one, and with `resume` goes
    on from those that are there. `scheduler` is the address of a dask cluster to run it on.
    `progress` is told the stage and the share of it that is done. Raises InputError and OSError.
    """
    return Study(scenario, jobs).run(out, resume, scheduler, progress or (lambda stage, done: None))


class Study:
    def __init__(self, scenario: Scenario, jobs: int | None) -> None:
        """Raises InputError now for what would otherwise fail part-way."""
        check_is_scenario(scenario)
        if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= MOST_JOBS):
            raise InputError(f"jobs: must be from 1 to {MOST_JOBS}, not {jobs!r}")
        load_roms(scenario.firmware)
        self._scenario = scenario
        self._jobs = jobs
        self.campaign: Campaign | None = None
        if scenario.campaign:
            from mcrsim.campaign import _campaign

            self.campaign = _campaign.Campaign(scenario, scenario.campaign)

    def run(
        self,
        out: str | os.PathLike[str] | None,
        resume: bool,
        scheduler: str | None,
        progress: Progress,
    ) -> Results:
        scenario = self._scenario
        if scheduler and not self.campaign:
            raise InputError("scheduler: only a [campaign] can use it, and this scenario has none")
        scripted = self._run_script(partial(progress, "run"))
        checks = campaign = coverage = None
        if scripted and scenario.expect:
            checks = tuple(_compare(scenario.expect.model_dump(exclude_unset=True), scripted))
        if self.campaign:
            with TemporaryDirectory() if out is None else nullcontext(out) as folder:
                Path(folder).mkdir(parents=True, exist_ok=True)
                campaign, coverage = self.campaign.run(
                    Path(folder), resume, self._jobs, scheduler, partial(progress, "campaign")
                )
        lifetimes = run_lifetimes(scenario, self._jobs, coverage, partial(progress, "lifetime"))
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
        else:
            yield Check(prefix + key, value, found, value == found)
