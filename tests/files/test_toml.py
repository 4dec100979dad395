import tomllib

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from mcrsim.files._toml import parse_toml

DOTS = ".".join("a" * 20)
texts = st.lists(st.sampled_from(["\xa0", '"', "'", "\\", "#", "\n", "[", "=", DOTS])).map("".join)


def refusal(text):
    with pytest.raises(ValueError, match=r"^(is|has) ") as error:
        parse_toml(text)
    return str(error.value)


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(st.dictionaries(texts, texts | st.dictionaries(texts, texts, max_size=2), max_size=3))
def test_strings_and_comments_are_left_alone(data):
    for multiline in False, True:
        text = f"# {DOTS} '\n" + tomli_w.dumps(data, multiline_strings=multiline)
        assert parse_toml(text + "\xa0z\xa0=\xa01") == tomllib.loads(text + "z = 1")


def test_literal_strings_are_left_alone():
    text = f"a = '\xa0{DOTS}\\'\nb = [\n['''\n\xa0''{DOTS}'''''],\n'\xa0']"
    assert parse_toml(text) == tomllib.loads(text)


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("load = 0,3", "write the number with a decimal point"),
        ("mttr = 5,5 h", 'text, times and the likes of 40H need quotes, as in "2 s"'),
        ("address = 40H", 'text, times and the likes of 40H need quotes, as in "2 s"'),
        ("sweep = True", "write true and false in lower case"),
        ("kind = \u201cdead\u201d", "use straight quotes"),
        ('port = "C:\\work\\port.asm"', "in a file name, write / for \\"),
        ("```toml", "leave out the lines of backquotes"),
    ],
)
def test_a_common_mistake_is_named(line, hint):
    assert refusal(f"seed = 1\n{line}\n").endswith(f"); {hint}")


@pytest.mark.parametrize("line", ["seed = 1e3", "seed = true", "seed = 0xFF", "seed = 'a = b'"])
def test_a_key_given_twice_gets_no_wrong_hint(line):
    assert refusal(f"seed = 1\n{line}\n").endswith(")")


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
def test_a_key_has_at_most_16_parts(form):
    assert parse_toml(form.format("'a' . " * 15 + "a"))
    assert refusal(form.format("'a' . " * 16 + "a")) == (
        "has a key of more than the limit of 16 parts"
    )
