import math
import tomllib

import pytest
import tomli_w
from hypothesis import given
from hypothesis import strategies as st
from support.models import close, refusal, seeded

from mcrsim import InputError
from mcrsim.models import load
from mcrsim.scenario._loader import model_examples

PART = '[block.a]\nkind = "component"\nrate = 1\n'
NET = '[block.n]\nkind = "net"\nplaces = { up = 1 }\ndown = "up == 0"\n[block.n.transitions]\n'
CHAIN = '[block.c]\nkind = "chain"\n'


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(text, name="m.toml", encoding="utf-8"):
    with open(name, "w", encoding=encoding) as file:
        file.write(text)
    return name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[machine]\n", ": block: is missing, so this is not a model"),
        (f"format = 2\n{PART}", ":1: format: must be 1, not 2"),
        (f"at = 3\n{PART}", ':1: at: a time needs a unit, as in "3 h"'),
        (f"{PART}mtr = 1", ":4: block.a.mtr: unknown key; did you mean 'mttr'?"),
        (f"{PART}mttf = '1 h'", ":4: block.a.mttf: cannot be given with rate"),
        (
            f"{PART}coverage = '1 + 1'",
            ":4: block.a.coverage: must be less than or equal to 1, not 2.0",
        ),
        (f"{PART}coverage = 'c'", ":4: block.a.coverage: there is no parameter 'c'"),
        (f"{PART}[parameters]\nx = 'x'", ":5: parameters.x: there is no parameter 'x'"),
        (PART + PART.replace(".a", ".b"), ": top: is missing, and could be 'a' or 'b'"),
        (
            "[block.a]\nkind = 'serial'",
            ":2: block.a.kind: there is no kind 'serial'; did you mean 'series'?",
        ),
        (
            f"[block.s]\nkind = 'series'\nof = 'a'\n{PART}coverage = true",
            ":7: block.a.coverage: must be a valid number, not True",
        ),
        (
            f"[block.s]\nkind = 'series'\nof = ['a', 'ab']\n{PART}",
            ":3: block.s.of.2: there is no block 'ab'; did you mean 'a'?",
        ),
        (
            f"[block.s]\nkind = 'series'\nof = ['a', 'a']\n{PART}",
            ":3: block.s.of.2: is the same part again; two are 2 * a",
        ),
        (
            f"[block.s]\nkind = 'series'\nof = '1.5 * a'\n{PART}",
            ":3: block.s.of.1: the number of copies must be a whole number from 1 to 2,000",
        ),
        (
            f"[block.s]\nkind = 'k-of-n'\nof = '3 * a'\nk = 4\n{PART}",
            ":4: block.s.k: must be from 1 to 3, the number of inputs",
        ),
        (
            "[block]\na = { kind = 'or', of = 'b' }\nb = { kind = 'or', of = 'a' }",
            ":3: block.b.of.1: a block cannot contain itself: a > b > a",
        ),
        (
            "[block.a]\nkind = 'standby'\nmode = 'warm'\nrate = 1",
            ":1: block.a.dormant_rate: is missing, and warm spares need it",
        ),
        (
            f"{CHAIN}rates.up.off = 1\ndown = 'of'",
            ":4: block.c.down: there is no state 'of'; did you mean 'off'?",
        ),
        (
            f"{CHAIN}rates.up.off = 1\nrates.off.up = 1",
            ":1: block.c.down: is missing, and every state has a way out",
        ),
        (
            f"{NET}t = {{ rate = '2 * upp' }}",
            ":6: block.n.transitions.t.rate: there is no place or parameter 'upp'; "
            "did you mean 'up'?",
        ),
        (
            f"{NET}t = {{ inputs = 'up' }}",
            ":6: block.n.transitions.t: needs one of rate, delay, weight",
        ),
        (
            f"{NET}t = {{ rate = 1 }}\n[parameters]\nup = 2",
            ":3: block.n.places.up: is also the name of a parameter",
        ),
        (
            "[block.a]\nkind = 'file'\npath = 'm.toml'",
            ":3: block.a.path: a file cannot contain itself",
        ),
        (
            "[block.a]\nkind = 'file'\npath = 'no.toml'",
            ":3: block.a.path: no.toml: cannot be read: No such file or directory",
        ),
    ],
)
def test_a_mistake_is_named_with_its_place(text, message):
    assert refusal(load, written(text)) == f"m.toml{message}"


def test_a_file_is_a_block_with_parameters_of_its_own(tmp_path):
    (tmp_path / "parts").mkdir()
    part = "[parameters]\nlife = '1 d'\nrate = '1 / life'\n"
    part += "[block.a]\nkind = 'Component'\nrate = 'rate'"
    written(part.replace("\n", "\r\n"), "parts/part.toml", "utf-16")
    pair = """
        parameters = { life = "5 h", n = 1 }
        block.all = { kind = "series", of = ["n * mine", "theirs"] }
        block.mine = { kind = "file", path = "part.toml", parameters = { life = "2 * life" } }
        block.theirs = { kind = "file", path = "part.toml" }
    """
    model = load(written(pair, "parts/pair.toml"), {"n": 3})
    assert model.solve(2).reliability == close(math.exp(-2 * (3 / 10 + 1 / 24)))


def test_a_misspelt_override_is_not_ignored():
    assert refusal(load, written(f"parameters.coverage = 1\n{PART}"), {"covrage": 0}) == (
        "m.toml: there is no parameter 'covrage'; did you mean 'coverage'?"
    )


def slots(table):
    for key, value in table.items():
        yield table, key
        if isinstance(value, dict):
            yield from slots(value)


ODD = [0, -1, 1.5, 1e308, math.nan, True, "", "x", "1 h", "0 * a", "\0", [], [[]], {}, {"x": []}]


@seeded(120)
@given(
    st.sampled_from(["feed-pumps", "tmr-coverage", "mcr-net", "three-of-four", "tmr-mission"]),
    st.integers(0, 1000),
    st.sampled_from([None, *ODD]),
)
def test_a_damaged_file_is_solved_or_refused(tmp_path_factory, name, slot, value):
    document = tomllib.loads(model_examples()[name].read_text())
    table, key = (found := list(slots(document)))[slot % len(found)]
    if value is None:
        del table[key]
    else:
        table[key] = value
    path = written(tomli_w.dumps(document), tmp_path_factory.getbasetemp() / "damaged.toml")
    try:
        outcome = load(path).solve(1).reliability
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith(str(path)) if isinstance(outcome, str) else 0 <= outcome <= 1
