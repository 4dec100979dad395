"""Parts lists, from TOML and from CSV, and the rates that they give a scenario."""

from collections import defaultdict
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from support.coverages import rates_of

from mcrsim import InputError, Scenario, load
from mcrsim.design._assumptions import load_assumptions
from mcrsim.design._parts_file import find_parts_list
from mcrsim.design._parts_list import PartsCounter, thesis_list
from mcrsim.files._section import as_in_a_file
from mcrsim.scenario._pools import repairable_system
from mcrsim.scenario._rates import board_rates

# Where a printed rate does not follow from its factors. The 8257's is wrong in table A.3 alone.
MISPRINTED = {"74LS74", "74LS75", "74LS85", "74LS193", "74LS257", "CD4040", "8085A", "8257"}


def rates(**tables):
    scenario = Scenario(**tables)
    return board_rates(scenario.machine, scenario.rates)


def read(content, name="a.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return find_parts_list(name)


def test_the_list_agrees_with_the_campaigns_assumptions():
    counter, differing = PartsCounter(thesis_list()), set()
    for board, chips in load_assumptions(None).parts:
        listed = [part for part in thesis_list().on(board) if part.only != "redundant"]
        connectors = [part for part in listed if "connector" in part.part]
        by_name = {part.part: part for part in listed if part not in connectors}
        assert set(by_name) == {chip.chip for chip in chips} - {"connectors"}
        for chip in chips:
            if chip.chip == "connectors":
                counted = sum(part.quantity * counter.rate(part, False) for part in connectors)
                assert counted == pytest.approx(chip.quantity * chip.rate)
                continue
            part = by_name[chip.chip]
            assert part.quantity == sum(each.quantity for each in chips if each.chip == chip.chip)
            for ceramic, printed in (False, chip.rate), (True, chip.ceramic or chip.rate):
                if abs(counter.rate(part, ceramic) - printed) > 6e-5:
                    differing.add(chip.chip)
    assert differing == MISPRINTED


@pytest.mark.parametrize("architecture", ["simplex", "redundant"])
@pytest.mark.parametrize("machine", [{}, {"parts": "ceramic"}, {"ports": 6}])
def test_the_count_is_near_the_printed_totals_but_is_not_the_default(architecture, machine):
    machine = {"architecture": architecture, **machine}
    printed, counted = (
        rates(machine=machine),
        rates(machine=machine, rates={"parts_list": "thesis"}),
    )
    assert counted == pytest.approx(printed, rel=2e-3)
    assert all(counted[board] != printed[board] for board in printed)


def test_the_default_rates_are_the_printed_ones():
    assert rates() == {
        "supervisor": 227.2922,
        "port": 421.727,
        "arbiter": 19.0533,
        "switch": 16.3077,
    }


def test_a_hardened_arbiters_chips_are_counted():
    def extra(**given):
        hardened = rates(machine={"arbiter": "hardened"}, rates=given)
        return hardened["arbiter"] - rates(rates=given)["arbiter"]

    assert extra(parts_list="thesis") == pytest.approx(extra(), rel=0.01)
    assert extra(parts_list="thesis", environment=5) > 1.5 * extra()


def test_rows_and_their_factors():
    own = {"quality": 2, "temperature": 3, "programming": 5, "c1": 0.1, "c2": 0.2, "c3": 0.3}
    boards = {
        "arbiter": [{"part": "mine", "quantity": 2}, {"part": "Crystal", "quality": 9}],
        "switch": [
            {"part": "74ls00", "quality": 10, "environment": 1},
            {"part": "relay", "rate": 7, "only": "simplex"},
        ],
    }
    parts = {"environment": 4, "boards": boards, "factors": {"mine": own}}
    found = rates(rates={"parts_list": parts, "port": 1})
    assert found["arbiter"] == pytest.approx(2 * 2 * (1.5 + 0.5 * 4) + 0.5)
    assert found["switch"] == pytest.approx(10 * (0.0019 * 0.223 + 0.0055))
    assert found["port"] == 1
    usual = rates(rates={"parts_list": "thesis", "environment": 4})
    assert found["supervisor"] == usual["supervisor"] > 227.4
    everywhere = rates(rates={"parts_list": parts, "environment": 0})
    assert everywhere["switch"] == pytest.approx(10 * 0.0019 * 0.223)


def test_a_stored_scenario_needs_its_list_no_more():
    Path("sub").mkdir()
    Path("sub/a.csv").write_text("board,part,rate\nswitch,relay,3")
    Path("sub/a.toml").write_text('rates.parts_list = "a.csv"')
    scenario = load("sub/a.toml")
    assert rates_of(repairable_system(scenario))["switch"] == 3e-6
    Path("b.toml").write_text(tomli_w.dumps(as_in_a_file(scenario)))
    assert load("b.toml") == scenario


def test_rates_without_a_list_keep_the_form_that_campaigns_hash():
    assert list(Scenario().rates.model_dump()) == ["supervisor", "port", "arbiter", "switch"]
    assert Scenario(rates={"parts_list": "thesis"}).rates.model_dump()["parts_list"] == "thesis"


CLEAN = "board,part,quantity,quality,temperature\nown_clock,2114,16,17.5,1.163\n"


@pytest.mark.parametrize(
    "content",
    [
        "\ufeff" + CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        'Peças,,\n,,\nBoard,PART,Quantity,Quality,Temperature,Note,\n\nOwn clock,2114,16.0,"17,5",'
        '"1,163","a, b",\n,,,\n',
        "sep=;\n" + CLEAN.replace(",", " ; "),
    ],
    ids=["bom", "utf-16", "decimal commas", "untidy", "sep"],
)
def test_csv_as_spreadsheets_save_it(content):
    (part,) = read(content).boards["own_clock"]
    assert part.model_dump(exclude_unset=True) == {
        "part": "2114",
        "quantity": 16,
        "quality": 17.5,
        "temperature": 1.163,
    }


NO_FACTORS = (
    "is missing, and 'Z80' is not a part whose factors are known; "
    "give quality, temperature, c1, c2, c3, or else a rate"
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "",
            ": has no header; it needs the columns board and part, "
            "separated by commas, semicolons or tabs",
        ),
        ("board,part", ": has a header but no parts"),
        ("board,quantity", ":1: column part: is missing"),
        ("board,part,part", ":1: column part: appears twice"),
        ("board,part,qualty", ":1: unknown column 'qualty'; did you mean 'quality'?"),
        ("board,part\nprot,2114", ":2: column board: 'prot' is no board; did you mean 'port'?"),
        ("board,part\n,2114", ":2: column board: is missing"),
        ("board,part\nport,", ":2: column part: is missing"),
        ("board,part\nport,2114,3", ":2: column 3: has no heading, but holds '3'"),
        ('board,part\nport,"2114', ":2: is not valid CSV: unexpected end of data"),
        ("board,part\n\nport,Z80", f":3: column quality: {NO_FACTORS}"),
        ("board,part\nport,\x1b[2J", ":2: column part: must be plain text, not '\\x1b[2J'"),
        ("board,part,rate\nport,x,nan", ":2: column rate: 'nan' is not a number"),
        (
            "board,part,rate\nport,x,-1",
            ":2: column rate: must be greater than or equal to 0, not -1",
        ),
        (
            "board;part;rate\nport;x;1,500",
            ":2: column rate: '1,500' is ambiguous; write 1500 or 1,5",
        ),
        (
            "board,part,quantity\nport,2114,1.5",
            ":2: column quantity: must be a valid integer, not 1.5",
        ),
        (
            "board,part,rate,c1\nport,x,1,1",
            ":2: column rate: replaces the formula, so give either it or c1",
        ),
        (
            "board,part,rate\n" + "port,x,1\n" * 501,
            ":502: port has more than the limit of 500 rows",
        ),
    ],
    ids=lambda text: text[-30:],
)
def test_bad_csv(content, message):
    with pytest.raises(InputError) as error:
        read(content)
    assert str(error.value) == f"a.csv{message}"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[boards]\nprot = []", ":2: boards.prot: unknown board; did you mean 'port'?"),
        ('[boards]\nport = [{ part = "Z80" }]', f":2: boards.port.1.quality: {NO_FACTORS}"),
        (
            "[factors]\nZ80 = { quality = 1 }",
            ":2: factors.Z80.temperature: is missing; "
            "give quality, temperature, c1, c2, c3, or else a rate",
        ),
    ],
)
def test_bad_toml(content, message):
    with pytest.raises(InputError) as error:
        read(content, "a.toml")
    assert str(error.value) == f"a.toml{message}"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("environment = 4", 'environment: needs a parts list, as in parts_list = "thesis"'),
        ('parts_list = "nope"', "parts_list: 'nope' is neither a file nor 'thesis'"),
        ("parts_list = 3", "parts_list: must be 'thesis', a file or a table, not 3"),
        (
            'parts_list.boards.switch = { part = "x", quantity = 1000, rate = 2000 }',
            "parts_list: gives the switch 2e+06 failures per million hours, "
            "but a board needs 0, or from 1e-06 to 1e+06",
        ),
    ],
)
def test_bad_rates(line, message):
    Path("a.toml").write_text(f"[rates]\n{line}")
    with pytest.raises(InputError) as error:
        load("a.toml")
    assert str(error.value) == f"a.toml:2: rates.{message}"


def test_any_csv_gives_a_list_or_a_message():
    pieces = ["port", "2114", "x", ",", ";", "\n", '"', "1", "1,5", "1e999", "-", "\0", "simplex"]

    @settings(derandomize=True, deadline=None, database=None, max_examples=80)
    @given(st.lists(st.sampled_from(pieces), max_size=8))
    def check(tail):
        try:
            parts = read("board,part,quantity,rate,only\nport,2114," + "".join(tail))
        except InputError as error:
            seen["refused"].append(str(error).startswith("a.csv:"))
        else:
            seen["read"].append(PartsCounter(parts).rate(parts.boards["port"][0], False) >= 0)

    seen = defaultdict(list)
    check()
    assert {key: set(checks) for key, checks in seen.items()} == {"refused": {True}, "read": {True}}
