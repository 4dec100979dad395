"""Each point of a sweep gives what its own scenario would give alone."""

from dataclasses import replace

import pytest

from mcrsim import InputError, Scenario, load, predict, run


def test_varying_the_repair_time_predicts_and_does_not_simulate():
    vary = {"machine.architecture": "simplex", "lifetime.mttr": ["30 min", "2 h"]}
    results = run(Scenario(vary=vary))
    (sweep,) = results.vary
    assert (results.run, results.lifetime, results.ok) == (None, None, True)
    assert sweep.held == {"machine.architecture": "simplex"}
    assert [(axis.positions, axis.unit) for axis in sweep.axes] == [((30, 120), "min")]
    for point, hours in zip(sweep.points, (0.5, 2), strict=True):
        assert point.run is point.campaign is point.lifetime is None
        exposure = 1917.845e-6 * hours
        assert point.predictions[0].unavailability == pytest.approx(exposure / (1 + exposure))


def test_runs_and_lifetimes_are_those_of_the_points_alone_whatever_the_workers():
    tables = {
        "machine": {"architecture": "simplex"},
        "run": {"duration": 0.3},
        "lifetime": {"precision": 0.5},
    }
    scenario, reports = Scenario(**tables, vary={"seed": [1, 2]}), []
    (sweep,) = run(scenario, jobs=2, progress=lambda *report: reports.append(report)).vary
    for seed, point in enumerate(sweep.points, 1):
        alone = run(Scenario(**tables, seed=seed), jobs=1)
        assert (point.run, point.lifetime) == (replace(alone.run, timeline=()), alone.lifetime)
        assert point.predictions == predict(scenario)
    assert [done for stage, done in reports if stage == "vary.1"] == [0, 0.5, 1]


def test_one_point_that_fails_an_expectation_fails_the_whole():
    tables = {"run": {"duration": 0.3}, "expect": {"simulated_s": 0.3}}
    results = run(Scenario(**tables, vary={"run.duration": ["0.3 s", "0.2 s"]}), jobs=1)
    failed = [point.failed_expectations for point in results.vary[0].points]
    assert (failed, results.ok) == ([(), ("simulated_s",)], False)
    unsimulated = Scenario(**tables, vary={"run.duration": ["0.2 s"], "simulate": False})
    assert run(unsimulated).vary[0].points[0].run is None


def test_a_bad_last_point_is_refused_before_any_work(tmp_path):
    (tmp_path / "empty.asm").write_text("")
    (tmp_path / "good.asm").write_text(" HLT")
    (tmp_path / "a.toml").write_text('[run]\n[vary]\nfirmware.port = ["good.asm", "empty.asm"]')
    with pytest.raises(InputError) as error:
        run(load(tmp_path / "a.toml"), progress=lambda *report: pytest.fail("work has begun"))
    assert str(error.value) == (
        f"vary.1: where firmware.port = empty.asm: {tmp_path / 'empty.asm'}: holds no code or data"
    )


def test_points_share_a_campaign_unless_it_would_differ(tmp_path):
    machine = {"architecture": "simplex", "ports": 2, "test_period": 0.2}
    vary = {"campaign.faults": [2, 3], "campaign.window": "0.3 s", "lifetime.mttr": ["1 h", "2 h"]}
    scenario = Scenario(machine=machine, vary=vary)
    points = run(scenario, jobs=1, out=tmp_path).vary[0].points
    assert [point.campaign.experiments for point in points] == [2, 2, 3, 3]
    folders = [point.campaign_folder for point in points]
    assert folders[0] == folders[1] != folders[2] == folders[3]
    assert (tmp_path / folders[2] / "experiments.csv").read_text().count("\n") == 4
