import re
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

import pytest
from support.wrong_arbiters import WRONG, explore, wrong_arbiter

import mcrsim
from mcrsim.arbiter._rules import SHIPPED_ARBITERS, ArbiterLogic, thesis_rule
from mcrsim.arbiter._signals import HELD_OUTPUTS, PULSED_OUTPUTS
from mcrsim.arbiter._table import RuleTable, tabulate_rule
from mcrsim.scenario._arbiter_table import find_arbiter, logic_of
from mcrsim.verify.proof._properties import PROPERTIES, Assumption

MANUAL = (Path(__file__).parents[3] / "docs/arbiter.md").read_text("utf-8")
BEYOND_HARDENING = {
    "missed-fault-isolated",
    "one-driver-despite-arbiter",
    "no-silent-loss-despite-arbiter",
}
CLOSED_BY_HARDENING = {
    "dead-clock-survived",
    "missed-fault-survived",
    "no-reset-loop",
    "no-wrong-data",
    "no-wrong-address",
    "blind-comparator-noticed",
    "survivor-watched",
    "no-silent-loss",
}
NAMES = {each.name for each in PROPERTIES}


@pytest.mark.parametrize(
    ("arbiter", "failing"),
    [("thesis", BEYOND_HARDENING | CLOSED_BY_HARDENING), ("hardened", BEYOND_HARDENING)],
)
def test_the_verdicts_on_the_shipped_arbiters(arbiter, failing):
    results = mcrsim.verify_arbiter(arbiter)
    assert {result.name for result in results} == NAMES
    assert {result.name for result in results if not result.holds} == failing
    assert {result.name for result in results if result.counterexample} == failing
    column = {"thesis": -3, "hardened": -2}[arbiter]
    for result in results:
        row = re.search(
            rf"^\| `{result.name}` \| {result.claim} \| {result.assumes} .*", MANUAL, re.M
        )
        assert ("holds" in row[0].split("|")[column]) == result.holds
    by_name = {result.name: result for result in results}
    assert len(by_name["no-silent-loss-despite-arbiter"].broken_by[0]) == 1
    # The fault counter allows four diagnoses, and can be cleared during one more.
    assert by_name["mismatch-settled"].longest_wait == {"thesis": 5, "hardened": 3}[arbiter]


def test_a_counterexample_is_as_short_as_can_be():
    [result] = mcrsim.verify_arbiter("thesis", ["survivor-watched"])
    assert {len(execution) for execution in result.broken_by} == {2}
    assert [fault.site for fault in result.counterexample.fault] == ["sv1.cpu", "sv2.cpu"]


@pytest.mark.parametrize("mistake", WRONG)
def test_a_wrong_arbiter_is_caught_and_the_machine_shows_it(mistake, monkeypatch):
    """Each mistake shows with one fault. More would only make the search many times longer."""
    narrowed = [replace(each, assumes=replace(each.assumes, most=1)) for each in PROPERTIES]
    monkeypatch.setattr("mcrsim.verify.proof._verifier.PROPERTIES", narrowed)
    [result] = mcrsim.verify_arbiter(wrong_arbiter(mistake), [WRONG[mistake][0]])
    assert not result.holds
    assert result.counterexample.machine.arbiter.title == mistake


def test_an_arbiter_that_never_compares_holds_back_no_write():
    rows = [{"when": "general_reset", "next": 2, "high": "habsv1"}]
    arbiter = mcrsim.Arbiter(rows=rows, circuits=["write-gate", "address-compare"])
    checker = explore(logic_of(arbiter), Assumption(1, ("wrong-data", "wrong-address")))
    assert {
        hazard for execution in checker.executions for hazard in execution.end_state.hazards
    } == {
        "wrong-data",
        "wrong-address",
    }


@pytest.mark.parametrize(
    ("name", "circuits"), [("transient-recovered", []), ("missed-fault-survived", ["write-gate"])]
)
def test_a_mismatch_that_is_never_answered_stops_the_comparator_and_shuts_the_gate(name, circuits):
    arbiter = mcrsim.Arbiter.from_rule(WRONG["ignores the comparator"][1], circuits=circuits)
    [result] = mcrsim.verify_arbiter(arbiter, [name])
    assert result.counterexample.expect.arbiter_states == (0,)


def test_the_counterexample_of_an_arbiter_that_races_ends_early():
    rows = [
        {"when": "general_reset", "next": 0, "high": "habsv1"},
        {"when": "mismatch", "next": 0, "high": "habsv1 arbreset"},
    ]
    [result] = mcrsim.verify_arbiter(mcrsim.Arbiter(rows=rows), ["healthy-serves"])
    scenario = result.counterexample
    assert scenario.run.duration < scenario.fault[0].at + 0.1
    run = mcrsim.run(scenario).run
    assert run.outcome == scenario.expect.outcome
    assert sum("ARBRESET" in event.text for event in run.timeline) > 500


def test_every_property_can_fail():
    assert {name for name, _ in WRONG.values()} | CLOSED_BY_HARDENING | BEYOND_HARDENING == NAMES


def breaks_something(rule):
    """Whether the rule breaks one of the properties that the thesis's arbiter has.

    For speed, the smallest searches come first, and none has more than two faults.
    """
    checker = cache(lambda assumes: explore(ArbiterLogic("mutant", rule), assumes))
    return any(
        checker(Assumption(min(most, each.assumes.most), each.assumes.failures)).shortest(
            lambda end_state, each=each: not each.holds_for(end_state)
        )
        for most in (1, 2)
        for each in sorted(PROPERTIES[:8], key=lambda each: len(each.assumes.failures))
    )


def test_every_single_change_to_the_thesis_table_is_caught_or_harmless():
    assert not breaks_something(thesis_rule)
    rows, unnoticed = tabulate_rule(SHIPPED_ARBITERS["thesis"]), set()
    for index, row in enumerate(rows):
        mutants = {s: replace(row, state=s) for s in range(4) if s != row.state}
        for name in (*HELD_OUTPUTS, *PULSED_OUTPUTS):
            mutants[name] = replace(row, high=tuple({*row.high} ^ {name}))
        for change, mutant in mutants.items():
            if not breaks_something(RuleTable([*rows[:index], mutant, *rows[index + 1 :]])):
                unnoticed.add((row.state, change))
    harmless = {
        # A lamp that is lit only during the wait
        *((1, lamp) for lamp in ("lamp1", "lamp2")),
        # One more reset, or TRAP left high, where nothing more is to happen
        (0, "arbreset"),
        *product((2, 3), ("arbreset", "trap")),
        # States that differ only in their number, when no Supervisor is left to compare
        (2, 3),
        (3, 2),
        (3, 0),
    }
    assert unnoticed == harmless


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nonesuch"], "'nonesuch' is neither a file nor one of thesis, hardened"),
        ([3], "arbiter: must be a name, a file or an Arbiter, not 3"),
        (["thesis", ["one-drive"]], "there is no property 'one-drive'; did you mean 'one-driver'?"),
        (["thesis", []], "properties: is empty"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(mcrsim.InputError) as error:
        mcrsim.verify_arbiter(*arguments)
    assert str(error.value) == message


def test_the_manuals_table_and_example(capsys, tmp_path):
    (tmp_path / "mine.toml").write_text(re.search(r"```toml\n(.*?)```", MANUAL, re.S)[1])
    assert find_arbiter(tmp_path / "mine.toml").rows == mcrsim.Arbiter.from_rule(thesis_rule).rows
    exec(re.search(r"```python\n(.*?)```", MANUAL, re.S)[1], {})
    first, second, outcome = capsys.readouterr().out.splitlines()
    assert (first, second[:20], outcome) == ("one-driver True ()", "healthy-serves False", "outage")
