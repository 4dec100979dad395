from pathlib import Path

from support.command_line import mcrsim
from support.wrong_arbiters import wrong_arbiter

from mcrsim.files._toml_writer import as_toml


def verify(*properties, options=()):
    return mcrsim("arbiter", "verify", *(f"--property={name}" for name in properties), *options)


def test_properties_that_hold_exit_with_0_and_write_nothing():
    ended = verify("failure-shown", "transient-recovered")
    assert (ended.status, ended.out.splitlines()[-1]) == (0, "2 of 2 hold.")
    assert list(Path().iterdir()) == []


def test_each_counterexample_is_a_scenario_whose_expectations_hold():
    ended = verify("failure-shown", "no-wrong-data", "no-wrong-address", options=["--json"])
    assert (ended.status, ended.json["format"]) == (1, 1)
    holding, *broken = ended.json["properties"]
    assert (holding["holds"], holding["counterexample"]) == (True, None)
    for each, hazard in zip(broken, ["wrong-data", "wrong-address"], strict=True):
        assert each["counterexample"] == f"results/verify-thesis/no-{hazard}.toml"
        run = mcrsim("run", each["counterexample"], "--json")
        assert (each["holds"], run.status, run.json["run"]["hazards"]) == (False, 0, [hazard])


def test_a_counterexample_carries_the_users_arbiter():
    Path("mine.toml").write_text(as_toml(wrong_arbiter("keeps sv1 on when sv2 takes over")))
    ended = verify("one-driver", options=["--arbiter", "mine.toml"])
    assert "  See it: mcrsim run results/verify-mine/one-driver.toml" in ended.out
    Path("mine.toml").unlink()
    run = mcrsim("run", "results/verify-mine/one-driver.toml", "--json")
    assert run.status == 0
    assert "two-drivers" in run.json["run"]["hazards"]


def test_an_edited_counterexample_is_left_alone():
    edited = Path("dead-clock-survived.toml")
    edited.write_text("mine")
    for _ in range(2):
        verify("dead-clock-survived", options=["--out", "."])
    assert edited.read_text() == "mine"
    assert {path.name for path in Path().iterdir()} == {edited.name, "dead-clock-survived-2.toml"}
