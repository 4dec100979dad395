"""The thesis's analysis, against closed forms and the figures that the manual gives."""

import json
import math
import re
from pathlib import Path

import pytest
from pydantic import TypeAdapter

from mcrsim import Results, Scenario, load, run
from mcrsim.report.plots._analysis_plot import draw_curves, draw_rankings
from mcrsim.report.plots._sweep_plot import draw_sweep

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="module")
def thesis():
    return run(load("thesis-analysis"))


def table_under(heading, page="thesis.md"):
    section = (DOCS / page).read_text("utf-8").partition(f"# {heading}\n")[2]
    lines = re.search(r"(^\|.*\n)+", section, re.M)[0].splitlines()[2:]
    return {cells[0]: cells[1:] for cells in (re.split(r" ?\| ?", line)[1:-1] for line in lines)}


def shown_as(text, value):
    """Whether the text is the value, rounded to the digits that it has."""
    mantissa, _, exponent = text.partition("e")
    unit = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    return abs(float(text) - value) <= 0.5001 * unit


def test_the_manuals_three_machines(thesis):
    table = table_under("The three machines")
    figures = {
        "MTTF, h": lambda d: d.mttf_h,
        "Availability, %": lambda d: 100 - 100 * d.unavailability,
        "Down, h a year": lambda d: 8760 * d.unavailability,
        "MTTR, h": lambda d: d.mttr_h,
        "MTBF, h": lambda d: d.mtbf_h,
        "Mission time, h": lambda d: d.mission_time_h,
        "R(730 h)": lambda d: d.at[1].reliability,
        "A(24 h)": lambda d: 1 - d.at[0].unavailability,
        "S(730 h)": lambda d: d.at[1].safety,
    }
    assert set(figures) == {name for name in table if "printed" not in name}
    for name, figure in (figures | {"Cost, printed": lambda d: d.cost}).items():
        for text, design in zip(table[name], thesis.analysis.designs, strict=True):
            assert shown_as(text, figure(design)), (name, design.title)
    simplex, _, published, honest = (design.unavailability for design in thesis.analysis.designs)
    text = " ".join((DOCS / "thesis.md").read_text("utf-8").split())
    assert f"down {honest / published:.1f} times as long" in text
    assert f"{simplex / honest:.0f} times less" in text
    assert f"not the {simplex / published:.0f} times" in text


def digits_agree(printed, value):
    return abs(float(printed) - float(f"{value:e}".partition("e")[0])) < 0.01


def test_the_manuals_tables_d(thesis):
    d1, d2, d3 = ([p.predictions[0].unavailability for p in sweep.points] for sweep in thesis.vary)
    simplex, redundant = map(
        table_under, ("D.1 and D.2, the simplex machine", "D.3, the redundant machine")
    )
    assert ("".join(simplex), "".join(redundant)) == ("1234567", "234567")
    for row, cells in enumerate(simplex.values()):
        values = d1[2 * row : 2 * row + 2] + d2[2 * row : 2 * row + 2]
        assert all(map(digits_agree, cells[::2], values))
        assert all(map(shown_as, cells[1::2], values))
    for row, cells in enumerate(redundant.values()):
        fitting, stated = d3[2 * row : 2 * row + 2], d3[12 + 2 * row : 14 + 2 * row]
        assert all(map(digits_agree, cells[::3], fitting))
        assert not any(map(digits_agree, cells[::3], stated))
        assert all(map(shown_as, cells[1::3] + cells[2::3], fitting + stated))


def test_the_manuals_parts_count(thesis):
    count = thesis.analysis.parts_count
    for name, cells in table_under("Totals").items():
        words = re.findall(r"\w+", name.lower())
        totals = count.modules if "whole" in words else count.boards
        named = [total for total in totals if total.board in words and total.only in (None, *words)]
        for grade, (printed, computed) in ("commercial", cells[:2]), ("ceramic", cells[2:]):
            value = sum(getattr(total, grade) for total in named)
            if printed:
                assert shown_as(computed, value), name
                assert value == pytest.approx(float(printed), rel=0.005)
    rates = {part.part: part.commercial for part in count.parts}
    for chip, (printed, computed) in table_under("Chips that differ").items():
        assert shown_as(computed, rates[chip])
        assert not shown_as(printed, rates[chip])


def test_the_manuals_ranking(thesis):
    ranking = thesis.analysis.designs[2].ranking
    table = table_under("Ranking boards and parts", "sweeps.md")
    assert list(table) == [board.board for board in ranking.boards]
    for board, (share, sensitivity, name, its) in zip(ranking.boards, table.values(), strict=True):
        part = next(part for part in ranking.parts if part.board == board.board)
        assert name == part.part
        values = (100 * board.share, board.sensitivity, 100 * part.share)
        assert all(map(shown_as, (share, sensitivity, its), values))


def test_the_simplex_machine_against_closed_forms(thesis):
    design, rate, repairing = thesis.analysis.designs[0], 1917.845e-6, 1 / 12
    assert (design.mttr_h, design.mtbf_h) == pytest.approx((12, 1 / rate + 12))
    assert design.mission_time_h == pytest.approx(-math.log(0.9) / rate)
    for moment in design.at + design.curve:
        survives = math.exp(-rate * moment.hours)
        down = rate / (rate + repairing) * -math.expm1(-(rate + repairing) * moment.hours)
        found = (moment.reliability, moment.unavailability, moment.safety)
        assert found == pytest.approx((survives, down, 0.99 + 0.01 * survives), rel=1e-9)


def test_the_redundant_machine_against_the_printed_reliability(thesis):
    def printed(hours):
        terms = [(1.000483371, 77.436), (-0.000469068, 87124.589), (-0.0000145068, 84090.156)]
        return sum(weight * math.exp(-rate * 1e-6 * hours) for weight, rate in terms)

    design = thesis.analysis.designs[2]
    assert printed(design.mission_time_h) == pytest.approx(0.9, abs=1e-5)
    for moment in design.curve:
        assert moment.reliability == pytest.approx(printed(moment.hours), abs=1e-5)


def test_the_safety_of_a_pair_against_its_closed_form():
    rates = {"supervisor": 1e4, "port": 0, "arbiter": 0, "switch": 0}
    analysis = {"at": "1e6 h", "safety_coverage": 0.9}
    (design,) = run(Scenario(rates=rates, analysis=analysis)).analysis.designs
    # A round: a detected failure, then either its repair or a second failure.
    repaired = (1 / 12) / (1 / 12 + 0.01)
    assert design.at[0].safety == pytest.approx(0.9 * (1 - repaired) * 0.9 / (1 - 0.9 * repaired))
    assert (design.title, design.cost) == ("redundant", None)


def test_spares_reach_every_figure_and_what_is_inexact_is_labelled():
    lifetime = {"maintenance": "shifts", "shift": "24 h", "mttr": "2 h", "spares": 1, "swap": "1 h"}
    design = {"title": "a", "lifetime": lifetime | {"restock": "1 s"}}
    machine, rates = {"architecture": "simplex", "ports": 1}, {"supervisor": 0, "port": 1000}
    analysis = {"design": design, "safety_coverage": 0.5, "at": "100 h"}
    (found,) = run(Scenario(machine=machine, rates=rates, analysis=analysis)).analysis.designs
    assert (found.mttr_h, found.mtbf_h) == pytest.approx((1, 1001), rel=1e-3)
    assert found.at[0].unavailability == pytest.approx(1 / 1001, rel=1e-3)
    assert set(found.approximations) == {"mtbf_h", "safety"}


def test_the_plots_can_be_drawn_from_stored_results(thesis):
    stored = json.dumps(thesis.to_dict(), allow_nan=False)
    restored = TypeAdapter(Results).validate_json(stored)
    assert restored == thesis
    design = thesis.analysis.designs[0]
    line = draw_curves(restored.analysis).axes[0].lines[0]
    assert line.get_xydata().tolist() == [[at.hours, at.reliability] for at in design.curve]
    bars = draw_rankings(restored.analysis).axes[0].patches
    assert [bar.get_width() for bar in bars] == [100 * p.share for p in design.ranking.parts[:10]]
    downtime = draw_sweep(restored.vary[0]).axes[1]
    assert downtime.lines[1].get_xydata()[3] == pytest.approx([4, 197.07], abs=0.01)
