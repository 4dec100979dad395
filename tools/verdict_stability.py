"""Judges persistent faults at three times, and lists those whose `service` is not always the same.

python tools/verdict_stability.py     # about ten minutes of CPU time
"""

import argparse

from joblib import Parallel, delayed

import mcrsim
from mcrsim.campaign.experiment._runner import Job, Runner
from mcrsim.campaign.experiment._timing import Grid
from mcrsim.campaign.sampling._plan import make_plan
from mcrsim.kernel._time import ticks
from mcrsim.machine._firmware import load_roms
from mcrsim.machine._simulation import Simulation
from mcrsim.machine.service._result import RunResult

WINDOWS_S = (17, 25, 34)


def verdicts(job: Job, fault: mcrsim.Fault) -> list[RunResult]:
    """At the end of each window, as a campaign without short cuts would give them."""
    simulation, results = Simulation.power_up(job.scenario, job.roms), []
    simulation.injector.schedule(fault)
    for window_s in WINDOWS_S:
        simulation.run_until(ticks(fault.at + window_s))
        results.append(Runner(job).conclude(Simulation.restore(simulation.save())))
    return results


def has_had_an_effect(result: RunResult) -> bool:
    frames = result.frames
    failed = frames.lost + frames.corrupted + frames.duplicated
    return failed > 0 or result.detected_after_s is not None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=1000)
    options = parser.parse_args()
    keys = {"faults": options.faults, "transient_ratio": 0}
    scenario = mcrsim.Scenario.model_validate({"seed": options.seed, "campaign": keys})
    assert scenario.campaign
    job = Job("", scenario, load_roms(scenario.firmware), Grid.covering(0, 1), shortcuts=False)
    faults = [each.faults[0] for each in make_plan(scenario, scenario.campaign).experiments()]
    judged = Parallel(n_jobs=-1)(delayed(verdicts)(job, fault) for fault in faults)

    begun = steady = 0
    for fault, results in zip(faults, judged, strict=True):
        has_begun, is_steady = has_had_an_effect(results[0]), len({r.service for r in results}) == 1
        begun += has_begun
        steady += has_begun and is_steady
        if not is_steady:
            services = ", ".join(f"{r.service}{'?' * (not r.settled)}" for r in results)
            alarms = [
                f"{e.time_s - fault.at:.1f}" for e in results[-1].timeline if e.kind == "alarm"
            ]
            began = "had an effect" if has_begun else "had no effect yet"
            print(f"{fault} {began}: {services}; lamps changed after {alarms[:4]} s")
    print(f"Of {begun} faults with an effect by {WINDOWS_S[0]} s, {steady} kept their verdict.")


if __name__ == "__main__":
    main()
