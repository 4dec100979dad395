from dataclasses import replace

import pytest
from matplotlib.image import imread

from mcrsim.lifetime.simulation._result import Comparison, LifetimeResult, Survival
from mcrsim.report.plots._lifetime_plot import draw_lifetimes

AGREED = LifetimeResult(
    maintenance="thesis",
    coverage="ideal",
    agrees=True,
    mttf_h=Comparison(13000.0, 12800.0, 13300.0, predicted=12900.0),
    unavailability=Comparison(2e-4, 1e-4, 4e-4, predicted=3e-4),
    precision_reached=True,
    simulated_h=1e8,
    outages=10_000,
)
UNSEEN = replace(
    AGREED,
    maintenance="one-technician",
    agrees=None,
    mttf_h=Comparison(None, None, None, predicted=1e12),
    unavailability=Comparison(None, None, None, predicted=1e-11),
    precision_reached=False,
)
MEASURED = replace(
    AGREED,
    coverage="measured",
    mttf_h=Comparison(130.0, 90.0, 200.0, predicted=129.0),
    unavailability=Comparison(2e-2, 1e-2, 4e-2, predicted=3e-2),
)
UNFAILING = replace(
    MEASURED,
    agrees=None,
    mttf_h=Comparison(None, 7800.0, None, predicted=None),
    unavailability=Comparison(None, 0.0, 1e-3, predicted=0.0),
)


def marks(axes, marker):
    return [line.get_xdata()[0] for line in axes.lines if line.get_marker() == marker]


def interval(axes):
    (bar,) = axes.collections
    return list(bar.get_segments()[0][:, 0])


def test_the_panels_show_hours_and_hours_a_year():
    mttf, downtime = draw_lifetimes([AGREED]).axes
    assert (mttf.get_xlabel(), downtime.get_xlabel()) == ("hours", "hours a year")
    assert marks(mttf, "o") + marks(mttf, "D") == [13000, 12900]
    assert interval(mttf) == [12800, 13300]
    assert marks(downtime, "o") + marks(downtime, "D") == pytest.approx([1.752, 2.628])
    assert interval(downtime) == pytest.approx([0.876, 3.504])
    assert downtime.get_xlim()[1] > 3.504


def test_a_row_without_an_estimate_shows_only_its_prediction():
    mttf, _ = draw_lifetimes([UNSEEN]).axes
    assert (marks(mttf, "o"), marks(mttf, "D")) == ([], [1e12])


def test_rows_far_apart_share_a_logarithmic_axis():
    assert [axes.get_xscale() for axes in draw_lifetimes([AGREED]).axes] == ["linear", "linear"]
    mttf, downtime = draw_lifetimes([AGREED, MEASURED]).axes
    assert (mttf.get_xscale(), downtime.get_xscale()) == ("log", "log")
    assert downtime.get_xlabel() == "hours a year (log scale)"
    assert marks(mttf, "o") == [13000, 130]
    left, right = downtime.get_xlim()
    assert 0 < left < 0.876 < 350.4 < right


def test_a_sample_with_no_way_to_fail_shows_only_its_bounds():
    mttf, downtime = draw_lifetimes([UNFAILING]).axes
    assert [text.get_text() for text in mttf.texts] == ["≥ 7,800"]
    assert [text.get_text() for text in downtime.texts] == ["≤ 8.760"]
    assert (
        mttf.get_yticklabels()[0].get_text() == "thesis\nmeasured coverage\n(no way to fail seen)"
    )


def test_rows_say_what_is_amiss():
    rows = [AGREED, UNSEEN, replace(AGREED, agrees=False), replace(AGREED, precision_reached=False)]
    assert [label.get_text() for label in draw_lifetimes(rows).axes[0].get_yticklabels()] == [
        "thesis\nideal coverage",
        "one-technician\nideal coverage\n(no estimate)",
        "thesis\nideal coverage\n(DISAGREES)",
        "thesis\nideal coverage\n(precision not reached)",
    ]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "results", [[AGREED], [UNSEEN], [AGREED, UNSEEN], [AGREED, MEASURED, UNFAILING]]
)
def test_it_saves_a_picture(results, tmp_path):
    draw_lifetimes(results).savefig(tmp_path / "lifetime.png", dpi=150)
    picture = imread(tmp_path / "lifetime.png")
    assert picture.shape[1] == 1500
    assert picture.min() < picture.max()


def test_nothing_to_plot_is_refused():
    with pytest.raises(ValueError, match=r"^there are no lifetime results to plot$"):
        draw_lifetimes([])


def test_a_survival_curve_is_drawn_in_its_band_and_an_approximation_stands_apart():
    curve = Survival((10, 20), (0.7, 0.05), (0.6, 0.3), 400, 0.25, 0.1, 0.999, "a guess", None)
    guessed = replace(AGREED.mttf_h, approximation="a guess")
    row = replace(AGREED, agrees=None, mttf_h=guessed, survival=curve)
    mttf, _, survival = draw_lifetimes([row, UNSEEN]).axes
    assert "≈ 12,900" in [text.get_text() for text in mttf.texts]
    assert mttf.get_yticklabels()[0].get_text().endswith("(no verdict)")
    predicted, measured = survival.lines
    assert (list(predicted.get_ydata()), predicted.get_linestyle()) == ([1, 0.6, 0.3], "--")
    assert measured.get_xydata().tolist() == [[10, 0.7], [20, 0.05]]
    band = survival.collections[0].get_paths()[0].vertices
    assert {round(y, 2) for x, y in band if x == 20} == {0, 0.15}
