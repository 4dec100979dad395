from dataclasses import replace

import pytest

from mcrsim import Scenario, run
from mcrsim.campaign._result import Estimate, Measures
from mcrsim.report.plots._sweep_plot import draw_sweep


def swept(**vary):
    return run(Scenario(vary=vary)).vary[0]


def test_the_numeric_key_goes_across_in_order_and_the_rest_make_series():
    sweep = swept(
        machine={"architecture": "simplex", "parts": ["commercial", "ceramic"]},
        lifetime={"mttr": {"from": "100 h", "to": "1 h", "points": 2, "log": True}},
    )
    figure = draw_sweep(sweep)
    mttf, downtime = figure.axes
    assert (mttf.get_xscale(), mttf.get_xlabel()) == ("log", "lifetime.mttr, h (log scale)")
    assert mttf.lines[1].get_xydata().ravel() == pytest.approx([1, 1845.518, 100, 1845.518])
    assert downtime.get_ylabel() == "hours a year (log scale)"
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["machine.parts = commercial", "machine.parts = ceramic"]


def test_names_are_not_joined_and_a_title_is_no_formula():
    figure = draw_sweep(swept(title=r"$\oops$", machine={"parts": ["commercial", "ceramic"]}))
    axes = figure.axes[0]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["commercial", "ceramic"]
    assert axes.lines[0].get_linestyle() == "None"
    assert figure.get_suptitle() == r"\$\oops\$"


def test_too_many_series_are_cut_with_a_note():
    machine = {"architecture": "simplex", "ports": [1, 2, 3, 4]}
    sweep = swept(machine=machine, seed=[1, 2, 3, 4], rates={"port": [1, 2, 3, 4]})
    (legend,) = draw_sweep(sweep).legends
    assert legend.get_title().get_text() == "The first 14 of 16 series; the table has them all."


def test_a_campaigns_intervals_stand_alone_if_the_predictions_never_change():
    sweep, share = swept(traffic={"load": [0.1, 0.2]}), Estimate(0.5, 0.25, 0.75, 8)
    campaigns = [
        Measures(8, {}, {}, None, found, found, found, None, None, None) for found in (share, None)
    ]
    points = [replace(p, campaign=c) for p, c in zip(sweep.points, campaigns, strict=True)]
    detected, _ = draw_sweep(replace(sweep, points=points)).axes
    assert detected.collections[0].get_segments()[0].tolist() == [[0.1, 25], [0.1, 75]]
