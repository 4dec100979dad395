import pytest

from mcrsim import InputError, Machine, Scenario, load, predict, run

SHORT = {"run": {"duration": 0.3}}


def test_a_run_is_the_machines_own_and_reports_its_progress():
    scenario, reports = Scenario(run={"duration": 2.5}), []
    results = run(scenario, progress=lambda *report: reports.append(report))
    machine = Machine(scenario)
    machine.run_until(2.5)
    assert results.run == machine.result()
    assert results.expect is results.campaign is results.lifetime is None
    assert reports == [("run", 0.4), ("run", 0.8), ("run", 1)]


def test_the_seed_fixes_the_run():
    first, again, other = (run(Scenario(seed=seed, **SHORT)).run for seed in (1, 1, 2))
    assert first == again
    assert first.trace_digest != other.trace_digest


@pytest.mark.parametrize("name", ["healthy", "spare-port"])
def test_a_runs_whole_result_holds_as_its_expectation(name):
    found = run(load(name)).to_dict()["run"]
    del found["timeline"]
    expect = {key: "none" if value is None else value for key, value in found.items()}
    results = run(load(name, {"expect": expect}))
    assert results.ok
    keys = {*found, *(f"frames.{key}" for key in found["frames"])} - {"frames"}
    assert {check.key for check in results.expect} == keys


@pytest.mark.parametrize(
    "expect",
    [
        {"outcome": "masked"},
        {"service": "outage"},
        {"settled": False},
        {"detected_after_s": 0.1},
        {"without_service_s": 1},
        {"arbiter_states": []},
        {"active_supervisor": "none"},
        {"spare_serves_line": 1},
        {"alarms": "sv1"},
        {"unserved_lines": [1]},
        {"frames": {"sent": 0}},
        {"simulated_s": 1},
        {"trace_digest": ""},
    ],
    ids=lambda expect: next(iter(expect)),
)
def test_each_expectation_can_fail(expect):
    results = run(Scenario(expect=expect, **SHORT))
    assert [check.holds for check in results.expect] == [False]
    assert not results.ok


def test_lifetimes_follow_the_scenarios_policies():
    policies = ["one-technician", "thesis"]
    scenario = Scenario(lifetime={"maintenance": policies, "precision": 0.3})
    results = run(scenario, jobs=1)
    assert results.run is None
    assert [row.maintenance for row in results.lifetime] == policies
    predicted = [row.mttf_h.predicted for row in results.lifetime]
    assert predicted == [row.mttf_h for row in predict(scenario)]


@pytest.mark.parametrize("jobs", [0, 257, 1.5, "2"])
def test_bad_jobs(jobs):
    with pytest.raises(InputError) as error:
        run(Scenario(), jobs=jobs)
    assert str(error.value) == f"jobs: must be from 1 to 256, not {jobs!r}"


@pytest.mark.parametrize("function", [run, predict])
def test_a_name_is_not_a_scenario(function):
    with pytest.raises(InputError) as error:
        function("thesis")
    assert str(error.value) == "scenario: must be what mcrsim.load returns, not 'thesis'"
