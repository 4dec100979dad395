import pytest
from support.machines import WAIT, dead, glitch, stuck, times
from support.waveforms import dump_of, subject, tick

from mcrsim import Fault, Repair
from mcrsim.arbiter._rules import SHIPPED_ARBITERS
from mcrsim.arbiter._signals import AT_RESET, ArbiterInputs

THESIS = {
    *("GENERAL_RESET", "MISMATCH", "WAIT_OVER", "RESDIAG1", "RESDIAG2", "TRAP", "ARBRESET"),
    *("HABSV1", "HABSV2", "LAMP1", "LAMP2", "STATE"),
}
HARDENED = THESIS | {"BUS_SILENT", "SELF_TEST_FAILED", "LAMP_ARBITER", "COUNT"}


def dump(time_s, *script, **keys):
    return dump_of(subject(time_s, *script, ports=1, load=0, **keys))


def test_a_passing_fault_gives_the_thesis_sequence():
    run = subject(0.7, glitch(0.1), ports=1, load=0)
    seen = dump_of(run)
    trap = tick(times(run.result, "TRAP")[0])
    passed, over = tick(times(run.result, "sv1 passes")[0]), trap + tick(WAIT)
    assert {name: seen.highs(f"arbiter.{name}") for name in seen.names("arbiter") - {"STATE"}} == {
        "GENERAL_RESET": [(0, 1)],
        "MISMATCH": [(trap, trap + 1)],
        "TRAP": [(trap, over)],
        "RESDIAG1": [(passed, over + 1)],
        "RESDIAG2": [(passed, over + 1)],
        "WAIT_OVER": [(over, over + 1)],
        "ARBRESET": [(over, over + 1)],
        "HABSV1": [(0, trap), (over, tick(0.7))],
        "HABSV2": [],
        "LAMP1": [],
        "LAMP2": [],
    }
    assert seen.changes["arbiter.STATE"] == [(0, 0), (trap, 1), (over, 0)]
    assert seen.changes["timeline.EVENT"][:3] == [(0, 0), (tick(0.1), 1), (trap, 3)]


@pytest.mark.parametrize(
    ("design", "script", "states"),
    [
        ("thesis", [dead("sv1.cpu", 0.1), Repair(at=0.7, board="sv1")], [0, 1, 2, 0]),
        ("thesis", [dead("sv1.cpu", 0.1), dead("sv2.cpu", 0.2)], [0, 1, 3]),
        ("hardened", [dead("sv2.cpu", 0.1), dead("sv1.cpu", 0.7)], [0, 1, 2, 3]),
        ("hardened", [stuck("arbiter.comparator", 0, at=0.1), dead("sv1.cpu", 0.3)], [0, 1, 2]),
    ],
)
def test_the_recorded_inputs_explain_the_recorded_outputs_at_every_tick(design, script, states):
    seen, logic, outputs = dump(1.2, *script, arbiter=design), SHIPPED_ARBITERS[design], AT_RESET
    names = seen.names("arbiter")
    assert names == {"thesis": THESIS, "hardened": HARDENED}[design]
    assert [state for _, state in seen.changes["arbiter.STATE"]] == states
    edges = {now for name in names for now, _ in seen.changes[f"arbiter.{name}"]}
    for now in sorted(edges | {edge + 1 for edge in edges}):
        levels = {name.lower(): seen.at(f"arbiter.{name}", now) for name in names}
        inputs = ArbiterInputs(**{name: bool(levels.pop(name)) for name in logic.inputs})
        outputs = logic.rule(outputs.held(), inputs)
        assert levels == {name: getattr(outputs, name) for name in levels}


def test_either_line_of_a_cable_shows_when_it_is_stuck():
    seen = dump(0.2, stuck("arbiter.trap", 0, bit=1, at=0.05), glitch(0.1))
    assert (seen.highs("arbiter.TRAP"), seen.highs("cables.TRAP_SV2")) == ([], [])
    assert seen.at("arbiter.STATE", seen.end) == seen.at("cables.TRAP_SV1", seen.end) == 1

    seen = dump(0.2, stuck("arbiter.trap", 1, bit=1, at=0.05))
    assert seen.highs("arbiter.TRAP") == [(tick(0.05), tick(0.2))]

    seen = dump(0.2, stuck("arbiter.habsv", 1, bit=1, at=0.05, duration=0.1))
    assert seen.highs("arbiter.HABSV2") == [(tick(0.05), tick(0.15))]

    seen = dump(0.7, stuck("arbiter.arbreset", 0, bit=0, at=0.05), glitch(0.1))
    assert (seen.highs("arbiter.ARBRESET"), len(seen.highs("cables.ARBRESET_SV2"))) == ([], 1)


@pytest.mark.parametrize(
    ("site", "name"), [("resdiag", "RESDIAG1"), ("timer", "WAIT_OVER"), ("arbreset", "ARBRESET")]
)
def test_a_glitch_lasts_one_tick(site, name):
    seen = dump(0.06, Fault(at=0.05, site=f"arbiter.{site}", kind="flip", bit=0))
    assert seen.highs(f"arbiter.{name}") == [(tick(0.05), tick(0.05) + 1)]


def test_a_users_arbiter_shows_the_outputs_that_only_it_can_drive():
    rows = [
        {"when": "GENERAL_RESET", "next": 0, "high": "HABSV1"},
        {"state": 0, "when": "MISMATCH", "next": 2, "high": "HABSV2 PE_RESET"},
    ]
    seen = dump(0.2, glitch(0.1), arbiter={"rows": rows})
    assert seen.names("arbiter") == THESIS | {"PE_RESET", "LAMP_ARBITER"}
    assert seen.highs("arbiter.PE_RESET") == seen.highs("arbiter.MISMATCH") != []
