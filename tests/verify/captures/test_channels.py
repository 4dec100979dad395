import pytest
from support.arbiter_traces import FAILOVER, PINS, TRANSIENT, as_dump, as_table, check, refusal

from mcrsim._errors import InputError
from mcrsim.verify.captures._channels import Probes, listed, parse_probes

WRONG_LAMP = FAILOVER.replace("+LAMP1", "+LAMP2")
INPUTS, OUTPUTS = PINS[:4], PINS[4:]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trace"


def scopes_judged(checked):
    return {channel.name.rpartition(".")[0] for channel in checked.channels.values()}


@pytest.mark.parametrize("order", [1, -1])
def test_scopes_that_show_the_same_wires_need_no_choice(path, order):
    for script, passes in ((FAILOVER, True), (WRONG_LAMP, False)):
        checked = check(path, as_dump(dict.fromkeys(["testbench", "testbench.u"][::order], script)))
        assert checked.findings.violation is None if passes else checked.findings.violation
        assert scopes_judged(checked) == {"testbench.u"}


def test_instances_that_differ_need_a_choice_whatever_their_names(path):
    assert refusal(path, as_dump({"tb.arbiter": FAILOVER, "tb.dut": WRONG_LAMP})) == (
        ":35: 'tb.arbiter.lamp1' and 'tb.dut.lamp1' differ at 1.500001 s; "
        "choose the instance to judge with --scope tb.arbiter or --scope tb.dut"
    )
    assert check(path, scope="tb.arbiter").findings.violation is None
    for scope in ("tb.dut", " DUT", "tb/dut"):
        checked = check(path, scope=scope)
        assert (checked.findings.violation.time, scopes_judged(checked)) == (1.500001, {"tb.dut"})


def test_an_instance_with_half_of_the_outputs_is_a_rival_and_a_lesser_part_is_not(path):
    lamps = ["LAMP1", "LAMP2"]
    text = as_dump({"tb.ref": FAILOVER, "tb.dut": (WRONG_LAMP, ["TRAP", *lamps])})
    assert "--scope tb.ref or --scope tb.dut" in refusal(path, text)
    text = as_dump({"dut": FAILOVER, "dut.panel": (WRONG_LAMP, lamps), "dut.sync": ("0", INPUTS)})
    assert scopes_judged(check(path, text)) == {"dut"}


def test_signals_may_be_spread_over_scopes_unless_one_is_chosen(path):
    text = as_dump({"tb": (FAILOVER, INPUTS), "tb.dut": (FAILOVER, OUTPUTS)})
    assert scopes_judged(check(path, text)) == {"tb", "tb.dut"}
    told = refusal(path, scope="dut")
    assert told.startswith(": has no channel for GENERAL_RESET, MISMATCH, RESDIAG1, RESDIAG2. ")
    assert told.endswith(f"are: {', '.join(f'tb.dut.{pin.lower()}' for pin in OUTPUTS)}")
    mapped = {pin.lower(): f"tb.{pin}" for pin in INPUTS}
    assert check(path, scope="dut", channels=mapped).findings.violation is None
    text = as_dump({"a": (FAILOVER, INPUTS), "b": ("0", INPUTS), "dut": (FAILOVER, OUTPUTS)})
    assert "'a.mismatch' and 'b.mismatch' differ at 1 s" in refusal(path, text)


def test_a_scope_that_is_not_one(path):
    text = as_dump(dict.fromkeys(["a.dut", "b.dut", "dut.a.dut"], FAILOVER))
    assert refusal(path, text, scope="dut") == (
        ": --scope 'dut' could be any of a.dut, b.dut, dut.a.dut"
    )
    assert scopes_judged(check(path, scope="a.dut")) == {"a.dut"}
    assert refusal(path, scope="ut") == (
        ": has no signals in a scope 'ut'. The scopes are: a.dut, b.dut, dut.a.dut"
    )
    assert refusal(path, as_table(FAILOVER), scope="dut").endswith("'dut'. It has no scopes")


def test_a_slash_separates_scopes_but_may_also_mean_active_low(path):
    table = as_table(FAILOVER)
    assert check(path, table.replace(",", ",top/u[0]/", 10), scope="top.u[0]").end == 2
    assert "no channel for TRAP." in refusal(path, table.replace("TRAP", "/TRAP"))


def test_the_exact_name_is_preferred(path):
    text = as_table(FAILOVER, ["General Reset", *PINS])
    assert check(path, text).channels["general_reset"].name == "GENERAL_RESET"


@pytest.mark.parametrize("name", ["STATE", "COUNT", "WAIT_OVER"])
def test_a_designs_inner_signals_are_its_own_unless_they_are_mapped(path, name):
    script, signal = FAILOVER.replace("1.3", f"1.499 +{name}"), name.lower()
    checked = check(path, as_dump({"dut": script}, [*PINS, name]))
    assert (checked.findings.violation, checked.warnings) == (None, [])
    assert check(path, channels={signal: name}).findings.violation
    own = "$comment mcrsim run, end = 2.0 s $end $timescale 1 ns $end"
    assert check(path, as_dump({"arbiter": script}, [*PINS, name], own)).findings.violation
    assert (signal in check(path, as_table(script, [*PINS, name])).channels) == (
        name == "WAIT_OVER"
    )


def test_an_option_that_has_no_effect_is_pointed_out(path):
    probes = parse_probes(["BUS_SILENT=D7,TRAP=TRAP,MISMATCH=mismatch"], ["LAMP2"], ["LAMP2"])
    assert check(path, as_table(FAILOVER), **vars(probes)).warnings == [
        "BUS_SILENT is not used, as this --arbiter has no such input",
        "LAMP2 is not judged, as --without names it too",
    ]


def test_the_options_as_they_are_typed():
    assert parse_probes(["trap = a=b,,"], ["TRAP, lamp1"], ["state"], "dut") == Probes(
        {"trap": "a=b"}, {"trap", "lamp1"}, {"state"}, "dut"
    )


@pytest.mark.parametrize(
    ("options", "told"),
    [
        ((["TRAP"], None, None), "--map: expected SIGNAL=CHANNEL, as in TRAP=D3, not 'TRAP'"),
        ((["TRAP=a", "trap=b"], None, None), "--map: names TRAP twice"),
        ((["TARP=a"], None, None), "--map: 'TARP' cannot be used here; did you mean 'trap'?"),
        ((None, ["TARP"], None), "--active-low: 'TARP' cannot be used here; did you mean 'trap'?"),
        ((None, None, ["TARP"]), "--without: 'TARP' cannot be used here; did you mean 'trap'?"),
    ],
)
def test_options_that_make_no_sense(options, told):
    with pytest.raises(InputError) as raised:
        parse_probes(*options)
    assert str(raised.value) == told


def test_a_long_list_is_cut():
    assert listed(["a"] * 20) == "a, " * 19 + "a"
    assert listed(["a"] * 21) == "a, " * 20 + "..."


def test_a_name_may_be_written_as_one_word(path):
    assert check(path, as_table(FAILOVER).replace("GENERAL_RESET", "GeneralReset")).end == 2


def test_a_simulator_may_give_two_signals_one_code(path):
    text = as_dump({"dut": TRANSIENT}).replace("dutRESDIAG2", "dutRESDIAG1")
    assert check(path, text).findings.violation is None


def test_a_trace_with_none_of_the_names(path):
    assert refusal(path, "Time [s],D0,D1\n0,0,1\n").endswith("The channels are: D0, D1")


def test_two_scopes_of_one_name_are_already_too_many(path):
    text = as_dump(dict.fromkeys(["a.dut", "b.dut"], FAILOVER))
    assert refusal(path, text, scope="dut") == ": --scope 'dut' could be any of a.dut, b.dut"


def test_a_state_has_two_bits(path):
    text = as_dump({"dut": FAILOVER}, [*PINS, "STATE"]).replace("0dutSTATE", "b100 dutSTATE")
    assert refusal(path, text, channels={"state": "state"}) == ":16: STATE cannot be above 3"
