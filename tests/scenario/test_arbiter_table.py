import json
from dataclasses import replace

import pytest
from support.command_line import mcrsim as command
from support.coverages import rates_of

import mcrsim
from mcrsim.arbiter._rules import thesis_rule
from mcrsim.files._section import as_in_a_file
from mcrsim.scenario._pools import repairable_system
from mcrsim.scenario._scenario import machine_sites

RESET = '{ when = "general_reset", next = 0, high = "habsv1" }'


@pytest.fixture
def own(tmp_path):
    (tmp_path / "own.toml").write_text(command("arbiter", "table").out)
    (tmp_path / "scenario.toml").write_text('[machine]\narbiter = "own.toml"\n')
    return tmp_path


def test_a_table_that_is_only_in_the_working_folder(own, monkeypatch):
    monkeypatch.chdir(own)
    assert mcrsim.load("transient", {"machine.arbiter": "own.toml"}).machine.arbiter.rows
    (own / "below").mkdir()
    with pytest.raises(mcrsim.InputError) as error:
        mcrsim.load((own / "scenario.toml").rename(own / "below/scenario.toml"))
    assert str(error.value).endswith(": 'own.toml' is not beside the scenario; give its full path")


def test_a_table_beside_the_scenario_runs_as_its_rule_does(own):
    shipped = mcrsim.run(mcrsim.load("transient")).run
    table = mcrsim.load(own / "scenario.toml").machine.arbiter
    assert mcrsim.run(mcrsim.load("transient", {"machine.arbiter": table})).run == shipped


def test_a_stored_scenario_no_longer_needs_the_file(own):
    scenario = mcrsim.load(own / "scenario.toml")
    stored = json.dumps(as_in_a_file(scenario))
    (own / "own.toml").unlink()
    assert mcrsim.Scenario.model_validate(json.loads(stored)) == scenario


def test_an_arbiter_can_keep_sv2_active():
    def rule(outputs, inputs):
        after = thesis_rule(outputs, inputs)
        return replace(after, habsv1=False, habsv2=True) if after.state == 0 else after

    scenario = mcrsim.load("transient", {"machine.arbiter": mcrsim.Arbiter.from_rule(rule)})
    result = mcrsim.run(scenario).run
    assert (result.arbiter_states, result.active_supervisor) == ((0, 1, 0), "sv2")
    assert result.outcome == "recovered"


def test_extra_circuits_cost_their_chips_and_can_fail():
    thesis, hardened = (mcrsim.load("healthy", {"machine.arbiter": a}) for a in SHIPPED)
    # 3 x 74LS74, 2 x 74LS85, 2 x 74LS245, 74LS32, CD4040 and 3 x 74LS08, at table A.4's rates
    extra = 3 * 0.5129 + 2 * 0.6802 + 2 * 1.1375 + 0.4977 + 0.9082 + 3 * 0.4973
    added = (
        rates_of(repairable_system(hardened))["arbiter"]
        - rates_of(repairable_system(thesis))["arbiter"]
    )
    assert added * 1e6 == pytest.approx(extra)
    parts = "address1 address2 gate watchdog self_test counter"
    assert machine_sites(hardened).keys() - machine_sites(thesis).keys() == {
        f"arbiter.{part}" for part in parts.split()
    }


SHIPPED = ("thesis", "hardened")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", ":1: rows: is empty"),
        ("{ next = 4 }", ":1: rows.1.next: must be less than or equal to 3, not 4"),
        (
            '{ when = "mismach", next = 1 }',
            ":1: rows.1.when: 'mismach' cannot be used here; did you mean 'mismatch'?",
        ),
        ('{ when = "trap !TRAP", next = 1 }', ":1: rows.1.when: names 'trap' twice"),
        (
            RESET + ', { when = "bus_silent", next = 1 }',
            ":1: rows.2: uses bus_silent, so `circuits` must have 'watchdog'",
        ),
        (
            "{ next = 1, next_count = 1 }",
            ":1: rows.1: uses count, so `circuits` must have 'counter'",
        ),
        (
            "{ state = 0, next = 2 }, { state = 2, next = 0 }",
            ":1: rows: never come to rest from state 2 with RESDIAG1 = 0, RESDIAG2 = 0 and every "
            "other input low",
        ),
        (
            '{ state = 3, when = "resdiag2", next = 3, high = "arbreset" }',
            ":1: rows: never come to rest from state 3 with RESDIAG1 = 0, RESDIAG2 = 1 and every "
            "other input low",
        ),
        (", ".join([RESET] * 501), ":1: rows: has more than the limit of 500 entries"),
    ],
    ids=range(9),
)
def test_a_bad_table(own, rows, message):
    (own / "own.toml").write_text(f"rows = [{rows}]")
    with pytest.raises(mcrsim.InputError) as error:
        mcrsim.load(own / "scenario.toml")
    assert str(error.value) == f"{own}/scenario.toml:2: machine.arbiter: {own}/own.toml{message}"


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"machine.arbiter": "hard"}, "'hard' is neither a file nor one of thesis, hardened"),
        ({"machine.arbiter": 1}, "must be a name, a file or a table, not 1"),
        (
            {"machine.arbiter": "hardened", "machine.architecture": "simplex"},
            "must be left out, as the simplex machine has none",
        ),
    ],
)
def test_a_bad_choice(overrides, message):
    with pytest.raises(mcrsim.InputError) as error:
        mcrsim.load("healthy", overrides)
    assert str(error.value).endswith(f"as overridden: machine.arbiter: {message}")


@pytest.mark.parametrize(
    ("rule", "circuits", "message"),
    [
        (lambda o, i: None, (), "rule: must return ArbiterOutputs, not None"),
        (lambda o, i: o, (), "rule: never changes anything"),
        (
            lambda o, i: replace(o, count=1),
            (),
            "rule: uses count, so `circuits` must have 'counter'",
        ),
        (lambda o, i: replace(o, state=4), (), "rule: state and count must be from 0 to 3, unlike"),
        (lambda o, i: replace(o, trap=not o.trap), (), "rule: its rows never come to rest from"),
        (thesis_rule, ["dog"], "circuits: must be 'own-strobe', 'address-compare',"),
    ],
)
def test_a_bad_rule(rule, circuits, message):
    with pytest.raises(mcrsim.InputError) as error:
        mcrsim.Arbiter.from_rule(rule, circuits=circuits)
    assert str(error.value).startswith(message)
