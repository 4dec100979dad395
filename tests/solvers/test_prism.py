"""Exported chains, solved by Storm in rational numbers."""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.models import close, seeded

from mcrsim.models import MarkovChain, Model, Standby, load

stormpy = pytest.importorskip("stormpy")

MEASURES = 'S=? ["down"]; T=? [F "down"]'


def storm(text, folder, questions=MEASURES, number=stormpy.Rational):
    (folder / "chain.prism").write_text(text)
    program = stormpy.parse_prism_program(folder / "chain.prism", prism_compatibility=True)
    properties = stormpy.parse_properties(questions, program)
    chain = stormpy.build_model[number](program, properties)
    results = (stormpy.model_checking(chain, each) for each in properties)
    return [float(Fraction(str(each.get_value(chain.initial_states[0])))) for each in results]


def agrees(model, text, folder):
    solution = model.solve()
    return [solution.unavailability, solution.mttf_h] == close(storm(text, folder))


@seeded(12)
@given(st.lists(st.tuples(st.integers(0, 19), st.floats(-12, 2)), min_size=6, max_size=40))
def test_stiff_chains(tmp_path_factory, chords):
    size = len(chords) // 2
    rates = {f"s\n{state}": {} for state in range(size)}
    for index, (target, exponent) in enumerate(chords):
        source, target = index % size, (index + 1 if index < size else target) % size
        if source != target:
            rates[f"s\n{source}"][f"s\n{target}"] = 10**exponent
    model = Model(MarkovChain(rates=rates, down=["s\n2", f"s\n{size - 1}"]))
    assert agrees(model, model.prism(), tmp_path_factory.getbasetemp())


@pytest.mark.parametrize(
    "model",
    [
        load("mcr-net", {"sv": 1e-8, "pe": 1e-8, "arbiter": 1e-14, "switch": 1e-14}),
        Model(
            Standby(
                mode="hot", spares=7, rate=1e-3, coverage=0.99, mttr="9 h", repair_in_mission=True
            )
        ),
    ],
)
def test_a_net_at_1e_minus_12_and_a_standby_group(model, tmp_path):
    assert agrees(model, model.prism(), tmp_path)


def test_a_net_has_the_chain_that_storm_builds_from_the_same_rules(tmp_path):
    text = """ctmc
        module boards
          sv : [0..2] init 2; pe : [0..5] init 5; arb : [0..1] init 1; sw : [0..1] init 1;
          <> sv > 0 -> sv * 0.0002272922 : (sv' = sv - 1);
          <> sv < 2 -> (2 - sv) / 12 : (sv' = sv + 1);
          <> pe > 0 -> pe * 0.000421727 : (pe' = pe - 1);
          <> pe < 5 -> (5 - pe) / 12 : (pe' = pe + 1);
          <> arb = 1 -> 0.0000190533 : (arb' = 0);
          <> arb = 0 -> 1 / 12 : (arb' = 1);
          <> sw = 1 -> 0.0000163077 : (sw' = 0);
          <> sw = 0 -> 1 / 12 : (sw' = 1);
        endmodule
        label "down" = sv = 0 | pe < 4 | arb = 0 | sw = 0;
    """
    assert agrees(load("mcr-net"), text, tmp_path)


def test_absorbing_states_and_the_unsafe_label(tmp_path):
    model = load("self-checking-module")
    solution = model.solve(100)
    found = storm(model.prism(), tmp_path, 'P=? [F<=100 "down"]; P=? [F<=100 "unsafe"]', float)
    assert [solution.unreliability, solution.unsafety] == close(found, 1e-5)  # it has no exact mode
