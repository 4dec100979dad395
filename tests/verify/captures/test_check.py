from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.arbiter_traces import (
    FAILOVER,
    PINS,
    TIMING,
    TRANSIENT,
    as_table,
    check,
    mutants,
    refusal,
    tour,
    transitions,
)

from mcrsim._errors import InputError
from mcrsim.verify.captures._channels import Probes, parse_probes
from mcrsim.verify.captures._check import check_trace
from mcrsim.verify.captures._trace_file import read_lines
from mcrsim.verify.vectors._transitions import TransitionGraph
from mcrsim.verify.vectors._vector_files import vectors_as_csv, vectors_as_vcd
from mcrsim.verify.vectors._vectors import make_vectors

TABLE = as_table(FAILOVER)
DUMP = vectors_as_vcd(tour())
ENDS_AT = "If the capture ran on with no further edge, give its end with --ends-at"
HANG = FAILOVER.split("1.500001")[0]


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
    traces = [
        vectors_as_csv(tour(make_vectors(TransitionGraph(logic), 0.5, 0.001)))
        for logic in mutants()
    ]
    found = [
        check(path, text, without=frozenset({"state", "wait_over"})).findings for text in traces
    ]
    # Four mutants each lack one way to end the wait, so their own vectors never ask for it.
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
        (b"<SALEAE>\0\0", ": is not text; export the capture as VCD or CSV"),
        (b"\x1f\x8b\x08\0", ": is not text; export the capture as VCD or CSV"),
        ("META samplerate: 100\n", ": is neither a VCD nor a table of levels"),
        ("0" * 1_048_576, ":1: is cut short: the last line has no line end"),
        (
            as_table("0 +HABSV1\n1 +RESDIAG1\n2 +GENERAL_RESET -RESDIAG1").replace(
                "0,0,1,0,0,1", "0,0,x,0,0,1"
            ),
            ":3: RESDIAG1 is unknown at 1 s",
        ),
        ("Dear diary\n", ": is neither a VCD nor a table of levels"),
        ("0" * 1_200_000, ":1: is longer than 1,048,576 characters"),
        (TABLE.splitlines(True)[0], ": holds no samples"),
        (TABLE[:-1], ":7: is cut short: the last line has no line end"),
        (
            "".join(TABLE.splitlines(True)[:3]),
            f": is cut short: it ends at 1 s, during a transition. {ENDS_AT}",
        ),
        (
            "".join(TABLE.splitlines(True)[:5]),
            ": is cut short, or the arbiter hangs: it ends at 1.3 s, during the wait. "
            f"{ENDS_AT}. If it really stopped there, --partial judges that much",
        ),
        (
            DUMP[: DUMP.index("#2065000")],
            ": is cut short: it ends at 2.064 s, and its header says 2.065 s. "
            "No violation came before; --partial judges that much",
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
    ids=range(18),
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
    assert checked.warnings == [
        "nothing before -0.1 s is judged, as the levels were unknown or impossible until that "
        "general reset"
    ]
    brief = as_table("-0.000005 +GENERAL_RESET\n0 +HABSV1\n0.1 -GENERAL_RESET" + FAILOVER[14:])
    assert check(path, brief).warnings == []


@pytest.mark.parametrize(
    ("script", "time", "saw"),
    [
        (HANG + "1.500001 -TRAP +HABSV2 +LAMP2", 1.500001, "HABSV2 up, TRAP down, LAMP2 up"),
        (HANG + "1.4 -TRAP +HABSV2 +LAMP1", 1.4, "HABSV2 up, TRAP down, LAMP1 up"),
        (FAILOVER + "3 -LAMP1", 3, "LAMP1 down"),
        (FAILOVER + "3 +GENERAL_RESET +LAMP2", 3, "LAMP2 up"),
    ],
)
def test_a_fault_on_the_last_edge_is_a_violation(path, script, time, saw):
    checked = check(path, as_table(script))
    assert (checked.findings.violation.time, checked.end) == (time, time)
    assert checked.findings.violation.text.endswith(f"saw {saw}")
    assert checked.warnings == [
        "the trace ends within the tolerance of this violation, "
        "so the inputs are taken to have stayed as they were"
    ]


@pytest.mark.parametrize(
    "script",
    [
        "0 +HABSV1\n1 +MISMATCH",
        "0 +HABSV1\n1 +MISMATCH\n1.000001 -MISMATCH +TRAP",
        HANG + "1.500001 -TRAP +HABSV2",
    ],
)
def test_half_a_response_has_no_verdict_until_the_end_of_the_capture_is_known(path, script):
    assert refusal(path, as_table(script), partial=True).endswith(f"a transition. {ENDS_AT}")
    checked = check(path, ends_at=2)
    assert (checked.findings.violation is not None, checked.warnings) == (True, [])


@pytest.mark.parametrize(
    ("script", "during", "time"),
    [
        (HANG, "1.3 s, during the wait", 1.505001),
        (TRANSIENT.split("1.500002")[0], "1.500001 s, during a reset pulse", 1.510001),
    ],
)
def test_a_hang_never_passes_in_silence(path, script, during, time):
    assert f"or the arbiter hangs: it ends at {during}. " in refusal(path, as_table(script))
    assert check(path, ends_at=2).findings.violation.time == pytest.approx(time)
    assert check(path, partial=True).warnings == [
        f"the trace would look the same if the arbiter hung: it ends at {during}"
    ]


def test_the_end_of_the_capture_cannot_hide_any_of_it(path):
    assert refusal(path, TABLE, ends_at=1.9) == ": runs to 2 s, which is after --ends-at"
    assert [check(path, ends_at=end).end for end in (2, 7)] == [2, 7]


def test_a_file_that_is_known_to_be_cut_is_judged_only_on_request(path):
    cut = "; mcrsim run, end = 3.0 s\n" + TABLE
    assert "its header says 3 s" in refusal(path, cut, ends_at=3)
    assert check(path, partial=True).warnings == [
        "the trace is cut short: it ends at 2 s, and its header says 3 s"
    ]
    in_a_transition = "".join(cut.splitlines(True)[:4])
    assert refusal(path, in_a_transition, partial=True) == (
        ": is cut short: it ends at 1 s, and its header says 3 s"
    )


def dsview(script, count="2 M Samples"):
    header = f"; Channels (10/16)\n; Sample rate: 1 MHz\n; Sample count: {count}\n"
    return header + as_table(script).replace("Time [s]", "Time(s)")


def test_dsviews_header_gives_the_end_of_the_capture(path):
    checked = check(path, dsview(HANG), partial=True)
    assert checked.findings.violation.time == pytest.approx(1.505001)
    assert checked.warnings == [
        "the last row is at 1.3 s, and its levels are taken to hold until 2 s, "
        "which the header gives as the length of the capture"
    ]
    assert "it ends at 1.4 s, during the wait" in refusal(path, ends_at=1.4)
    # A row without an edge shows that rows are not left out, so this file ends where it stops.
    assert "it ends at 1.4 s, during the wait" in refusal(path, dsview(HANG + "1.4"))


@pytest.mark.parametrize(
    ("count", "end"),
    [
        ("2500000  Samples", 2.5),
        ("3000 k Samples", 3),
        ("2.500000 M Samples", 2.5),
        ("2.5 M Samples", 2.097157),  # how DSView prints 2 * 1024 * 1024 + 5
        ("1 G Samples", 1000),
        ("1 K Samples", 1.500001),
    ],
)
def test_no_more_is_judged_than_the_header_can_mean(path, count, end):
    checked = check(path, dsview(FAILOVER.rsplit("2", 1)[0], count))
    assert (checked.end, checked.warnings) == (pytest.approx(end, abs=1e-9), [])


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
    lines = vectors_as_csv(tour()).splitlines(True)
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


def test_a_partial_trace_is_not_accepted_by_default(path):
    path.write_text(as_table(HANG))
    with pytest.raises(InputError, match="during the wait"):
        check_trace(path, transitions(), TIMING, Probes())


def test_what_was_judged_ends_at_the_violation(path):
    assert check(path, as_table(HANG + "9")).end == pytest.approx(1.505001)
    assert check(path, as_table("5 +HABSV2")).findings.violation.time == 5


def test_a_long_file_is_read_in_pieces_that_show_the_progress(path):
    path.write_text("0,1\n" * 50_000)
    done = []
    assert sum(1 for _ in read_lines(path, done.append)) == 50_000
    assert (done == sorted(done), 0 < done[0] < 0.5, done[-1]) == (True, True, 1)
