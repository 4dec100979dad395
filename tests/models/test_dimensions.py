import math
from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.models import close, refusal, seeded, solve

from mcrsim.models import Capacity, Component, MarkovChain, PetriNet, Standby, Transition, load
from mcrsim.models._dimensions import PURE, RATE, TIME
from mcrsim.models._parameters import Parameters

WRITTEN = {
    "lam": "1e-3",
    "c": "0.9",
    "n": "3",
    "t": "100",
    "mttr": "8 h",
    "mttf": "1000 h",
    "mu": "1 / 8 h",
    "half": "1/2 d",
    "shift": "1/3 d",
    "eighth": "1/8 d",
    "k": "1e-8",
    "one": "1",
}


def read(text, dimension):
    """The value with 2 tokens in the place `up`, and the warnings."""
    parameters, doubts = Parameters(), []
    for name, value in WRITTEN.items():
        parameters.define(name, parameters.quantity(value))
    return parameters.read(text, dimension, doubts.append).number({"up": 2.0}), doubts


@pytest.mark.parametrize(
    ("dimension", "text", "value"),
    [
        (TIME, "1/2 d", 12),
        (TIME, "2 * n * half + 3/4 h", 72.75),
        (TIME, "10^3 d", 24000),
        (TIME, "2 * 10^-1 d", 4.8),
        (TIME, "1 / lam", 1000),
        (TIME, "(3 * lam + mu) / (2 * lam^2)", 64000),
        (TIME, "-1000 h / log(0.5)", 1000 / math.log(2)),
        (TIME, "max(0, sqrt(mttr * 2 h))", 4),
        (RATE, "1/2 d", 1 / 48),
        (RATE, "up / half", 1 / 6),
        (RATE, "1 / 10^3 d", 1 / 24000),
        (RATE, "up * lam + 2 * c * mu", 0.227),
        (RATE, "lam * 8 h / 1 d", 1e-3 / 3),
        (RATE, "if(up > 1, mu, 0)", 0.125),
        (RATE, "1 h / mttf", 1e-3),
        (RATE, "(8 h)^-1", 0.125),
        (RATE, "up / 100", 0.02),
        (RATE, "(mu + 2)^2 * mttr", 36.125),
        (PURE, "exp(-lam * mttr)", math.exp(-0.008)),
        (PURE, "lam / (lam + mu)", 1 / 126),
        (PURE, "half / (half + mttr)", 0.6),
        (PURE, "lam * half", 0.012),
        (PURE, "lam / (lam + half)", 0.048 / 1.048),
        (RATE, "1 / 8 h", 0.125),
        (RATE, "1e-3 / 8 h", 1.25e-4),
        (RATE, "c * half", 0.9 / 48),
        (RATE, "c * (1 - c) / 8 h", 0.01125),
        (RATE, "c^2/4 d", 0.81 / 96),
        (RATE, "c * c / (2 d)", 0.81 / 48),
        (RATE, "if(half > 0, 1 / half, 0)", 1 / 12),
        (PURE, "floor(0.3 h / 6 min)", 3),
        (PURE, "1.5 * up * 6 min <= 0.3 h", 1),
    ],
)
def test_what_is_sound_is_read_without_a_warning(dimension, text, value):
    assert read(text, dimension) == (close(value), [])


@pytest.mark.parametrize(
    ("dimension", "text", "value", "doubt"),
    [
        (TIME, "t / 2", 50, "the parameter t has no unit and is taken as 100 h"),
        (TIME, "1 h + 30", 31, "in '1 h + 30', 30 has no unit and is taken as hours"),
        (TIME, "1/8 h", 0.125, "a quotient that looks like a rate is taken as a time"),
        (TIME, "exp(log(mttr))", 8, "is taken as a pure number, counted in hours"),
        (RATE, "2 * lam^2 * mttr", 1.6e-5, "only if numbers in it that have no unit are rates"),
        (PURE, "2 * mttr", 16, "only if numbers in it that have no unit are rates"),
        (TIME, "1 / (2 * lam^2 * half)", 1 / 24e-6, "or a rate, and is taken as a time"),
        (TIME, "1 / (6 * lam * lam * half)", 1 / 72e-6, "or a rate, and is taken as a time"),
        (RATE, "2 * 1e-4^2 * (1/2 d)", 2.4e-7, "or a rate, and is taken as a time"),
        (RATE, "2 * lam^2 * 1/2 d", 2.4e-5, "or a rate, and is taken as a time"),
        (RATE, "up * lam^2 * half", 2.4e-5, "or a rate, and is taken as a time"),
        (RATE, "2 * lam^2 / half", 9.6e-5, "or a rate, and is taken as a rate"),
        (RATE, "c * c * half", 0.81 / 48, "or a rate, and is taken as a rate"),
        (RATE, "2 * lam^2 * eighth", 2e-6 / 192, "or a rate, and is taken as a rate"),
        (RATE, "lam * shift / 24", 1e-3 / 72 / 24, "or a rate, and is taken as a rate"),
        (RATE, "if(half > 3/4 h, mu, 0)", 0.125, "or a rate, and is taken as a time"),
        (PURE, "(3/4 h) / half", 0.0625, "or a rate, and is taken as a time"),
        (RATE, "lam * mttr / 24", 1e-3 / 3, "has a unit that is not written"),
        (RATE, "lam + k * mttf", 1.01e-3, "has a unit that is not written"),
        (RATE, "mu + up * k * mttf^2", 0.145, "has a unit that is not written"),
        (RATE, "2 * mttr / 1000^2", 1.6e-5, "has a unit that is not written"),
        (RATE, "one * mttr", 8, "has a unit that is not written"),
        (PURE, "exp(-k * mttf^2)", math.exp(-0.01), "has a unit that is not written"),
    ],
)
def test_a_guess_is_stated(dimension, text, value, doubt):
    found, (warning,) = read(text, dimension)
    assert found == close(value)
    assert doubt in warning


@pytest.mark.parametrize(
    ("dimension", "text", "cause"),
    [
        (RATE, "8 h", "must be a rate, but '8 h' is a time"),
        (RATE, "mttr", "must be a rate, but 'mttr' is a time"),
        (TIME, "1 / 8 h", "must be a time, but '1 / 8 h' is a rate"),
        (RATE, "up * mttr", "must be a rate, but 'up * mttr' is a time"),
        (RATE, "1 / mu", "must be a rate, but '1 / mu' is a time"),
        (RATE, "mttr / mttf", "must be a rate, but 'mttr / mttf' is a pure number"),
        (RATE, "1e-3 h^-1", "the power after '1e-3 h' could be of the time or of its unit alone"),
        (RATE, "1 / 1/2 d", 'needs brackets to divide by "(1/2 d)"'),
        (RATE, "if(up, mu, mttr)", "'if(up, mu, mttr)' chooses between a rate and a time"),
        (TIME, "half + 1 / half", "'half + 1 / half' takes the fraction in a parameter both as"),
        (TIME, "mu", "must be a time, but 'mu' is a rate"),
        (TIME, "1/1000 h", "must be a time, but '1/1000 h' is a rate"),
        (TIME, "mttr * mttf", "must be a time, but 'mttr * mttf' is a time to the power of 2"),
        (TIME, "mttr + mu", "'mttr + mu' adds a time and a rate"),
        (PURE, "mu", "must be a pure number, but 'mu' is a rate"),
        (PURE, "exp(-mttr)", "'exp(-mttr)' has a time as an exponent"),
        (PURE, "mttr > mu", "'mttr > mu' compares a time and a rate"),
    ],
)
def test_a_wrong_dimension_is_refused(dimension, text, cause):
    with pytest.raises(ValueError) as raised:  # noqa: PT011
        read(text, dimension)
    assert str(raised.value).startswith(cause)


@seeded(80)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([*WRITTEN, "up", "0", "2", "3 d", "(1 h + 2)", "log(mu)", "1e308"]),
            st.sampled_from([*"+-*/^>", " and "]),
        ),
        max_size=5,
    ),
    st.sampled_from([RATE, PURE, TIME, None]),
)
def test_any_mix_of_units_gives_a_number_or_a_plain_refusal(terms, dimension):
    with suppress(ValueError):
        assert math.isfinite(read("".join(map("".join, terms)) + "2 h", dimension)[0])


HOURS = {"s": Fraction(1, 3600), "min": Fraction(1, 60), "h": 1, "d": 24}


@seeded(60)
@given(st.lists(st.tuples(st.sampled_from([1, -1]), st.integers(2, 99), st.sampled_from([*HOURS]))))
def test_a_product_of_times_fits_only_its_own_dimension(factors):
    text, value, power = "(5 d)", Fraction(120), 1
    for sign, number, unit in factors[:6]:
        text += f" {'*' if sign > 0 else '/'} ({number} {unit})"
        value, power = value * Fraction(number * HOURS[unit]) ** sign, power + sign
    for dimension in (RATE, PURE, TIME):
        if dimension == power:
            assert read(text, dimension) == (close(float(value)), [])
        else:
            with pytest.raises(ValueError, match="must be"):
                read(text, dimension)


def test_every_kind_of_key_is_checked_in_python():
    moves = {"t": Transition(rate=1)}
    messages = [
        refusal(Component, rate="8 h"),
        refusal(Component, rate=1, repair_rate="8 h"),
        refusal(Component, mttf="1 / 1000 h"),
        refusal(Component, probability="30 min"),
        refusal(Standby, mode="warm", rate=1, dormant_rate="1 d"),
        refusal(Standby, mode="cold", rate=1, spares="2 h"),
        refusal(MarkovChain, rates={"broken": {"good": "8 h"}}),
        refusal(Transition, rate="up * 8 h"),
        refusal(Transition, delay="1 / 8 h"),
        refusal(Transition, rate=1, guard="1 h"),
        refusal(Transition, rate=1, inputs={"up": "1 h"}),
        refusal(PetriNet, places={"up": "1 h"}, down="up", transitions=moves),
    ]
    assert [message for message in messages if ", but '" not in message] == []


def test_weights_and_sizes_may_have_any_dimension():
    assert Transition(weight="1 / 8 h").weight == 0.125
    assert Capacity(of=Component(rate=1), sizes="1 d", needed="8 h").sizes == (24,)
    assert Standby(mode="cold", rate=1, spares="0.3 h / 6 min").spares == 3


def test_a_guess_in_python_reaches_the_solution():
    wear = Transition(delay="1 h + 2", inputs="up")
    block = PetriNet(places={"up": 1}, down="up == 0", transitions={"wear": wear}, runs=200)
    assert solve(block).warnings == ("in '1 h + 2', 2 has no unit and is taken as hours",)


@pytest.fixture
def file(tmp_path):
    def write(text, name="m.toml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


UNIT = """
    parameters = { repair = "30 min", lambda = 1e-4 }
    block.a = { kind = "component", rate = "lambda", repair_rate = "1 / repair" }
"""


def test_overrides_are_checked(file):
    path = file('block.a = { kind = "component", mttf = "10000 h", mttr = "1 h" }')
    assert load(path, {"block.a.mttr": "1/2 d"}).solve().unavailability == close(12 / 10012)
    assert load(path, {"block.a.mttf": "10^3 d"}).solve().mttf_h == close(24000)
    assert load(file(UNIT), {"repair": "1/2 d"}).top.repair_rate == close(1 / 12)
    assert "block.a.rate: must be a rate" in refusal(load, file(UNIT), {"lambda": "1000 h"})
    assert load(file(UNIT), {"lambda": 2}).solve().warnings == ()
    assert load(file(UNIT), {"repair": 45}).solve().warnings == (
        "the parameter repair has no unit and is taken as 45 h",
    )


def test_a_dimension_passes_into_an_included_file(file):
    file(UNIT, "unit.toml")
    outer = file('block.b = { kind = "file", path = "unit.toml", parameters.lambda = "9 d" }')
    assert "must be a rate, but 'lambda' is a time" in refusal(load, outer)


def test_a_parameter_is_not_both_a_time_and_a_rate(file):
    path = file('parameters.x = 8\nblock.a = { kind = "event", rate = "x", mttr = "x" }')
    assert refusal(load, path).endswith(
        "block.a.mttr: takes the parameter x as a time, but it is also used as a rate"
    )
    assert "a fraction in '2 * x' is used both as a time and as a rate" in refusal(
        load, path, {"x": "1/2 d", "block.a.mttr": "2 * x"}
    )


def test_a_key_that_decides_a_fraction_decides_it_for_later_keys(file):
    path = file("""
        parameters = { lambda = 1e-4, duty = "1/3 d" }
        block.a = { kind = "event", rate = 1e-3, mttr = "duty" }
        block.b = { kind = "event", rate = "lambda * duty / 24" }
        block.top = { kind = "or", of = ["a", "b"] }
    """)
    assert load(path).top.of[1].rate == close(1e-4 / 3)


def test_a_parameter_may_have_an_undefined_branch(file):
    assert load(file(UNIT), {"lambda": "if(0 and 0 / 0 > 1, 0 / 0, 2)"}).top.rate == 2
