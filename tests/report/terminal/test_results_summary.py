import io
from dataclasses import replace

import pytest
from rich.console import Console

import mcrsim
from mcrsim.campaign._result import Estimate
from mcrsim.machine.service._result import Event
from mcrsim.report.terminal._results_summary import results_summary
from mcrsim.report.terminal._tables import table
from mcrsim.study._results import ExpectationCheck, Results


def lines(renderable):
    console = Console(file=io.StringIO(), width=80, force_terminal=False)
    console.print(renderable)
    return [" ".join(line.split()) for line in console.file.getvalue().splitlines()]


@pytest.fixture(scope="module")
def failover():
    return mcrsim.run(mcrsim.load("failover"))


def test_a_run_shows_its_timeline_outcome_and_checks(failover):
    shown = lines(results_summary(failover))
    assert "2.000000 injection sv1.ram stuck-at-1 at 400BH bit 6" in shown
    for event in failover.run.timeline:
        assert any(line.startswith(f"{event.time_s:.6f} {event.kind} ") for line in shown)
    assert "Outcome: degraded (a lamp shows it; every line is served)" in shown
    assert "Arbiter states: 0 1 2. Active Supervisor: sv2. Lamps: sv1." in shown
    assert shown[-1] == "Expectations: 4 of 4 hold."


def test_a_long_timeline_is_cut_and_an_unsettled_outcome_is_flagged(failover):
    run = replace(failover.run, timeline=(Event(1, "alarm", "again"),) * 100, settled=False)
    shown = lines(results_summary(Results(0, run)))
    assert shown.count("1.000000 alarm again") == 60
    assert "and 40 more events, which --json lists" in shown
    assert "The run ended too soon to be sure of that: lengthen run.duration." in shown


@pytest.mark.parametrize(
    ("expected", "text"),
    [(None, "none"), ((0, 1), "[0, 1]"), ("[/b]", "[/b]"), ("\x1b[2J", "'\\x1b[2J'")],
)
def test_a_failed_expectation_is_shown_as_text(expected, text):
    checks = (ExpectationCheck("sound", 1, 1, True), ExpectationCheck("key", expected, 2, False))
    assert lines(results_summary(Results(0, expect=checks))) == [
        f"Expectation failed: key is 2, not {text}."
    ]


def test_cells_are_not_markup():
    assert lines(table(["A", ">B"], [("[bold]a[/x]", ":smile:")]))[-1] == "[bold]a[/x] :smile:"


def test_a_campaigns_figures_fit_80_columns():
    scenario = mcrsim.Scenario(campaign={"faults": 1, "window": 2}, machine={"test_period": 0.2})
    campaign = mcrsim.run(scenario, jobs=1).campaign
    half, whole = Estimate(0.5, 0.118, 0.882, of=6), Estimate(1, 0.292, 1, of=3)
    campaign = replace(campaign, detection=half, coverage=half, service_coverage=whole)
    row = "all 50.0 (11.8 to 88.2) 50.0 (11.8 to 88.2) 100.0 (29.2 to 100.0)"
    assert row in lines(results_summary(Results(0, campaign=campaign)))
