from rich.console import Console

from mcrsim.lifetime.prediction._result import ApproximatePrediction, CurvePoint
from mcrsim.lifetime.simulation._result import Comparison, LifetimeResult, Survival
from mcrsim.report.terminal._lifetime_tables import curves_table, lifetime_tables, predictions_table

NOTE = "~ An approximation, with a guess."


def lines(*renderables):
    console = Console(width=80)
    with console.capture() as captured:
        console.print(*renderables)
    return [" ".join(line.split()) for line in captured.get().splitlines()]


def test_only_an_approximate_prediction_is_marked():
    row = ApproximatePrediction("shifts", 1000, 0.01, {"mttf_h": "a guess"})
    assert lines(predictions_table([row]))[-2:] == ["shifts ~1000 1.000000e-02 87.6", NOTE]


def test_curves_keep_the_digits_of_a_small_unavailability():
    row = CurvePoint("shifts", 24, 0.5, 1 - 1e-12, 1e-12, {"reliability": "a guess"})
    assert lines(curves_table([row]))[-2:] == ["shifts 24 ~0.50000000 1.00000000 1.00000e-12", NOTE]


def test_each_check_has_its_own_verdict():
    mttf_h = Comparison(2000, 1900, 2100, 1000, approximation="a guess")
    down = Comparison(0.01, 0.009, 0.011, 0.01, agrees=True)
    curve = Survival((1,), (0.5,), (0.6,), 400, 0.1, 0.05, 0.999, None, False)
    row = LifetimeResult("shifts", "ideal", False, mttf_h, down, True, 1, 1, survival=curve)
    assert lines(*lifetime_tables([row]))[-5:-1] == [
        "shifts MTTF, h 2000 1900 to 2100 ~1000 -",
        "down, h/year 87.60 78.84 to 96.36 87.60 yes",
        "gap to R(t) 0.1000 < 0.0500 NO",
        NOTE,
    ]
