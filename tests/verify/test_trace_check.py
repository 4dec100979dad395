from contextlib import suppress

import pytest
from arbiter_traces import FAILOVER, PINS, as_table, check, mutants, refusal, vectors
from hypothesis import given, settings
from hypothesis import strategies as st

from mcrsim._errors import InputError
from mcrsim.verify._trace_channels import parse_probes
from mcrsim.verify._transitions import Transitions
from mcrsim.verify._vector_files import as_csv, as_vcd
from mcrsim.verify._vectors import make_vectors

TABLE = as_table(FAILOVER)
DUMP = as_vcd(vectors())


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trace"


def test_channels_are_mapped_and_inverted(path):
    inverted = FAILOVER.replace("+TRAP", "=").replace("-TRAP", "+TRAP").replace("=", "-TRAP")
    text = as_table(inverted.replace("0 +HABSV1", "0 +HABSV1 +TRAP")).replace("TRAP", "Channel 4")
    probes = vars(parse_probes(["Trap=channel 4"], ["TRAP"], None))
    assert len(check(path, text, **probes).findings.covered) == 2
    assert check(path, text, channels=probes["channels"]).findings.violation.time == 0


@pytest.mark.parametrize("pin", PINS)
def test_a_missing_signal_is_never_a_pass(path, pin):
    others = [each for each in PINS if each != pin]
    assert refusal(path, as_table(FAILOVER, others)) == (
        f": has no channel for {pin}. Use --map SIGNAL=CHANNEL, or --without SIGNAL if it was "
        f"not captured. The channels are: {', '.join(others)}"
    )


def test_a_trace_of_any_wrong_transition_fails(path):
    traces = [as_csv(make_vectors(Transitions(logic), 0.5, 0.001)) for logic in mutants()]
    found = [
        check(path, text, without=frozenset({"state", "wait_over"})).findings for text in traces
    ]
    # Four lack an end to the wait, which their own vectors therefore never ask for.
    assert [len(each.covered) < 9 for each in found if not each.violation] == [True] * 4


def test_wrong_maps(path):
    assert refusal(path, TABLE, channels={"state": "D9"}).startswith(
        ": has no channel for STATE ('D9'). Use"
    )
    assert refusal(path, channels={"trap": "lamp1"}) == ": 'LAMP1' cannot be both TRAP and LAMP1"
    twice = TABLE.replace("LAMP2", "trap")
    assert refusal(path, twice) == ": TRAP could be 'TRAP' or 'trap'; choose with --map"


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("\n\n", ": is empty"),
        (b"PK\x03\x04\x14", ": is not text; export the capture as VCD or CSV"),
        ("Dear diary\n", ": is neither a VCD nor a table of levels"),
        ("0" * 1_200_000, ":1: is longer than 1,048,576 characters"),
        (TABLE.splitlines(True)[0], ": holds no samples"),
        (TABLE[:-1], ":7: is cut short: the last line has no line end"),
        (
            "".join(TABLE.splitlines(True)[:3]),
            ": is cut short: it ends at 1 s, during a transition",
        ),
        (
            "".join(TABLE.splitlines(True)[:5]),
            ": is cut short: it ends at 1.3 s, during the wait. "
            "No violation came before; --partial accepts such a trace",
        ),
        (
            DUMP[: DUMP.index("#2065000")],
            ": is cut short: it ends at 2.064 s, and its header says 2.065 s. "
            "No violation came before; --partial accepts such a trace",
        ),
        (TABLE.replace("1.300000000,0,0,0", "1.3,0,0,X"), ":5: RESDIAG1 is unknown at 1.3 s"),
        (TABLE.replace("\n0.000000000,0,0", "\n0,0,X"), ":2: MISMATCH is unknown at 0 s"),
        (TABLE.replace("1.300000000,0", "1.3,2"), ":5: GENERAL_RESET cannot be above 1"),
        (
            as_table("0 +HABSV1\n1 +RESDIAG1 +GENERAL_RESET\n2"),
            ": has nothing to judge: from 0 s to 2 s "
            "the arbiter is never called on to change an output",
        ),
    ],
    ids=range(13),
)
def test_what_can_have_no_verdict(path, text, told):
    assert refusal(path, text) == told


def test_an_unreadable_file(path):
    assert refusal(path) == ": cannot be read: No such file or directory"


def test_anything_may_come_before_a_first_general_reset(path):
    header, *lines = as_table("-0.2 +GENERAL_RESET +HABSV2\n-0.1 -HABSV2 +HABSV1").splitlines(True)
    text = "".join([header, "-1" + ",x" * len(PINS) + "\n", *lines, *TABLE.splitlines(True)[1:]])
    checked = check(path, text)
    assert (checked.start, checked.findings.violation) == (-0.1, None)


def test_a_violation_ends_the_reading(path):
    text = as_table("0 +HABSV1\n1 +LAMP1\n2 +LAMP2") + "nonsense"
    assert check(path, text).findings.violation.time == 1


def test_a_file_cut_within_any_line_never_passes(path):
    short_dump = DUMP[: DUMP.index("#18000")]
    for text in (TABLE, short_dump):
        for end in range(1, len(text), 3):
            if text[end - 1] != "\n":
                assert refusal(path, text[:end])


def test_vectors_cut_between_any_two_lines_never_pass(path):
    lines = as_csv(vectors()).splitlines(True)
    for end in range(1, len(lines)):
        assert refusal(path, "".join(lines[:end]))


@settings(derandomize=True, deadline=None, database=None, max_examples=150)
@given(
    st.sampled_from([TABLE, DUMP[:1200]]),
    st.integers(0, 1200),
    st.integers(0, 30),
    st.text('01xb#$,;". \n\0-eT²', max_size=6) | st.sampled_from(["$end", "nan", "1e999"]),
)
def test_a_damaged_file_gives_a_verdict_or_a_message(tmp_path_factory, text, at, length, junk):
    at %= len(text)
    with suppress(InputError):
        path = tmp_path_factory.getbasetemp() / "damaged"
        findings = check(path, text[:at] + junk + text[at + length :] + "\n").findings
        assert findings.violation or findings.responded
