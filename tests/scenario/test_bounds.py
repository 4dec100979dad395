"""Every list, text and message of a scenario has a limit on its length."""

import json

import pytest
from support.command_line import mcrsim

from mcrsim import InputError, load
from mcrsim.design._assumptions import Assumptions, default_assumptions
from mcrsim.files._toml import load_toml
from mcrsim.report.content._stored_run import read_stored_run

LONG = "x" * 50_000


def refusal(overrides):
    with pytest.raises(InputError) as raised:
        load("healthy", overrides)
    return str(raised.value).partition("as overridden: ")[2]


@pytest.mark.parametrize(
    ("key", "entry", "most"),
    [
        ("campaign.sites", "sv1", 1000),
        ("campaign.kinds", "flip", 100),
        ("lifetime.maintenance", "thesis", 20),
        ("lifetime.coverage", "ideal", 4),
        ("expect.arbiter_states", 0, 10_000),
        ("expect.alarms", "sv1", 100),
        ("expect.hazards", "two-drivers", 100),
        ("expect.unserved_lines", 1, 100),
    ],
)
def test_a_list(key, entry, most):
    load("healthy", {key: [entry] * most})
    assert (
        refusal({key: [entry] * (most + 1)}) == f"{key}: has more than the limit of {most} entries"
    )


@pytest.mark.parametrize(
    ("key", "most"),
    [("title", 10_000), ("firmware.port", 4096), ("campaign.sites", 200), ("expect.alarms", 200)],
)
def test_a_text(key, most):
    load("healthy", {key: "*" * most})
    assert refusal({key: "*" * (most + 1)}).endswith(f"than the limit of {most:,} characters")


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"expect.frames.lost": 1 << 20_000}, "must be less than 9223372036854775808"),
        ({"vary": {f"a{n}": [1] for n in range(1001)}}, "more than the limit of 1,000 keys"),
        ({"vary": {f"a{n}": [1, 2] for n in range(99)}}, "far more than the limit of 1,000 points"),
        (
            {"rates.parts_list.factors": {f"a{n}": {"rate": 1} for n in range(5001)}},
            "more than the limit of 5,000 entries",
        ),
    ],
    ids=["number", "keys", "points", "factors"],
)
def test_a_table(overrides, cause):
    assert refusal(overrides).endswith(cause)


@pytest.mark.parametrize(
    ("key", "value", "most"),
    [
        ("modes.more", {f"[c{n}]pu dead": 1 for n in range(2000)}, "2,000 modes"),
        ("parts.port", [{"chip": "a", "quantity": 1, "rate": 1, "fails_as": "a"}] * 501, "500 "),
    ],
)
def test_assumptions(key, value, most):
    with pytest.raises(InputError, match=f"more than the limit of {most}"):
        load_toml(Assumptions, default_assumptions(), {key: value})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{LONG} = 1", "unknown key"),
        (f'"{"x " * 25_000}" = 1', "unknown key"),
        (f"[{LONG}]\n[{LONG}]", "twice"),
        (f"[[vary]]\n{LONG} = [1]", "unknown key"),
        (f"seed = 1\n[[vary]]\n'seed.{LONG}' = [1]", "cannot set"),
    ],
    ids=range(5),
)
def test_a_long_key_gets_a_short_message(tmp_path, text, cause):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=cause) as raised:
        load(tmp_path / "a.toml")
    assert len(str(raised.value)) < 1000


def test_the_command_shortens_any_message():
    ended = mcrsim("examples", "x " * 25_000)
    assert (ended.status, len(ended.err) < 2100) == (2, True)
    assert ended.err.startswith("mcrsim: there is no example")


def recurring(count, sites=("pe1.ram",), **more):
    keys = {"kind": "stuck-at-1", "duration": "0.5 ms", "period": "1 ms"}
    faults = [{"site": sites[n % len(sites)], **keys} for n in range(count)]
    return {"run.duration": "1 s", "fault": faults, **more}


def test_recurrences_are_limited_in_all():
    sites = [f"pe{n}.ram" for n in range(1, 5)]
    load("healthy", recurring(50, sites))
    load("healthy", recurring(50, sites, **{"run.duration": "1 h"}))
    assert refusal(recurring(51, sites)) == (
        "fault: the faults recur 51,000 times, but the limit for this run is 50,000; "
        "use fewer faults, or longer periods"
    )


def test_recurrences_are_limited_at_one_site():
    load("healthy", recurring(31))
    assert refusal(recurring(32)).startswith(
        "fault: each recurrence at pe1.ram applies all its 32 faults again, which makes 1,024,000"
    )


def test_only_a_repair_of_its_board_ends_a_faults_recurrences():
    load("healthy", recurring(100, repair={"at": "50 ms", "board": "pe1"}))
    assert refusal(recurring(100, repair={"at": "50 ms", "board": "pe2"}))


def test_a_stored_result_opens_however_often_its_faults_recurred(tmp_path):
    scenario = {"fault": recurring(100)["fault"]}
    (tmp_path / "result.json").write_text(
        json.dumps({"format": 1, "seed": 0, "scenario": scenario})
    )
    assert len(read_stored_run(tmp_path).scenario.fault) == 100
