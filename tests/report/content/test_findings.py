"""The findings' words, for variations of the stored results of format 1."""

from dataclasses import replace
from typing import get_args

import pytest
from support.report_page import released

from mcrsim import Results
from mcrsim.lifetime.simulation._result import Comparison
from mcrsim.report.content._checks import list_checks
from mcrsim.report.content._findings import findings
from mcrsim.report.content._stored_run import read_stored_run
from mcrsim.scenario._script import Outcome


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return read_stored_run(released(tmp_path_factory.mktemp("old"))).results


def lead(**parts):
    return next(findings(Results(0, **parts))).lead


def test_each_outcome_has_its_own_words(results):
    leads = {lead(run=replace(results.run, outcome=each)) for each in (*get_args(Outcome), None)}
    assert len(leads) == 8


def test_an_unsettled_run_is_not_called_safe(results):
    assert lead(run=replace(results.run, settled=False)) == (
        "The machine caught the fault and is whole again, but the run ended too soon to be sure."
    )


def test_losses_without_a_fault_are_told(results):
    run = replace(results.run, outcome=None, frames=replace(results.run.frames, lost=3))
    assert lead(run=run) == "No fault was injected, yet the machine did not carry all its traffic."


def test_a_failed_check_comes_before_all_else(results):
    rows = (replace(results.lifetime[0], agrees=False),)
    failing = replace(results, lifetime=rows, campaign=replace(results.campaign, errors=2))
    assert all(check.holds for check in list_checks(results))
    assert next(findings(failing))[:2] == (
        "2 checks failed.",
        "In this run, 2 of the experiments crashed the simulator; "
        "simulation and prediction disagree for thesis, ideal coverage.",
    )


def test_downtime_is_in_hours_a_year_with_measured_coverage_first(results):
    def row(coverage, unavailability):
        figure = Comparison(unavailability, 0, 1, 0.5)
        return replace(results.lifetime[0], coverage=coverage, unavailability=figure)

    assert lead(lifetime=(row("ideal", 1e-4), row("measured", 0.01), row("measured", 0.001))) == (
        "With faults as the campaign found them, the machine is down about 8.8 to 88 hours a "
        "year, depending on its maintenance."
    )


def test_noise_between_policies_is_not_told_as_a_difference(results):
    figures = (Comparison(measured, 0, 1, 0.01, agrees=True) for measured in (0.009, 0.011))
    rows = tuple(replace(results.lifetime[0], unavailability=each) for each in figures)
    assert lead(lifetime=rows).endswith("the machine is down about 88 hours a year.")


def test_a_tiny_downtime_is_told_in_seconds(results):
    row = replace(results.lifetime[0], unavailability=Comparison(1e-8, 0, 1, 1e-8))
    assert lead(lifetime=(row,)).endswith("the machine is down about 0.32 seconds a year.")


def test_no_outage_seen_is_not_called_no_downtime(results):
    unseen = replace(
        results.lifetime[0],
        mttf_h=Comparison(None, None, None, None),
        unavailability=Comparison(None, None, None, 0.0),
        outages=0,
    )
    assert "no outage was seen, which does not prove that none can come" in lead(lifetime=(unseen,))
